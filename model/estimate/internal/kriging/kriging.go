// Package kriging is ordinary kriging in decibels: an unknown constant mean, and a nugget and
// exponential covariances whose sizes are fitted to the data.
package kriging

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

// Estimator kriges the maps of one site.
type Estimator struct {
	MayRefit func() bool // as in spatialgp.Estimator
	LendMap  bool        // likewise
	// DistanceTrend gives the mean a log-distance path loss. It needs the transmitter.
	DistanceTrend bool

	site    site.Site
	pool    work.Pool
	process *spatialgp.Estimator
}

// New returns an estimator for the site.
func New(s site.Site, pool work.Pool) *Estimator {
	return &Estimator{site: s, pool: pool}
}

// Fit kriges the whole map.
func (e *Estimator) Fit(ctx context.Context, cells []radiomap.Observation) (*radiomap.Map, error) {
	m, _, err := e.kriger().Fit(ctx, cells)
	return m, err
}

// Covariance is that of the last map's errors at some cells, and the variance of a typical measurement.
func (e *Estimator) Covariance(ctx context.Context, cells []geo.Cell) (*mat.SymDense, float64, error) {
	return e.kriger().Covariance(ctx, cells)
}

// Shrink frees what the next fit can soon work out again.
func (e *Estimator) Shrink() { e.kriger().Shrink() }

func (e *Estimator) kriger() *spatialgp.Estimator {
	if e.process != nil {
		return e.process
	}
	grid, indoors := e.site.Grid, indoorCells(e.site)
	ordinary := spatialgp.Hypothesis{
		Trend:    make([]spatialgp.Normal, 1),
		Describe: func(int, *spatialgp.Point) {},
		Sizes: spatialgp.Sizes{
			spatialgp.Reading: {MedianDB: 1, Width: 1.2},
			spatialgp.Nugget:  {MedianDB: 1, Width: 1},
			spatialgp.Near:    {MedianDB: 2, Width: 1},
			spatialgp.Middle:  {MedianDB: 5, Width: 1},
			spatialgp.Far:     {MedianDB: 8, Width: 1},
		},
	}
	if e.DistanceTrend {
		ordinary = withDistanceTrend(ordinary, e.site.Transmitter.In(grid.Frame))
	}
	outdoors := func(cell int) bool { return !indoors[cell] }
	e.process = spatialgp.New(grid, outdoors, []spatialgp.Hypothesis{ordinary}, 0, e.pool)
	e.process.MayRefit, e.process.LendMap = e.MayRefit, e.LendMap
	return e.process
}

// indoorCells spares each of a network's estimators a copy of the buildings.
func indoorCells(s site.Site) []bool {
	built, indoors := s.Buildings(), make([]bool, s.Grid.Len())
	for cell := range indoors {
		indoors[cell] = built.Indoors(s.Grid.Centre(s.Grid.Cell(cell)))
	}
	return indoors
}
