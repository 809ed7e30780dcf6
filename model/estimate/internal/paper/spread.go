package paper

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/kdtree"
	"gonum.org/v1/gonum/stat"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// spread predicts a map's error, of which the paper says nothing. Among the measured cells it is the
// error at cells held out. Further from them than those were, it rises by the data's own variance.
type spread struct {
	crossValidated units.DB
	measured       nearest
	testedM        float64 // the mean distance from a held-out cell to the nearest that was shown
	near, extra    float64 // variances, dB²
}

const (
	// fewestToValidate is how many cells it takes to report a cross-validated error.
	fewestToValidate = 5
	// Until there is evidence the error is taken to be priorDB, with the weight of priorCells.
	priorDB, priorCells = 20.0, 1.0
	decorrelationM      = 50.0
)

func newSpread(v *validated, cells []radiomap.Observation) spread {
	grid := v.whole().scene.grid
	var gaps []float64
	for _, fold := range v.folds {
		shown := newNearest(grid, fold.Shown)
		for _, o := range fold.Held {
			gaps = append(gaps, shown.distance(grid.Centre(o.Cell)))
		}
	}
	squares, held := floats.Sum(v.squaredErrors), float64(len(gaps))
	levels := make([]float64, len(cells))
	for i, o := range cells {
		levels[i] = float64(o.Power)
	}
	s := spread{
		measured: newNearest(grid, cells),
		near:     (squares + priorCells*priorDB*priorDB) / (held + priorCells),
		extra:    stat.PopVariance(levels, nil),
	}
	if held > 0 {
		s.testedM = stat.Mean(gaps, nil)
	}
	if len(cells) >= fewestToValidate {
		s.crossValidated = units.DB(math.Sqrt(squares / held))
	}
	return s
}

func (s spread) at(p geo.Point) units.DB {
	beyondM := max(0, s.measured.distance(p)-s.testedM)
	return units.DB(math.Sqrt(s.near + s.extra*(1-math.Exp(-beyondM/decorrelationM))))
}

// nearest finds the distance to the nearest of some cells.
type nearest struct{ tree *kdtree.Tree }

func newNearest(grid geo.Grid, cells []radiomap.Observation) nearest {
	points := make(kdtree.Points, len(cells))
	for i, o := range cells {
		p := grid.Centre(o.Cell)
		points[i] = kdtree.Point{p.X, p.Y, p.Z}
	}
	return nearest{kdtree.New(points, false)}
}

func (n nearest) distance(p geo.Point) float64 {
	_, squared := n.tree.Nearest(kdtree.Point{p.X, p.Y, p.Z})
	return math.Sqrt(squared)
}
