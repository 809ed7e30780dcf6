package buildings

import (
	"cmp"
	"slices"

	"cgmap/model/geo"
)

// At finds the tallest building that holds p below its roof.
func (s *Set) At(p geo.Point) (building int, found bool) {
	s.index.within(p, p, func(bin int) {
		for _, i := range s.index.buildings[bin] {
			b := &s.Buildings[i]
			if p.Z < b.HeightM && (!found || b.HeightM > s.Buildings[building].HeightM) && b.Covers(p) {
				building, found = int(i), true
			}
		}
	})
	return building, found
}

// Indoors reports whether p is inside a building and below its roof.
func (s *Set) Indoors(p geo.Point) bool {
	_, found := s.At(p)
	return found
}

// Clear reports whether the straight line from a to b passes through no wall. Between two
// outdoor points, that is line of sight. A wall that an end merely touches does not block.
func (s *Set) Clear(a, b geo.Point) bool {
	open := true
	s.index.along(a, b, func(bin int) bool {
		for _, i := range s.index.walls[bin] {
			w := &s.Walls[i]
			if t, crosses := w.crossing(a, b); crosses && a.Z+t*(b.Z-a.Z) < w.HeightM {
				open = false
				break
			}
		}
		return open
	})
	return open
}

// Crossing is a place where a line, seen from above, crosses a wall.
type Crossing struct {
	T        float64 // the share of the way along the line
	Wall     int     // index into Set.Walls
	Entering bool    // the line goes from outside the footprint to inside
}

// Crossings lists, in order from a, every wall that the line to b passes through or over.
// It reuses the storage of dst.
func (s *Set) Crossings(dst []Crossing, a, b geo.Point) []Crossing {
	dst = dst[:0]
	s.index.along(a, b, func(bin int) bool {
		for _, i := range s.index.walls[bin] {
			w := &s.Walls[i]
			if t, crosses := w.crossing(a, b); crosses {
				dst = append(dst, Crossing{T: t, Wall: int(i), Entering: cross(w.B.Sub(w.A), b.Sub(a)) > 0})
			}
		}
		return true
	})
	slices.SortFunc(dst, func(p, q Crossing) int { return cmp.Or(cmp.Compare(p.T, q.T), p.Wall-q.Wall) })
	dst = slices.Compact(dst)
	// At a party wall only rounding would decide the order, differently on each processor. The
	// next building is entered before the last is left, since there is no gap between them.
	const sameT = 1e-9
	for i := 1; i < len(dst); i++ {
		p, q := &dst[i-1], &dst[i]
		if q.T-p.T < sameT && !p.Entering && q.Entering {
			p.Wall, q.Wall, p.Entering, q.Entering = q.Wall, p.Wall, true, false
		}
	}
	return dst
}

// WallsNear lists, once each, walls that include all those touching the box from low to high.
// It reuses the storage of dst.
func (s *Set) WallsNear(dst []int, low, high geo.Point) []int {
	dst = dst[:0]
	x := &s.index
	firstCol, lastCol := x.span(low.X-x.origin.X, high.X-x.origin.X, x.cols)
	firstRow, lastRow := x.span(low.Y-x.origin.Y, high.Y-x.origin.Y, x.rows)
	for row := firstRow; row <= lastRow; row++ {
		for col := firstCol; col <= lastCol; col++ {
			for _, i := range x.buildings[row*x.cols+col] {
				// A building is in many bins. It counts in the first of them that the box touches.
				if e := x.extents[i]; col == max(e.col, firstCol) && row == max(e.row, firstRow) {
					for wall := e.firstWall; wall < e.firstWall+e.walls; wall++ {
						dst = append(dst, wall)
					}
				}
			}
		}
	}
	return dst
}

// crossing finds where the line from a to b crosses the wall's ground line. A line through a
// corner crosses just one of the two walls that meet there, so none slips between them.
func (w *Wall) crossing(a, b geo.Point) (t float64, crosses bool) {
	const touch = 1e-9
	dx, dy := b.X-a.X, b.Y-a.Y
	sideA := dx*(w.A.Y-a.Y) - dy*(w.A.X-a.X)
	sideB := dx*(w.B.Y-a.Y) - dy*(w.B.X-a.X)
	if (sideA > 0) == (sideB > 0) {
		return 0, false
	}
	t = ((w.A.X-a.X)*(w.B.Y-w.A.Y) - (w.A.Y-a.Y)*(w.B.X-w.A.X)) / (sideB - sideA)
	return t, t > touch && t < 1-touch
}
