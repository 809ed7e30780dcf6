package illumination

import (
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/geo"
)

// viewshed answers, in constant time, which points of a level plane a source can see. It is
// buildings.Set.Clear for many targets at once, with directions rounded to one of its bins.
// Over its short range it takes the ground to be a plane.
type viewshed struct {
	from   geo.Point
	rays   []geo.Point // the unit direction of each bin
	limit  []float64   // per bin: nothing is seen from here on
	latest []int32     // per bin: the head of its list of shadows, or -1
	// shadows are the stretches hidden by walls that the source looks over.
	shadows []shadow
	// walls are those that may be in view; low and high bound all that is seen.
	walls     []int
	low, high geo.Point
	near      rings
}

type shadow struct {
	from, to float64
	next     int32
}

func newViewshed(bins int) *viewshed {
	v := &viewshed{rays: make([]geo.Point, bins), limit: make([]float64, bins), latest: make([]int32, bins)}
	for bin := range v.rays {
		turn := 4 * (float64(bin) + 0.5) / float64(bins)
		x := math.Abs(turn-2) - 1
		ray := geo.Point{X: x, Y: math.Copysign(1-math.Abs(x), 2-turn)}
		v.rays[bin] = ray.Scale(1 / ray.GroundNorm())
	}
	return v
}

// bearing grows with the angle from east, from 0 to the number of bins, and needs no arctangent.
func (v *viewshed) bearing(dx, dy float64) float64 {
	x := dx / (math.Abs(dx) + math.Abs(dy) + 1e-12)
	if dy < 0 {
		return (3 + x) * float64(len(v.rays)) / 4
	}
	return (1 - x) * float64(len(v.rays)) / 4
}

// cast finds what from sees of the plane at heightM, out to rangeM.
// The nearest buildings go first, which in a town leaves most of the others hidden.
func (v *viewshed) cast(among *obstacles, from geo.Point, heightM, rangeM float64) {
	v.from, v.shadows, v.walls = from, v.shadows[:0], v.walls[:0]
	for bin := range v.limit {
		v.limit[bin], v.latest[bin] = rangeM, -1
	}
	among.within(&v.near, from, rangeM)
	for _, ring := range v.near {
		for _, b := range ring {
			if v.hides(b) {
				continue
			}
			for wall := b.firstWall; wall < b.firstWall+b.walls; wall++ {
				v.walls = append(v.walls, wall)
				v.hideBehind(&among.set.Walls[wall], heightM)
			}
		}
	}
	var west, east, south, north float64
	for bin, limit := range v.limit {
		// Comparisons are much quicker than min and max, which look out for NaN.
		if x := v.rays[bin].X * limit; x < west {
			west = x
		} else if x > east {
			east = x
		}
		if y := v.rays[bin].Y * limit; y < south {
			south = y
		} else if y > north {
			north = y
		}
	}
	v.low, v.high = from.Add(geo.Point{X: west, Y: south}), from.Add(geo.Point{X: east, Y: north})
}

// hides reports whether the view already ends before every part of an obstacle.
func (v *viewshed) hides(b nearby) bool {
	if b.gapM < b.radiusM {
		return false
	}
	// The circle spans at most this angle each way, and a radian at most a quarter of the bins.
	bins := len(v.limit)
	half := int(b.radiusM/b.gapM*float64(bins)/4) + 2
	first := (int(v.bearing(b.x-v.from.X, b.y-v.from.Y)) - half + bins) % bins
	end := first + 2*half + 1
	beyond := func(limit float64) bool { return limit > b.gapM }
	return !slices.ContainsFunc(v.limit[first:min(end, bins)], beyond) && !slices.ContainsFunc(v.limit[:max(end-bins, 0)], beyond)
}

func (v *viewshed) hideBehind(w *buildings.Wall, heightM float64) {
	if w.HeightM <= v.from.Z && w.HeightM <= heightM {
		return
	}
	a, b := w.A.Sub(v.from), w.B.Sub(v.from)
	area := a.X*b.Y - a.Y*b.X
	towers := w.HeightM >= v.from.Z && w.HeightM >= heightM
	if area > 0 && towers {
		return // the building's near side hides all that this far side does
	}
	if area < 0 {
		a, b, area = b, a, -area
	}
	// A lower wall at distance d hides the plane from d·near to d·far.
	near, far := 1.0, math.Inf(1)
	if stretch := (v.from.Z - heightM) / (v.from.Z - w.HeightM); !towers && v.from.Z > heightM {
		far = stretch
	} else if !towers && w.HeightM > v.from.Z {
		near = stretch
	}
	bins := len(v.rays)
	first, last := int(v.bearing(a.X, a.Y)+0.5), int(v.bearing(b.X, b.Y)+0.5)
	if last < first {
		last += bins
	}
	ex, ey := b.X-a.X, b.Y-a.Y
	for bin := first; bin < last; bin++ {
		at := bin
		if at >= bins {
			at -= bins
		}
		d := area / (v.rays[at].X*ey - v.rays[at].Y*ex)
		switch {
		case !(d > 0 && d*near < v.limit[at]):
		case d*far >= v.limit[at]:
			v.limit[at] = d * near
		default:
			v.shadows = append(v.shadows, shadow{d * near, d * far, v.latest[at]})
			v.latest[at] = int32(len(v.shadows) - 1)
		}
	}
}

// sees reports whether the point of the plane at this offset from the source is in view, and its
// distance over the ground.
func (v *viewshed) sees(dx, dy float64) (groundM float64, seen bool) {
	bin := min(int(v.bearing(dx, dy)), len(v.rays)-1)
	squared := dx*dx + dy*dy
	if squared >= v.limit[bin]*v.limit[bin] {
		return 0, false
	}
	groundM = math.Sqrt(squared)
	for i := v.latest[bin]; i >= 0; i = v.shadows[i].next {
		if s := &v.shadows[i]; groundM > s.from && groundM < s.to {
			return 0, false
		}
	}
	return groundM, true
}

// cells visits every cell of a window whose centre is in view, with its offset from the source.
func (v *viewshed) cells(w window, cellM float64, visit func(cell int, dx, dy, groundM float64)) {
	span := func(low, high float64, start, count int) (first, last int) {
		return int(min(max(low/cellM, float64(start)), float64(start+count))), int(max(min(high/cellM, float64(start+count-1)), -1))
	}
	firstCol, lastCol := span(v.low.X, v.high.X, w.first.Col, w.cols)
	firstRow, lastRow := span(v.low.Y, v.high.Y, w.first.Row, w.rows)
	for row := firstRow; row <= lastRow; row++ {
		dy := (float64(row)+0.5)*cellM - v.from.Y
		for col := firstCol; col <= lastCol; col++ {
			dx := (float64(col)+0.5)*cellM - v.from.X
			if groundM, seen := v.sees(dx, dy); seen {
				visit(w.index(geo.Cell{Col: col, Row: row}), dx, dy, groundM)
			}
		}
	}
}
