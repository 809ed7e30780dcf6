package shapefile

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// nest sorts rings into polygons. A hole should run anticlockwise and an outline clockwise, but
// writers differ, so a hole is a ring that lies in an outline and runs the other way.
func nest(rings []Ring) [][]Ring {
	if len(rings) == 1 {
		return [][]Ring{rings}
	}
	type measured struct {
		ring       Ring
		shape      orb.Ring
		bound      orb.Bound
		signedArea float64
	}
	var all []measured
	for _, ring := range rings {
		if len(ring) < 3 {
			continue
		}
		shape := make(orb.Ring, len(ring))
		for i, p := range ring {
			shape[i] = p
		}
		all = append(all, measured{ring, shape, shape.Bound(), math.Abs(planar.Area(shape)) * float64(shape.Orientation())})
	}
	slices.SortStableFunc(all, func(a, b measured) int { return cmp.Compare(math.Abs(b.signedArea), math.Abs(a.signedArea)) })
	var outlines []measured
	var polygons [][]Ring
	for _, m := range all {
		holds := func(o measured) bool {
			return o.signedArea*m.signedArea < 0 && o.bound.Contains(m.bound.Min) && o.bound.Contains(m.bound.Max) &&
				planar.RingContains(o.shape, m.shape[0]) && planar.RingContains(o.shape, m.shape[1])
		}
		smallest := len(outlines) - 1
		for smallest >= 0 && !holds(outlines[smallest]) {
			smallest--
		}
		if smallest >= 0 {
			polygons[smallest] = append(polygons[smallest], m.ring)
		} else {
			outlines, polygons = append(outlines, m), append(polygons, []Ring{m.ring})
		}
	}
	return polygons
}
