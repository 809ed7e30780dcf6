package illumination

import (
	"math"

	"cgmap/model/buildings"
	"cgmap/model/geo"
)

const (
	patchM    = 15  // the longest stretch of wall that one candidate stands for
	standOffM = 0.5 // how far outside its wall a candidate stands
)

// candidates are the places where a virtual scatterer may stand. Number 0 is the transmitter.
// Each wall then has a run of numbers: its first corner, and a face and a roof edge for each patch.
type candidates struct {
	positions []geo.Point
	onRoof    []bool
	first     []int32 // per wall, and one past the last
}

func newCandidates(set *buildings.Set, transmitter geo.Point) candidates {
	c := candidates{positions: []geo.Point{transmitter}}
	for _, w := range set.Walls {
		c.first = append(c.first, int32(len(c.positions)))
		c.positions = append(c.positions, geo.Point{X: w.A.X, Y: w.A.Y, Z: w.HeightM / 2})
		const maxPatches = 64
		patches := min(math.Ceil(w.A.Distance(w.B)/patchM), maxPatches)
		for i := range int(patches) {
			p := w.A.Lerp(w.B, (float64(i)+0.5)/patches).Add(w.Normal().Scale(standOffM))
			c.positions = append(c.positions, geo.Point{X: p.X, Y: p.Y, Z: w.HeightM / 2}, geo.Point{X: p.X, Y: p.Y, Z: w.HeightM})
		}
	}
	c.first = append(c.first, int32(len(c.positions)))
	c.onRoof = make([]bool, len(c.positions))
	for wall := range set.Walls {
		for patch := range c.patches(wall) {
			c.onRoof[c.face(wall, patch)+1] = true
		}
	}
	return c
}

func (c *candidates) corner(wall int) int32 { return c.first[wall] }

func (c *candidates) patches(wall int) int { return int(c.first[wall+1]-c.first[wall]) / 2 }

func (c *candidates) face(wall, patch int) int32 { return c.first[wall] + 1 + 2*int32(patch) }

// faceAt is the face a share of the way along a wall. The next number is the roof edge above it.
func (c *candidates) faceAt(wall int, share float64) int32 {
	n := c.patches(wall)
	return c.face(wall, min(max(int(share*float64(n)), 0), n-1))
}

// outdoors moves a transmitter that stands inside a building by the shortest way out, through the
// roof or a wall: no one surveys an indoor transmitter, so its position or the footprint is off.
func outdoors(set *buildings.Set, p geo.Point) geo.Point {
	const clearanceM = 1
	holder, inside := set.At(p)
	if !inside {
		return p
	}
	best := geo.Point{X: p.X, Y: p.Y, Z: set.Buildings[holder].HeightM + 2*clearanceM}
	for _, w := range set.Walls {
		along := w.B.Sub(w.A)
		q := w.A.Lerp(w.B, min(max(p.Sub(w.A).Dot(along)/along.Dot(along), 0), 1)).Add(w.Normal().Scale(clearanceM))
		q.Z = p.Z
		if q.Distance(p) < best.Distance(p) && !set.Indoors(q) {
			best = q
		}
	}
	return best
}
