package spatialgp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// Estimator keeps the map of one grid up to date. It is not safe for concurrent use.
type Estimator struct {
	// MayRefit, if set, is asked when a refit is due. If it says no, an update is made instead.
	MayRefit func() bool
	// LendMap makes Fit return its own values, which neither it nor the caller then changes.
	LendMap bool
	// KeepEvidence makes each full fit work out its Evidence.
	KeepEvidence bool
	// Renew, if set, gives each full fit its hypotheses.
	Renew func(context.Context, []radiomap.Observation) ([]Hypothesis, error)

	tiling     tiling
	outdoors   func(cell int) bool
	hypotheses []Hypothesis
	pool       work.Pool
	// The level that the hypotheses' means are relative to, while nothing is measured.
	priorLevelDB float64

	fit *fit // nil until a fit is complete
	// learned is each hypothesis's last variances, from which the next fit starts.
	learned               []variances
	evidence              []Evidence
	weights, coefficients []float64
}

// fit is the state that a full fit builds and updates then change.
type fit struct {
	tiling     tiling
	outdoors   func(cell int) bool
	tree       *tree // nil after Shrink, when kept has its data
	kept       []keptDatum
	posteriors []*posterior // those with weight
	// typicalNoise is the median of 1/looks.
	typicalNoise   float64
	crossValidated units.DB
	result         *radiomap.Map
	// fitted counts the cells at the full fit, and drift how many cells' worth have changed since.
	fitted int
	drift  float64
	// stale is, per tile, how much news it has not yet been shown.
	stale []float64
}

// New returns an estimator for the cells that are outdoors or measured. priorLevel matters only
// to a fit without cells.
func New(grid geo.Grid, outdoors func(cell int) bool, hypotheses []Hypothesis, priorLevel units.DBm, pool work.Pool) *Estimator {
	return &Estimator{tiling: newTiling(grid), outdoors: outdoors, hypotheses: hypotheses, priorLevelDB: float64(priorLevel), pool: pool}
}

// Evidence is that of the last full fit, for each hypothesis. It is nil unless KeepEvidence is set and a cell was heard.
func (e *Estimator) Evidence() []Evidence { return e.evidence }

// Learn fits the hypotheses to the cells, in index order, and makes no map.
func (e *Estimator) Learn(ctx context.Context, cells []radiomap.Observation) ([]Evidence, error) {
	e.KeepEvidence = true
	_, err := e.learn(ctx, dataOf(e.tiling.grid, cells))
	return e.evidence, err
}

func dataOf(grid geo.Grid, cells []radiomap.Observation) []datum {
	data := make([]datum, len(cells))
	for i, o := range cells {
		data[i] = datum{Observation: o, cell: grid.Index(o.Cell), at: grid.Centre(o.Cell)}
	}
	return data
}

// Fit returns the map for all the cells measured so far, in index order. It refits everything if
// they differ much from the last full fit's, and reports so; otherwise it updates the tiles they affect.
func (e *Estimator) Fit(ctx context.Context, cells []radiomap.Observation) (m *radiomap.Map, refitted bool, err error) {
	data := dataOf(e.tiling.grid, cells)
	// A fit that fails half way is not kept.
	f := e.fit
	e.fit = nil
	f.expand()
	if changes, small := f.compare(data, e.MayRefit); small {
		if e.LendMap {
			f.result = copyOf(f.result)
		}
		err = f.update(ctx, data, changes, e.pool)
	} else {
		refitted = true
		f, err = e.refit(ctx, cells, data)
	}
	if err != nil {
		return nil, false, err
	}
	e.fit = f
	m = new(*f.result)
	if !e.LendMap {
		m = copyOf(m)
	}
	m.Model.CrossValidatedRMSE = f.crossValidated
	return m, refitted, nil
}

func copyOf(m *radiomap.Map) *radiomap.Map {
	return &radiomap.Map{Grid: m.Grid, PowerDBm: slices.Clone(m.PowerDBm), SigmaDB: slices.Clone(m.SigmaDB)}
}

func (e *Estimator) refit(ctx context.Context, cells []radiomap.Observation, data []datum) (_ *fit, err error) {
	if e.Renew != nil {
		if e.hypotheses, err = e.Renew(ctx, cells); err != nil {
			return nil, err
		}
	}
	f, err := e.learn(ctx, data)
	if err != nil {
		return nil, err
	}
	f.crossValidate()
	f.result, f.stale = radiomap.New(e.tiling.grid), make([]float64, e.tiling.len())
	all := make([]int, e.tiling.len())
	for tile := range all {
		all[tile] = tile
	}
	return f, f.predict(ctx, all, e.pool)
}

