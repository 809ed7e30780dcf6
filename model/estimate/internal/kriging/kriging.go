// Package kriging is ordinary kriging in decibels: an unknown constant mean, and a nugget and
// exponential covariances whose sizes are fitted to the data.
package kriging

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"cgmap/model/estimate/internal/field"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

// Estimator kriges the maps of one site.
type Estimator struct {
	MayRefit func() bool // as in field.Estimator
	// DistanceTrend gives the mean a log-distance path loss. It needs the transmitter.
	DistanceTrend bool

	site     site.Site
	progress work.Progress
	field    *field.Estimator
}

// New returns an estimator for the site.
func New(s site.Site, progress work.Progress) *Estimator {
	return &Estimator{site: s, progress: progress}
}

// Fit kriges the whole map.
func (e *Estimator) Fit(ctx context.Context, cells []radiomap.Observation) (*radiomap.Map, error) {
	m, _, err := e.process().Fit(ctx, cells)
	return m, err
}

// Covariance is that of the last map's errors at some cells, and the variance of a typical measurement.
func (e *Estimator) Covariance(ctx context.Context, cells []geo.Cell) (*mat.SymDense, float64, error) {
	return e.process().Covariance(ctx, cells)
}

// Shrink frees what the next fit can soon work out again.
func (e *Estimator) Shrink() { e.process().Shrink() }

func (e *Estimator) process() *field.Estimator {
	if e.field != nil {
		return e.field
	}
	grid, indoors := e.site.Grid, indoorCells(e.site)
	ordinary := field.Hypothesis{
		Trend:    make([]field.Normal, 1),
		Describe: func(int, *field.Point) {},
		Sizes: field.Sizes{
			field.Reading: {MedianDB: 1, Width: 1.2},
			field.Nugget:  {MedianDB: 1, Width: 1},
			field.Near:    {MedianDB: 2, Width: 1},
			field.Middle:  {MedianDB: 5, Width: 1},
			field.Far:     {MedianDB: 8, Width: 1},
		},
	}
	if e.DistanceTrend {
		ordinary = withDistanceTrend(ordinary, e.site.Transmitter.In(grid.Frame))
	}
	outdoors := func(cell int) bool { return !indoors[cell] }
	e.field = field.New(grid, outdoors, []field.Hypothesis{ordinary}, 0, work.Pool{Progress: e.progress})
	e.field.MayRefit = e.MayRefit
	return e.field
}

// indoorCells spares each of a network's estimators a copy of the buildings.
func indoorCells(s site.Site) []bool {
	built, indoors := s.Buildings(), make([]bool, s.Grid.Len())
	for cell := range indoors {
		indoors[cell] = built.Indoors(s.Grid.Centre(s.Grid.Cell(cell)))
	}
	return indoors
}
