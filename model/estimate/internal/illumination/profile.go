package illumination

import "math"

// edge is a vertex of a taut string in the vertical plane of a ray, unfolded at its reflections.
type edge struct {
	s, z   float64 // distance over the ground from the transmitter, and height
	source int32
	// The string from the transmitter to here: its slope and angle as it arrives, its length,
	// the knife-edge gain of the turns before this one, their sum, and the last of them.
	slope, angle, lengthM, gain, turned, lastTurn float64
}

// profile is the string stretched from the transmitter over the roofs passed so far: their upper hull.
type profile []edge

// lastBefore finds the edge from which the string would run straight to (s, z).
func (p profile) lastBefore(s, z float64) int {
	i := len(p) - 1
	for i > 0 && z-p[i].z >= p[i].slope*(s-p[i].s) {
		i--
	}
	return i
}

// extend returns the string's vertex at (s, z), reached from edge i.
func (p profile) extend(i int, s, z, wavelengthM float64) edge {
	from := &p[i]
	run, rise := max(s-from.s, 1e-6), z-from.z
	legM := math.Sqrt(run*run + rise*rise)
	e := edge{s: s, z: z, slope: rise / run, lengthM: from.lengthM + legM, gain: 1}
	e.angle = math.Atan(e.slope)
	if i > 0 {
		e.lastTurn = from.angle - e.angle
		e.turned = from.turned + e.lastTurn
		e.gain = from.gain * knifeEdge(e.lastTurn, from.lengthM, legM, wavelengthM)
	}
	return e
}

// over adds a roof edge, dropping those that the string no longer touches.
func (p profile) over(s, z float64, source int32, wavelengthM float64) profile {
	i := p.lastBefore(s, z)
	e := p.extend(i, s, z, wavelengthM)
	e.source = source
	return append(p[:i+1], e)
}

// heightAt is the height at distance s of the string that runs through edge i to end.
func (p profile) heightAt(s float64, i int, end *edge) float64 {
	for ; i > 0 && p[i].s > s; i-- {
		end = &p[i]
	}
	return p[i].z + end.slope*(s-p[i].s)
}
