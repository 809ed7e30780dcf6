package buildings

import (
	"math"

	"cgmap/model/geo"
)

// index is a uniform grid of bins, each listing the walls and the buildings that may touch it.
type index struct {
	origin           geo.Point
	binM             float64
	cols, rows       int
	walls, buildings [][]int32
	extents          []extent // per building
}

// extent is a building's first bin, and its run of walls.
type extent struct {
	col, row, firstWall, walls int
}

func newIndex(all []Building, walls []Wall) index {
	if len(all) == 0 {
		return index{}
	}
	low, high := all[0].Min, all[0].Max
	for _, b := range all {
		low = geo.Point{X: min(low.X, b.Min.X), Y: min(low.Y, b.Min.Y)}
		high = geo.Point{X: max(high.X, b.Max.X), Y: max(high.Y, b.Max.Y)}
	}
	// The margin keeps every wall strictly inside. About one bin per wall bounds the memory.
	margin := geo.Point{X: 1, Y: 1}
	size := high.Sub(low).Add(margin.Scale(2))
	count := float64(len(walls))
	x := index{origin: low.Sub(margin), binM: max(math.Sqrt(size.X*size.Y/count), max(size.X, size.Y)/count)}
	x.cols, x.rows = int(size.X/x.binM)+1, int(size.Y/x.binM)+1
	x.walls, x.buildings = make([][]int32, x.cols*x.rows), make([][]int32, x.cols*x.rows)
	for i, w := range walls {
		x.along(w.A, w.B, func(bin int) bool {
			x.walls[bin] = append(x.walls[bin], int32(i))
			return true
		})
	}
	firstWall := 0
	for i, b := range all {
		e := extent{firstWall: firstWall}
		e.col, _ = x.span(b.Min.X-x.origin.X, b.Max.X-x.origin.X, x.cols)
		e.row, _ = x.span(b.Min.Y-x.origin.Y, b.Max.Y-x.origin.Y, x.rows)
		for _, ring := range b.Rings {
			e.walls += len(ring)
		}
		x.extents, firstWall = append(x.extents, e), firstWall+e.walls
		x.within(b.Min, b.Max, func(bin int) { x.buildings[bin] = append(x.buildings[bin], int32(i)) })
	}
	return x
}

// span is the range of bins, among count, that the interval between two offsets touches.
func (x *index) span(from, to float64, count int) (first, last int) {
	if count == 0 {
		return 0, -1
	}
	const slackM = 1e-7 // an interval that ends on a bin's edge touches both sides
	low, high := (min(from, to)-slackM)/x.binM, (max(from, to)+slackM)/x.binM
	if !(high >= 0 && low < float64(count)) {
		return 0, -1
	}
	return int(max(low, 0)), int(min(high, float64(count-1)))
}

// within visits the bins that touch a box.
func (x *index) within(low, high geo.Point, visit func(bin int)) {
	firstCol, lastCol := x.span(low.X-x.origin.X, high.X-x.origin.X, x.cols)
	firstRow, lastRow := x.span(low.Y-x.origin.Y, high.Y-x.origin.Y, x.rows)
	for row := firstRow; row <= lastRow; row++ {
		for col := firstCol; col <= lastCol; col++ {
			visit(row*x.cols + col)
		}
	}
}

// along visits the bins that the segment touches, row by row from a, until visit returns false.
func (x *index) along(a, b geo.Point, visit func(bin int) bool) {
	a, b = a.Sub(x.origin), b.Sub(x.origin)
	firstRow, lastRow := x.span(a.Y, b.Y, x.rows)
	for i := 0; i <= lastRow-firstRow; i++ {
		row := firstRow + i
		if b.Y < a.Y {
			row = lastRow - i
		}
		fromX, toX := a.X, b.X
		if rise := b.Y - a.Y; math.Abs(rise) > 1e-6 {
			enter := min(max((float64(row)*x.binM-a.Y)/rise, 0), 1)
			leave := min(max((float64(row+1)*x.binM-a.Y)/rise, 0), 1)
			fromX, toX = a.X+enter*(b.X-a.X), a.X+leave*(b.X-a.X)
		}
		firstCol, lastCol := x.span(fromX, toX, x.cols)
		for col := firstCol; col <= lastCol; col++ {
			if !visit(row*x.cols + col) {
				return
			}
		}
	}
}
