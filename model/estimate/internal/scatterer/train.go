package scatterer

import (
	"context"
	"fmt"
	"math"
	"slices"

	"cgmap/model/estimate/internal/pooling"
	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/radiomap"
)

// Example is a transmitter to learn the priors from. Its estimator keeps the site's tracing.
type Example struct {
	Estimator *Estimator
	Cells     []radiomap.Observation // in index order
	Held      []radiomap.Observation // cells that Predict is to estimate; it uses only their places
}

// Train learns one model's priors from places of one or more transmitters each, by empirical Bayes.
// It starts from physics alone. Each round fits every transmitter under the priors so far, and then
// the priors to what those fits say.
func Train(ctx context.Context, model string, places [][]Example, pool work.Pool) (ModelPriors, error) {
	const rounds = 6
	models := propagationModels()
	i := slices.IndexFunc(models, func(m propagationModel) bool { return m.name == model })
	if i < 0 {
		return ModelPriors{}, fmt.Errorf("there is no model %q", model)
	}
	m, priors, examples := &models[i], Priors{}, slices.Concat(places...)
	startTrend, startSizes := priors.of(m)
	err := pool.Each(ctx, "tracing", len(examples), func(_, i int) error {
		e := examples[i].Estimator
		e.priors, e.without, e.revision = priors, Omissions{Geometry: true}, revision{}
		return e.revise(ctx, examples[i].Cells)
	})
	if err != nil {
		return ModelPriors{}, err
	}
	var sectors [][]Evidence // for each example, those of its place
	for _, place := range places {
		var all []Evidence
		for _, x := range place {
			all = append(all, Evidence{sector: x.Estimator.revision.sector})
		}
		sectors = append(sectors, slices.Repeat([][]Evidence{all}, len(place))...)
	}
	for range rounds {
		evidence := make([]spatialgp.Evidence, len(examples))
		err := pool.Each(ctx, "fitting", len(examples), func(_, i int) (err error) {
			evidence[i], err = examples[i].evidence(ctx, m, priors, sectors[i])
			return err
		})
		if err != nil {
			return ModelPriors{}, err
		}
		trends, sizes := make([][]pooling.Likelihood, len(places)), make([][]pooling.Likelihood, len(places))
		for p, place := range places {
			for _, e := range evidence[:len(place)] {
				trends[p], sizes[p] = append(trends[p], e.Trend), append(sizes[p], e.LogSizes)
			}
			evidence = evidence[len(place):]
		}
		var next ModelPriors
		if next.Trend, err = fitNamed(startTrend, trends, func(k int) string { return featureTable[m.features[k]].name }); err != nil {
			return next, err
		}
		if next.LogSizes, err = fitNamed(startSizes, sizes, func(k int) string { return m.terms[k].String() }); err != nil {
			return next, err
		}
		priors[model] = next
	}
	return priors[model], nil
}

func (x Example) evidence(ctx context.Context, m *propagationModel, priors Priors, others []Evidence) (spatialgp.Evidence, error) {
	e := x.Estimator
	// A wrong record in the data would otherwise be learned as the nature of antennas.
	p := e.prior.turnedBy(e.revision.sector.judge(others))
	h, err := p.hypothesis(m, priors, nil, e.without)
	if err != nil {
		return spatialgp.Evidence{}, err
	}
	all, err := spatialgp.New(e.site.Grid, nil, []spatialgp.Hypothesis{h}, 0, work.Pool{}).Learn(ctx, x.Cells)
	if err != nil {
		return spatialgp.Evidence{}, err
	}
	return all[0], nil
}

func fitNamed(start []pooling.Prior, places [][]pooling.Likelihood, name func(k int) string) (map[string]pooling.Prior, error) {
	fitted, err := pooling.Fit(start, places)
	round := func(x float64) float64 { return math.Round(x*1000) / 1000 }
	named := map[string]pooling.Prior{}
	for k, p := range fitted {
		named[name(k)] = pooling.Prior{Mean: round(p.Mean), Place: round(p.Place), Own: round(p.Own)}
	}
	return named, err
}

// Predict maps the held cells of one place's transmitters under some priors, as a fit of that network would.
func Predict(ctx context.Context, priors Priors, place []Example, without Omissions, pool work.Pool) ([]*radiomap.Map, error) {
	evidence, maps, estimators := make([]Evidence, len(place)), make([]*radiomap.Map, len(place)), make([]*Estimator, len(place))
	err := pool.Each(ctx, "learning", len(place), func(_, i int) (err error) {
		e := place[i].Estimator
		if e.site.Transmitter != nil {
			if e.prior, err = e.stated(ctx); err != nil {
				return err
			}
		}
		estimators[i] = &Estimator{site: e.site, priors: priors, without: without, prior: e.prior, indoors: e.indoors}
		if !without.Sharing {
			evidence[i], err = estimators[i].Learn(ctx, place[i].Cells)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return maps, pool.Each(ctx, "mapping", len(place), func(_, i int) (err error) {
		e, wanted := estimators[i], map[int]bool{}
		for _, o := range place[i].Held {
			wanted[e.site.Grid.Index(o.Cell)] = true
		}
		e.Share(slices.Delete(slices.Clone(evidence), i, i+1))
		e.process = e.newProcess(func(cell int) bool { return wanted[cell] })
		maps[i], err = e.Fit(ctx, place[i].Cells)
		return err
	})
}
