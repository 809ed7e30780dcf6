package basemap

import (
	"maps"
	"math"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/ground"
)

// Contour is a line of equal altitude, in the frame of a grid.
type Contour struct {
	AltitudeM float64
	Corners   []geo.Point
}

// Contours traces a terrain, which may be nil, over a grid, at a round interval that gives up to a dozen
// levels. The interval is zero if there are none.
func Contours(terrain *ground.Raster, grid geo.Grid) (contours []Contour, intervalM float64) {
	const mostLevels, leastIntervalM, stepsAlongGrid = 12, 1, 120
	if terrain == nil {
		return nil, 0
	}
	surface, size := terrain.In(grid.Frame), geo.Point{X: grid.WidthM(), Y: grid.LengthM()}
	least, greatest := surface.Range(geo.Point{}, size)
	intervalM = roundUp(max((greatest-least)/mostLevels, leastIntervalM))

	stepM := max(size.X, size.Y) / stepsAlongGrid
	l := lattice{cols: int(math.Ceil(size.X/stepM)) + 1, rows: int(math.Ceil(size.Y/stepM)) + 1}
	l.step = geo.Point{X: size.X / float64(l.cols-1), Y: size.Y / float64(l.rows-1)}
	for node := range l.cols * l.rows {
		l.altitudesM = append(l.altitudesM, surface.At(l.position(node)))
	}
	for level := math.Ceil(least / intervalM); level <= greatest/intervalM; level++ {
		contours = append(contours, l.trace(level*intervalM)...)
	}
	if len(contours) == 0 {
		return nil, 0
	}
	return contours, intervalM
}

type lattice struct {
	step       geo.Point
	cols, rows int
	altitudesM []float64
}

func (l lattice) position(node int) geo.Point {
	return geo.Point{X: float64(node%l.cols) * l.step.X, Y: float64(node/l.cols) * l.step.Y}
}

// crossing is the edge between two nodes, of which the first is at or above a level and the second below it.
type crossing struct{ above, below int }

// links is marching squares. Going anticlockwise round a square, a contour joins each edge that falls
// through the level to the next that rises through it, so that all have the higher ground on one side.
func (l lattice) links(altitudeM float64) map[crossing]crossing {
	next := map[crossing]crossing{}
	for node := range l.cols * (l.rows - 1) {
		if node%l.cols == l.cols-1 {
			continue
		}
		corners := [4]int{node, node + 1, node + l.cols + 1, node + l.cols}
		above := func(i int) bool { return l.altitudesM[corners[i%4]] >= altitudeM }
		for i := range 4 {
			if above(i) && !above(i+1) {
				j := i + 1
				for !above(j + 1) {
					j++
				}
				next[crossing{corners[i], corners[(i+1)%4]}] = crossing{corners[(j+1)%4], corners[j%4]}
			}
		}
	}
	return next
}

// trace chains the links: first the lines that start at the lattice's edge, then the closed ones.
func (l lattice) trace(altitudeM float64) (contours []Contour) {
	const leastCorners = 8 // smaller rings are the terrain's noise
	next, reached := l.links(altitudeM), map[crossing]int{}
	for _, to := range next {
		reached[to] = 1
	}
	starts := slices.SortedFunc(maps.Keys(next), func(a, b crossing) int {
		return slices.Compare([]int{reached[a], a.above, a.below}, []int{reached[b], b.above, b.below})
	})
	for _, at := range starts {
		line := Contour{AltitudeM: altitudeM}
		for more := true; more; {
			high, low := l.altitudesM[at.above], l.altitudesM[at.below]
			line.Corners = append(line.Corners, l.position(at.above).Lerp(l.position(at.below), (high-altitudeM)/(high-low)))
			from := at
			at, more = next[from]
			delete(next, from)
		}
		if len(line.Corners) >= leastCorners {
			contours = append(contours, line)
		}
	}
	return contours
}
