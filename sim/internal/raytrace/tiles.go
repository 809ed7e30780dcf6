package raytrace

import (
	"math"
	"slices"

	"cgmap/model/geo"
)

const tileM = 25

// tile lists the sources whose beams touch one square of ground.
type tile struct {
	specular, all []*source
}

// tile finds the square under p, and lists its sources the first time.
func (t *Tracer) tile(p geo.Point) *tile {
	corner := geo.Point{X: math.Floor(p.X/tileM) * tileM, Y: math.Floor(p.Y/tileM) * tileM}
	if known, ok := t.tiles.Load(corner); ok {
		return known.(*tile)
	}
	misses := func(s *source) bool { return s.misses(corner) }
	specular := slices.DeleteFunc(slices.Clone(t.specular), misses)
	all := slices.Concat(specular, slices.DeleteFunc(slices.Clone(t.diffracted), misses))
	found := &tile{specular: all[:len(specular)], all: all}
	t.tiles.Store(corner, found)
	return found
}

// misses reports whether a whole square is to one side of the beam, or behind its wall.
func (s *source) misses(southWest geo.Point) bool {
	if s.wall == nil {
		return false
	}
	allRightOf := func(origin, direction geo.Point) bool {
		return cross(direction, southWest.Sub(origin))+tileM*(max(direction.X, 0)+max(-direction.Y, 0)) < 0
	}
	return allRightOf(s.at, s.right) || allRightOf(s.at, s.left.Scale(-1)) || allRightOf(s.wall.A, s.wall.A.Sub(s.wall.B))
}
