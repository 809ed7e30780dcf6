package footprints

import (
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// polygons joins a building's ways into rings, and gives each courtyard to the smallest outline
// around it. A ring that does not close is left out.
func polygons(outer, inner []line) []polygon {
	var pieces []polygon
	var shapes []orb.Ring
	var areas []float64
	for _, ring := range closedRings(outer) {
		shape := planarRing(ring)
		pieces, shapes, areas = append(pieces, polygon{latLons(ring)}), append(shapes, shape), append(areas, math.Abs(planar.Area(shape)))
	}
	for _, ring := range closedRings(inner) {
		smallest := -1
		for i, shape := range shapes {
			// One corner could be where the courtyard touches another piece.
			around := len(shapes) == 1 || planar.RingContains(shape, ring[0].point()) && planar.RingContains(shape, ring[len(ring)/2].point())
			if around && (smallest < 0 || areas[i] < areas[smallest]) {
				smallest = i
			}
		}
		if smallest >= 0 {
			pieces[smallest] = append(pieces[smallest], latLons(ring))
		}
	}
	return pieces
}

// closedRings chains ways end to end, whatever their order and direction.
func closedRings(lines []line) [][]spot {
	const maxRings = 1000 // nesting them takes the square of this
	lines = slices.DeleteFunc(slices.Clone(lines), func(l line) bool { return !l.whole || len(l.corners) < 2 })
	ends := map[spot][]int{}
	for i, l := range lines {
		if first, last := l.corners[0], l.corners[len(l.corners)-1]; first != last {
			ends[first], ends[last] = append(ends[first], i), append(ends[last], i)
		}
	}
	var rings [][]spot
	used := make([]bool, len(lines))
	for i, l := range lines {
		if used[i] || len(rings) == maxRings {
			continue
		}
		used[i] = true
		ring := slices.Clone(l.corners)
		for end := ring[len(ring)-1]; end != ring[0] && len(ends[end]) > 0; end = ring[len(ring)-1] {
			j := ends[end][0]
			if ends[end] = ends[end][1:]; used[j] {
				continue
			}
			used[j] = true
			next := slices.Clone(lines[j].corners)
			if next[0] != end {
				slices.Reverse(next)
			}
			ring = append(ring, next[1:]...)
		}
		if len(ring) > 3 && ring[0] == ring[len(ring)-1] {
			rings = append(rings, ring)
		}
	}
	return rings
}

func (s spot) point() orb.Point { return orb.Point{float64(s.lon), float64(s.lat)} }

func planarRing(spots []spot) orb.Ring {
	ring := make(orb.Ring, len(spots))
	for i, s := range spots {
		ring[i] = s.point()
	}
	return ring
}
