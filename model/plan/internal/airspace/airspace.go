// Package airspace finds ways round obstacles at one height above the ground of a rectangular area.
// It ignores the heights of the points that it is given.
package airspace

import (
	"math"

	"cgmap/model/buildings"
	"cgmap/model/geo"
)

// Fence is a set of footprints to keep a distance from, whatever their heights.
type Fence struct {
	Set     *buildings.Set
	MarginM float64 // above zero
}

// Space is the free part of the area. It is not safe for concurrent use.
type Space struct {
	// Limits may be set before the first use.
	Limits Limits

	widthM, lengthM float64
	fences          []Fence
	walls           []int // scratch
	lattice         *lattice
}

// New returns the space from (0, 0) to (widthM, lengthM) that the fences leave.
func New(widthM, lengthM float64, fences ...Fence) *Space {
	return &Space{widthM: widthM, lengthM: lengthM, fences: fences}
}

// Contains reports whether p is in the area, free or not.
func (s *Space) Contains(p geo.Point) bool {
	return p.X >= 0 && p.X <= s.widthM && p.Y >= 0 && p.Y <= s.lengthM
}

// Free reports whether p is in the area and clear of every fence.
func (s *Space) Free(p geo.Point) bool { return s.freeWithSlack(p, 0) }

// freeWithSlack is Free with each margin m widened to √(m² + slackM²).
func (s *Space) freeWithSlack(p geo.Point, slackM float64) bool {
	p.Z = 0
	for _, f := range s.fences {
		if f.Set.Indoors(p) || s.near(f.Set, p, p, math.Hypot(f.MarginM, slackM)) {
			return false
		}
	}
	return s.Contains(p) && !s.Limits.closed(bounds(p, p, slackM))
}

// Clear reports whether the straight line between two free points is free all along.
func (s *Space) Clear(a, b geo.Point) bool {
	const pieceM = 30 // a long diagonal's bounding box would hold most of the walls
	a.Z, b.Z = 0, 0
	pieces := math.Ceil(a.Distance(b) / pieceM)
	for _, f := range s.fences {
		if !f.Set.Clear(a, b) {
			return false
		}
		for i := 0.0; i < pieces; i++ {
			if s.near(f.Set, a.Lerp(b, i/pieces), a.Lerp(b, (i+1)/pieces), f.MarginM) {
				return false
			}
		}
	}
	return !s.Limits.crossed(a, b)
}

// bounds is the box around a line, widened by reachM.
func bounds(a, b geo.Point, reachM float64) (low, high geo.Point) {
	return geo.Point{X: min(a.X, b.X) - reachM, Y: min(a.Y, b.Y) - reachM}, geo.Point{X: max(a.X, b.X) + reachM, Y: max(a.Y, b.Y) + reachM}
}

// near reports whether a line that crosses no wall comes within reachM of one.
func (s *Space) near(set *buildings.Set, a, b geo.Point, reachM float64) bool {
	low, high := bounds(a, b, reachM)
	s.walls = set.WallsNear(s.walls, low, high)
	for _, i := range s.walls {
		w := &set.Walls[i]
		if min(gap(a, w.A, w.B), gap(b, w.A, w.B), gap(w.A, a, b), gap(w.B, a, b)) < reachM {
			return true
		}
	}
	return false
}

// gap is the distance from p to the line between a and b.
func gap(p, a, b geo.Point) float64 {
	along, share := b.Sub(a), 0.0
	if squared := along.Dot(along); squared > 0 {
		share = min(max(p.Sub(a).Dot(along)/squared, 0), 1)
	}
	return p.Distance(a.Lerp(b, share))
}

// Way lists the corners between two free points, without the ends, of a short way that is free
// all along. It reports false if it finds none.
func (s *Space) Way(from, to geo.Point) (corners []geo.Point, found bool) {
	if s.Clear(from, to) {
		return nil, true
	}
	l := s.mesh()
	first, last := s.entry(from), s.entry(to)
	if first < 0 || last < 0 || l.region[first] != l.region[last] {
		return nil, false
	}
	way := append(append([]geo.Point{from}, l.search(first, last)...), to)
	// Pull the string tight: drop each corner that a straight line can skip, until none can be.
	for before := math.MaxInt; len(way) < before; {
		before = len(way)
		kept := way[:1]
		for i := 1; i < len(way); i++ {
			if i == len(way)-1 || !s.Clear(kept[len(kept)-1], way[i+1]) {
				kept = append(kept, way[i])
			}
		}
		way = kept
	}
	return way[1 : len(way)-1], true
}

// Region numbers the connected part of the space that holds p: Way joins any two points with the
// same number. It is zero if p is not free, or is in a gap too tight to leave.
func (s *Space) Region(p geo.Point) int32 {
	if !s.Free(p) {
		return 0
	}
	if node := s.entry(p); node >= 0 {
		return s.mesh().region[node]
	}
	return 0
}

// NearestInLargestRegion is the point of the largest region that is nearest to p. It reports false if there is no region.
func (s *Space) NearestInLargestRegion(p geo.Point) (nearest geo.Point, found bool) {
	l := s.mesh()
	for node, region := range l.region {
		if at := l.at(node); region == l.largest && region > 0 && (!found || at.Distance(p) < nearest.Distance(p)) {
			nearest, found = at, true
		}
	}
	return nearest, found
}

// entry is the nearest node that a straight line from p reaches, or −1.
func (s *Space) entry(p geo.Point) int {
	const reach = 2
	l := s.mesh()
	p.Z = 0
	col, row := min(int(p.X/l.step.X), l.cols-1), min(int(p.Y/l.step.Y), l.rows-1)
	best, bestM := -1, math.Inf(1)
	try := func(node int) {
		if at := l.at(node); l.region[node] > 0 && at.Distance(p) < bestM && s.Clear(p, at) {
			best, bestM = node, at.Distance(p)
		}
	}
	if try(row*l.cols + col); best >= 0 {
		return best
	}
	for r := max(row-reach, 0); r <= min(row+reach, l.rows-1); r++ {
		for c := max(col-reach, 0); c <= min(col+reach, l.cols-1); c++ {
			try(r*l.cols + c)
		}
	}
	return best
}
