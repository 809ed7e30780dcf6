package results

import (
	"math"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

// caveat says where the cells in which a transmitter was heard cannot tell its position, and what would.
// It is empty if nothing stands out.
func caveat(heard []geo.Point, l *radiomap.Location) string {
	// A road is a line if its cells stray from one by under a twentieth of their spread along it.
	const fewestCells, lineRatio, eachSide, wideRatio = 10, 0.05, 0.1, 2
	if len(heard) < fewestCells {
		return "it was heard in too few cells to say more than that it is near them"
	}
	centre, across, alongM, acrossM := principalAxes(heard)
	var left, right float64
	for _, p := range l.Region {
		// A patch may straddle the line.
		share := min(max(0.5+p.Centre.Sub(centre).Dot(across)/p.SideM, 0), 1)
		left, right = left+share*p.Probability, right+(1-share)*p.Probability
	}
	switch {
	case acrossM < lineRatio*alongM && min(left, right) > eachSide:
		return "the route is one straight line, which cannot tell on which side it stands: measure along a road that crosses this one"
	case l.RadiusM > wideRatio*math.Hypot(alongM, acrossM):
		return "the region is wider than the ground that was measured: measure farther around it"
	case beyond(heard, l.Position):
		return "it seems to stand outside the measured ground, so its distance is less sure than its direction: measure on its far side"
	}
	return ""
}

// principalAxes gives the points' centre, the direction in which they spread least, and their
// standard deviations along and across their longest axis.
func principalAxes(points []geo.Point) (centre, across geo.Point, alongM, acrossM float64) {
	n := float64(len(points))
	for _, p := range points {
		centre = centre.Add(p.Scale(1 / n))
	}
	var xx, xy, yy float64
	for _, p := range points {
		d := p.Sub(centre)
		xx, xy, yy = xx+d.X*d.X/n, xy+d.X*d.Y/n, yy+d.Y*d.Y/n
	}
	sin, cos := math.Sincos(math.Atan2(2*xy, xx-yy) / 2)
	mean, gap := (xx+yy)/2, math.Hypot((xx-yy)/2, xy)
	return centre, geo.Point{X: -sin, Y: cos}, math.Sqrt(mean + gap), math.Sqrt(max(mean-gap, 0))
}

// beyond reports whether the points, seen from a place, all lie within a third of the horizon.
func beyond(points []geo.Point, from geo.Point) bool {
	first, least, most := points[0].Sub(from).Azimuth(), 0.0, 0.0
	for _, p := range points {
		turn := math.Remainder(p.Sub(from).Azimuth()-first, 2*math.Pi)
		least, most = min(least, turn), max(most, turn)
	}
	return most-least < 2*math.Pi/3
}
