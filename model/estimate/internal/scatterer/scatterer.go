// Package scatterer is the default estimator: the virtual scatterer model, fitted in decibels
// around a physical prior. docs/method.md gives the equations.
package scatterer

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"

	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/estimate/internal/locate"
	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// Omissions switch parts of the method off, to measure what each earns.
type Omissions struct {
	Illumination, Reflections, Kriging, Floor, Sharing bool
	// Refinement is every correction to the stated site, and Geometry those that need tracing.
	Refinement, Geometry bool
}

// Estimator fits the maps of one site.
type Estimator struct {
	MayRefit func() bool // as in spatialgp.Estimator
	LendMap  bool        // likewise

	site    site.Site
	pool    work.Pool
	without Omissions
	priors  Priors
	others  []Evidence // of the place's other transmitters

	// These are built by the first fit, and renewed by each full one.
	revision revision
	prior    *prior
	indoors  illumination.Mask // by the stated footprints
	models   []propagationModel
	location *radiomap.Location
	verdict  verdict
	// aimed is the prior aimedFrom, traced again at a corrected azimuth.
	aimed, aimedFrom *prior
	process          *spatialgp.Estimator
	model            radiomap.Model
}

// New returns an estimator for the site.
func New(s site.Site, pool work.Pool) *Estimator {
	return &Estimator{site: s, pool: pool, priors: learnedPriors()}
}

// Fit estimates the whole map from cells in index order. Without cells it gives the physical prior, which
// needs the transmitter, and whose level means something only if the transmit power is known.
func (e *Estimator) Fit(ctx context.Context, cells []radiomap.Observation) (*radiomap.Map, error) {
	if e.process == nil {
		e.process = e.newProcess(func(cell int) bool { return !e.indoors.Has(cell) })
	}
	m, refitted, err := e.process.Fit(ctx, cells)
	if err != nil {
		return nil, err
	}
	if refitted {
		e.model = e.describe(e.process)
		e.model.CrossValidatedRMSE, e.model.Scatterers = m.Model.CrossValidatedRMSE, e.scatterers(m)
	}
	m.Model = cloneModel(e.model)
	return m, nil
}

func (e *Estimator) newProcess(mapped func(cell int) bool) *spatialgp.Estimator {
	var level units.DBm
	if tx := e.site.Transmitter; tx != nil && tx.Power != nil {
		level = tx.Power.Add(tx.Frequency.GainAtOneMetre() - spreading*units.FromRatio(referenceM))
	}
	f := spatialgp.New(e.site.Grid, mapped, nil, level, e.pool)
	f.MayRefit, f.LendMap, f.KeepEvidence = e.MayRefit, e.LendMap, e.site.Member
	f.Renew = func(ctx context.Context, cells []radiomap.Observation) ([]spatialgp.Hypothesis, error) {
		return e.hypotheses(ctx, cells, e.others)
	}
	return f
}

// Covariance is that of the last map's errors at some cells, and the variance of a typical measurement.
// Before any fit it is the prior's.
func (e *Estimator) Covariance(ctx context.Context, cells []geo.Cell) (*mat.SymDense, float64, error) {
	if e.process == nil && e.site.Transmitter == nil {
		return nil, 0, errors.New("there is no fit")
	}
	if e.process == nil {
		if _, err := e.Fit(ctx, nil); err != nil {
			return nil, 0, err
		}
	}
	return e.process.Covariance(ctx, cells)
}

// Shrink frees what the next fit can soon work out again.
func (e *Estimator) Shrink() {
	if e.process != nil {
		e.process.Shrink()
	}
}

// hypotheses revises the site, and gives a hypothesis for each model that applies to it.
func (e *Estimator) hypotheses(ctx context.Context, cells []radiomap.Observation, others []Evidence) (all []spatialgp.Hypothesis, err error) {
	if err := e.revise(ctx, cells); err != nil {
		return nil, err
	}
	p, without := e.prior, e.without
	e.location, e.verdict = nil, verdict{}
	if located := e.revision.located; located != nil {
		var neighbours []locate.Neighbour
		for _, other := range others {
			neighbours = append(neighbours, other.site)
		}
		if located = located.Share(neighbours); p.positions != nil {
			p, without.Illumination = p.over(located), true
		}
		e.location = located.Location()
	} else {
		e.verdict = e.revision.sector.judge(others)
		if p, err = e.aim(ctx, e.verdict); err != nil {
			return nil, err
		}
	}
	e.models = modelsFor(e.site.Grid, without)
	models := e.models
	all = make([]spatialgp.Hypothesis, len(models))
	for i := 0; err == nil && i < len(all); i++ {
		all[i], err = p.hypothesis(&models[i], e.priors, others, e.without)
	}
	return all, err
}
