package scatterer

import (
	"context"

	"cgmap/model/estimate/internal/locate"
	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/radiomap"
)

// Evidence is what one transmitter's cells say of its place. The zero value says nothing.
type Evidence struct {
	models map[string]spatialgp.Evidence
	site   locate.Neighbour
	sector *sectorRecord
}

// Learn gives what the cells say of the place, without making a map or changing that of these cells.
func (e *Estimator) Learn(ctx context.Context, cells []radiomap.Observation) (Evidence, error) {
	_, evidence, err := e.learn(ctx, cells, nil)
	return evidence, err
}

// FitModel gives the model that a Fit of the cells would have, but for what is read off the map.
func (e *Estimator) FitModel(ctx context.Context, cells []radiomap.Observation) (radiomap.Model, error) {
	f, _, err := e.learn(ctx, cells, e.others)
	if err != nil {
		return radiomap.Model{}, err
	}
	return e.describe(f), nil
}

func (e *Estimator) learn(ctx context.Context, cells []radiomap.Observation, others []Evidence) (*spatialgp.Estimator, Evidence, error) {
	hypotheses, err := e.hypotheses(ctx, cells, others)
	if err != nil {
		return nil, Evidence{}, err
	}
	f := spatialgp.New(e.site.Grid, nil, hypotheses, 0, e.pool)
	all, err := f.Learn(ctx, cells)
	return f, e.named(all), err
}

// Evidence is that of the last full fit of a network's transmitter.
func (e *Estimator) Evidence() Evidence {
	if e.process == nil {
		return Evidence{}
	}
	return e.named(e.process.Evidence())
}

func (e *Estimator) named(all []spatialgp.Evidence) Evidence {
	if all == nil {
		return Evidence{}
	}
	evidence := Evidence{models: map[string]spatialgp.Evidence{}, sector: e.revision.sector}
	for i, m := range e.models {
		if e.prior.positions == nil {
			evidence.models[m.name] = all[i]
		}
	}
	if e.revision.located != nil {
		evidence.site = e.revision.located.Neighbour()
	} else {
		evidence.site = locate.Known(e.prior.lit.Scatterers[0], e.prior.boresight)
	}
	return evidence
}

// Share gives the next full fit the evidence of the place's other transmitters.
func (e *Estimator) Share(others []Evidence) { e.others = others }
