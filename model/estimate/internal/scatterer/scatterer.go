// Package scatterer is the default estimator: the virtual scatterer model, fitted in decibels
// around a physical prior. docs/method.md gives the equations.
package scatterer

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"cgmap/model/estimate/internal/field"
	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// reflections is the most specular reflections that a ray is followed through.
const reflections = 3

// omissions switch parts of the method off, to measure what each earns.
type omissions struct {
	illumination, reflections, refinement, kriging bool
}

// Estimator fits the maps of one site, which must have a transmitter.
type Estimator struct {
	MayRefit func() bool // as in field.Estimator

	site     site.Site
	progress work.Progress
	without  omissions

	// These are built by the first fit.
	prior *prior
	field *field.Estimator
	// model describes the last full fit.
	model radiomap.Model
}

// New returns an estimator for the site.
func New(s site.Site, progress work.Progress) *Estimator {
	return &Estimator{site: s, progress: progress}
}

// Fit estimates the whole map. Without cells it gives the physical prior, whose level means
// something only if the transmit power is known.
func (e *Estimator) Fit(ctx context.Context, cells []radiomap.Observation) (*radiomap.Map, error) {
	if err := e.illuminate(ctx); err != nil {
		return nil, err
	}
	m, refitted, err := e.field.Fit(ctx, cells)
	if err != nil {
		return nil, err
	}
	if refitted {
		e.model = e.prior.summarise(e.field.Leader(), m)
	}
	m.Model = cloneModel(e.model)
	return m, nil
}

// Covariance is that of the last map's errors at some cells, and the variance of a typical measurement.
// Before any fit it is the prior's.
func (e *Estimator) Covariance(ctx context.Context, cells []geo.Cell) (*mat.SymDense, float64, error) {
	if e.field == nil {
		if _, err := e.Fit(ctx, nil); err != nil {
			return nil, 0, err
		}
	}
	if err := e.illuminate(ctx); err != nil {
		return nil, 0, err
	}
	return e.field.Covariance(ctx, cells)
}

// Shrink frees what the next fit can soon work out again, and packs the illumination.
func (e *Estimator) Shrink() {
	if e.field != nil {
		e.field.Shrink()
		e.prior.cells = nil
		e.prior.lit.Pack()
	}
}

func (e *Estimator) illuminate(ctx context.Context) error {
	if e.field != nil {
		return e.prior.derive(ctx, e.progress)
	}
	if e.prior == nil {
		order := reflections
		if e.without.reflections {
			order = 0
		}
		lit, err := illumination.Trace(ctx, e.site, order, e.progress)
		if err != nil {
			return err
		}
		if e.prior, err = newPrior(ctx, e.site, lit, e.progress); err != nil {
			return err
		}
	}
	var level units.DBm
	if tx := e.site.Transmitter; tx.Power != nil {
		level = tx.Power.Add(tx.Frequency.GainAtOneMetre())
	}
	outdoors := func(cell int) bool { return !e.prior.lit.Cells[cell].Indoors }
	e.field = field.New(e.site.Grid, outdoors, e.prior.hypotheses(e.without), level, e.progress)
	e.field.MayRefit = e.MayRefit
	return nil
}
