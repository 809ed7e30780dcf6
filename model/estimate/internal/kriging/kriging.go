// Package kriging is ordinary kriging in decibels with a fitted exponential covariance.
package kriging

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"cgmap/model/estimate/internal/gp"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

// Estimator kriges the maps of one site.
type Estimator struct {
	site     site.Site
	progress work.Progress
}

// New returns an estimator for the site.
func New(s site.Site, progress work.Progress) *Estimator { return &Estimator{s, progress} }

// Fit kriges the whole map, with the range and nugget that have the highest likelihood.
func (e *Estimator) Fit(ctx context.Context, cells []radiomap.Observation) (*radiomap.Map, error) {
	grid, n := e.site.Grid, len(cells)
	at, y, measured := make([]geo.Point, n), make([]float64, n), map[geo.Cell]bool{}
	for i, o := range cells {
		at[i], y[i], measured[o.Cell] = grid.Centre(o.Cell), float64(o.Power), true
	}
	mean, sill := stat.PopMeanVariance(y, nil)
	sill += 100 / float64(n)
	floats.AddConst(-mean, y)
	var system gp.Dense
	factor := func(rangeM, nugget float64) bool {
		return system.Factor(n, func(i, j int) float64 {
			if i == j {
				return sill * (1 + nugget)
			}
			return sill * math.Exp(-at[i].Distance(at[j])/rangeM)
		})
	}
	best, rangeM, nugget := math.Inf(-1), 0.0, 0.0
	for _, r := range []float64{20, 60, 200} {
		for _, g := range []float64{0.02, 0.2} {
			if !factor(r, g) {
				continue
			}
			if l := system.LogLikelihood(y); l > best {
				best, rangeM, nugget = l, r, g
			}
		}
	}
	factor(rangeM, nugget)
	system.Whiten(y)
	m, k, built := radiomap.New(grid), make([]float64, n), e.site.Buildings()
	for index := range grid.Len() {
		if err := e.progress.Step(ctx, "kriging", index, grid.Len()); err != nil {
			return nil, err
		}
		p := grid.Centre(grid.Cell(index))
		if built.Indoors(p) && !measured[grid.Cell(index)] {
			continue
		}
		for i := range k {
			k[i] = sill * math.Exp(-p.Distance(at[i])/rangeM)
		}
		system.Whiten(k)
		m.PowerDBm[index] = float32(mean + floats.Dot(k, y))
		m.SigmaDB[index] = float32(math.Sqrt(sill*(1+nugget) - floats.Dot(k, k)))
	}
	return m, nil
}