// learn fits and weighs the hypotheses.
func (e *Estimator) learn(ctx context.Context, data []datum) (_ *fit, err error) {
	f := &fit{tiling: e.tiling, outdoors: e.outdoors, tree: newTree(data), fitted: len(data), typicalNoise: 1}
	// A data sheet's EIRP and an uncalibrated antenna leave the level this unsure.
	const priorLevelSpreadDB = 6
	base := prior{grid: e.tiling.grid, passes: passDirection(data), levelDB: e.priorLevelDB, levelSpread: priorLevelSpreadDB}
	if len(data) > 0 {
		noise := make([]float64, len(data))
		for i, d := range data {
			noise[i] = 1 / d.Looks
		}
		f.typicalNoise, base.levelSpread = median(noise), unknownLevelDB
	}
	wanted := e.KeepEvidence && slices.ContainsFunc(data, func(d datum) bool { return !d.UpperBound })
	all := make([]*posterior, len(e.hypotheses))
	for i := range all {
		all[i] = &posterior{prior: base, variances: e.hypotheses[i].Sizes.medians()}
		all[i].Hypothesis = &e.hypotheses[i]
		if len(e.learned) == len(all) {
			all[i].variances = e.learned[i]
		}
	}
	if f.posteriors, err = e.screen(ctx, f.tree, all); err != nil {
		return nil, err
	}
	if err := e.each(ctx, f.posteriors, func(p *posterior, step func() error) error { return p.fit(f.tree, wanted, step) }); err != nil {
		return nil, err
	}
	f.weigh()
	e.learned, e.weights, e.coefficients, e.evidence = make([]variances, len(all)), make([]float64, len(all)), f.posteriors[0].unscaled(), nil
	for i, p := range all {
		e.learned[i], e.weights[i] = p.likeliest, p.weight
		if wanted {
			p.evidence.Weight = p.weight
			e.evidence = append(e.evidence, p.evidence)
		}
	}
	return f, nil
}

// each fits some posteriors side by side.
func (e *Estimator) each(ctx context.Context, all []*posterior, fit func(p *posterior, step func() error) error) error {
	return e.pool.Each(ctx, "fitting", len(all), func(worker, i int) error {
		if worker > 0 {
			return fit(all[i], ctx.Err)
		}
		return fit(all[i], func() error { return e.pool.Step(ctx, "fitting", i, len(all)) })
	})
}

// screen tries the hypotheses on a sample of a large survey, and returns those that still have a chance.
func (e *Estimator) screen(ctx context.Context, t *tree, all []*posterior) ([]*posterior, error) {
	const sample, hopeless = 80, 20 // cells, and the log evidence by which one trails the best
	if len(all) == 1 || len(t.data) < 2*sample {
		return slices.Clone(all), nil
	}
	runs := [][]int{t.spread(sample)}
	err := e.each(ctx, all, func(p *posterior, step func() error) error {
		trial := *p
		trial.startReadings(t.data)
		_, err := trial.learnFrom(t.data, runs, false, step)
		p.logEvidence, p.variances, p.likeliest = trial.logEvidence, trial.variances, trial.variances
		return err
	})
	best := slices.MaxFunc(all, func(a, b *posterior) int { return cmp.Compare(a.logEvidence, b.logEvidence) })
	return slices.DeleteFunc(slices.Clone(all), func(p *posterior) bool { return p.logEvidence < best.logEvidence-hopeless }), err
}

// weigh shares the weight among the posteriors, and drops those with next to none.
func (f *fit) weigh() {
	// Every hypothesis is somewhat wrong, so raw evidence would choose among them too eagerly,
	// above all from a few cells that may lie side by side.
	const negligible = 0.02
	temperature := 1.5 + 12/float64(f.fitted+1)
	score := func(p *posterior) float64 { return p.LogPrior + p.logEvidence/temperature }
	slices.SortStableFunc(f.posteriors, func(a, b *posterior) int { return cmp.Compare(score(b), score(a)) })
	best, sum := score(f.posteriors[0]), 0.0
	for _, p := range f.posteriors {
		// Subtracting, not cutting, keeps the map continuous in the data.
		p.weight = max(math.Exp(score(p)-best)-negligible, 0)
		sum += p.weight
	}
	f.posteriors = slices.DeleteFunc(f.posteriors, func(p *posterior) bool { return p.weight == 0 })
	for _, p := range f.posteriors {
		p.weight /= sum
	}
}

func (f *fit) crossValidate() {
	const fewest = 5
	sum, count := 0.0, 0
	for i, d := range f.posteriors[0].checked {
		miss := float64(f.tree.data[d].Power)
		for _, p := range f.posteriors {
			miss -= p.weight * p.floor.measured(p.heldOut[i]).mean
		}
		if !f.tree.data[d].UpperBound {
			sum, count = sum+miss*miss, count+1
		}
	}
	if count >= fewest {
		f.crossValidated = units.DB(math.Sqrt(sum / float64(count)))
	}
}

// Weights are the hypotheses' shares of the last full fit.
func (e *Estimator) Weights() []float64 { return e.weights }

// Coefficients are the trend's of the hypothesis with the most weight, in the order of its features. The level's is of no use.
func (e *Estimator) Coefficients() []float64 { return e.coefficients }
