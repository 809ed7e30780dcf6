// Package buildings holds buildings as vertical prisms on flat ground, and answers what they hide.
package buildings

import (
	"math"
	"slices"

	"cgmap/model/geo"
)

// DefaultHeightM stands in for a height that the source does not give.
const DefaultHeightM = 12

// Footprint is a building as files, the store and messages describe it.
type Footprint struct {
	// Rings holds the outline, then any courtyards, wound either way, closed or not.
	Rings [][]geo.LatLon
	// HeightM is the roof's height above ground. Zero means DefaultHeightM.
	HeightM float64
	// HeightKnown is false where HeightM is only a default.
	HeightKnown bool
}

// Building is a prism in the local frame.
type Building struct {
	// Rings are open, at Z = 0, and wound so that the building is on the left of every edge.
	Rings       [][]geo.Point
	HeightM     float64
	HeightKnown bool
	AreaM2      float64
	Centre      geo.Point // the centroid, at half the height
	Min, Max    geo.Point // the bounding box
}

// Wall is one edge of a building's ring, with the building on its left.
type Wall struct {
	A, B     geo.Point
	HeightM  float64
	Building int // index into Set.Buildings
}

// Normal is the wall's horizontal unit vector out of the building.
func (w Wall) Normal() geo.Point {
	along := w.B.Sub(w.A)
	return geo.Point{X: along.Y, Y: -along.X}.Scale(1 / along.GroundNorm())
}

// Set is a site's buildings, indexed by position. It may be empty, never changes, and is safe
// for concurrent use.
type Set struct {
	Buildings []Building
	Walls     []Wall
	index     index
}

// NewSet places footprints in a frame. It leaves out those that enclose no area.
func NewSet(frame geo.Frame, footprints []Footprint) *Set {
	s := &Set{}
	for _, f := range footprints {
		b, ok := newBuilding(frame, f)
		if !ok {
			continue
		}
		for _, ring := range b.Rings {
			for i, a := range ring {
				s.Walls = append(s.Walls, Wall{A: a, B: ring[(i+1)%len(ring)], HeightM: b.HeightM, Building: len(s.Buildings)})
			}
		}
		s.Buildings = append(s.Buildings, b)
	}
	s.index = newIndex(s.Buildings, s.Walls)
	return s
}

func newBuilding(frame geo.Frame, f Footprint) (Building, bool) {
	const minAreaM2 = 1e-3
	b := Building{HeightM: f.HeightM, HeightKnown: f.HeightKnown}
	if !(b.HeightM > 0) || math.IsInf(b.HeightM, 0) {
		b.HeightM, b.HeightKnown = DefaultHeightM, false
	}
	var moment geo.Point
	for i, corners := range f.Rings {
		ring := localRing(frame, corners)
		area, centroid := signedArea(ring)
		outline := i == 0
		if !(math.Abs(area) > minAreaM2) {
			if outline {
				return Building{}, false
			}
			continue
		}
		if outline != (area > 0) {
			slices.Reverse(ring)
			area = -area
		}
		b.Rings = append(b.Rings, ring)
		b.AreaM2 += area
		moment = moment.Add(centroid.Scale(area))
	}
	if !(b.AreaM2 > minAreaM2) {
		return Building{}, false
	}
	b.Centre = moment.Scale(1 / b.AreaM2)
	b.Centre.Z = b.HeightM / 2
	b.Min, b.Max = b.Rings[0][0], b.Rings[0][0]
	for _, ring := range b.Rings {
		for _, p := range ring {
			b.Min = geo.Point{X: min(b.Min.X, p.X), Y: min(b.Min.Y, p.Y)}
			b.Max = geo.Point{X: max(b.Max.X, p.X), Y: max(b.Max.Y, p.Y), Z: b.HeightM}
		}
	}
	return b, true
}

// localRing drops repeated corners, the closing one among them. A corner off the globe voids the ring.
func localRing(frame geo.Frame, corners []geo.LatLon) []geo.Point {
	ring := make([]geo.Point, 0, len(corners))
	for _, c := range corners {
		if !c.Valid() {
			return nil
		}
		ring = append(ring, frame.Local(c, 0))
	}
	ring = slices.Compact(ring)
	if len(ring) > 1 && ring[0] == ring[len(ring)-1] {
		ring = ring[:len(ring)-1]
	}
	return ring
}

// signedArea is positive for an anticlockwise ring.
func signedArea(ring []geo.Point) (area float64, centroid geo.Point) {
	for i := 2; i < len(ring); i++ {
		u, v := ring[i-1].Sub(ring[0]), ring[i].Sub(ring[0])
		triangle := cross(u, v) / 2
		area += triangle
		centroid = centroid.Add(u.Add(v).Scale(triangle / 3))
	}
	if area == 0 {
		return 0, geo.Point{}
	}
	return area, ring[0].Add(centroid.Scale(1 / area))
}

func cross(u, v geo.Point) float64 { return u.X*v.Y - u.Y*v.X }

// Covers reports whether the footprint covers p, whatever p's height.
func (b *Building) Covers(p geo.Point) bool {
	if p.X < b.Min.X || p.X > b.Max.X || p.Y < b.Min.Y || p.Y > b.Max.Y {
		return false
	}
	inside := false
	for _, ring := range b.Rings {
		prev := ring[len(ring)-1]
		for _, next := range ring {
			if (prev.Y > p.Y) != (next.Y > p.Y) && p.X < prev.X+(p.Y-prev.Y)*(next.X-prev.X)/(next.Y-prev.Y) {
				inside = !inside
			}
			prev = next
		}
	}
	return inside
}
