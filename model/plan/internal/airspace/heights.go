package airspace

import (
	"math"

	"cgmap/model/geo"
	"cgmap/model/ground"
)

// Heights tells, for each square of a lattice over the area, how far the ground and the trees around it
// rise above its own lowest ground. It errs on the high side, by what they rise over about two squares.
type Heights struct {
	sideM      float64
	cols, rows int
	// rim is the number of squares beyond each edge of the area, whose hills and trees count too.
	rim int
	// groundM and treesM are by square. treesM is minus infinity where no tree is near.
	groundM, treesM []float32
}

// NewHeights looks reachM around each square of the area from (0, 0) to (widthM, lengthM).
func NewHeights(widthM, lengthM, reachM float64, terrain, trees ground.Surface) *Heights {
	const mostRim = 50
	wideM, longM := widthM+2*reachM, lengthM+2*reachM
	h := &Heights{sideM: max(finestStepM, math.Sqrt(wideM*longM/mostNodes), max(wideM, longM)/mostNodes, reachM/mostRim)}
	h.rim = int(math.Ceil(reachM / h.sideM))
	h.cols, h.rows = int(widthM/h.sideM)+1+2*h.rim, int(lengthM/h.sideM)+1+2*h.rim
	h.groundM, h.treesM = make([]float32, h.cols*h.rows), make([]float32, h.cols*h.rows)
	lowestM := make([]float32, h.cols*h.rows)
	for i := range lowestM {
		low := geo.Point{X: float64(i%h.cols - h.rim), Y: float64(i/h.cols - h.rim)}.Scale(h.sideM)
		high := low.Add(geo.Point{X: h.sideM, Y: h.sideM})
		bottomM, topM := terrain.Range(low, high)
		lowestM[i], h.groundM[i], h.treesM[i] = float32(bottomM), float32(topM), float32(math.Inf(-1))
		if _, treeM := trees.Range(low, high); treeM > 0 {
			h.treesM[i] = float32(topM + treeM)
		}
	}
	for _, topsM := range [][]float32{h.groundM, h.treesM} {
		h.dilate(topsM)
		for i := range topsM {
			topsM[i] -= lowestM[i]
		}
	}
	return h
}

// dilate gives each square the greatest value within rim squares: along the rows, and then along the columns.
func (h *Heights) dilate(values []float32) {
	before := make([]float32, len(values))
	for _, axis := range []struct{ stride, count int }{{1, h.cols}, {h.cols, h.rows}} {
		copy(before, values)
		for i := range values {
			at := i / axis.stride % axis.count
			for offset := -min(h.rim, at); offset <= min(h.rim, axis.count-1-at); offset++ {
				values[i] = max(values[i], before[i+offset*axis.stride])
			}
		}
	}
}

// Limits closes the squares around which the ground, or the trees, rise higher than so much.
type Limits struct {
	Heights         *Heights // nil closes none
	GroundM, TreesM float64
}

// closed reports whether any closed square touches a box.
func (l Limits) closed(low, high geo.Point) bool {
	h := l.Heights
	if h == nil {
		return false
	}
	index := func(m float64, count int) int {
		return h.rim + int(min(max(m/h.sideM, 0), float64(count-1-2*h.rim)))
	}
	for row := index(low.Y, h.rows); row <= index(high.Y, h.rows); row++ {
		for col := index(low.X, h.cols); col <= index(high.X, h.cols); col++ {
			if i := row*h.cols + col; float64(h.groundM[i]) > l.GroundM || float64(h.treesM[i]) > l.TreesM {
				return true
			}
		}
	}
	return false
}

// crossed reports whether a straight line passes through a closed square, or very near to one.
func (l Limits) crossed(a, b geo.Point) bool {
	if l.Heights == nil {
		return false
	}
	pieces := math.Ceil(2 * a.Distance(b) / l.Heights.sideM)
	for i := 0.0; i < pieces; i++ {
		if l.closed(bounds(a.Lerp(b, i/pieces), a.Lerp(b, (i+1)/pieces), 0)) {
			return true
		}
	}
	return false
}
