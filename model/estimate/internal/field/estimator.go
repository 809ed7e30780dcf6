package field

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// Estimator keeps the map of one grid up to date. It is not safe for concurrent use.
type Estimator struct {
	// MayRefit, if set, is asked when a refit is due. If it says no, an update is made instead.
	MayRefit func() bool

	tiling     tiling
	outdoors   func(cell int) bool
	hypotheses []Hypothesis
	progress   work.Progress
	// The level that the hypotheses' means are relative to, while nothing is measured.
	priorLevelDB float64

	fit *fit // nil until a fit is complete
	// learned is each hypothesis's last variances, from which the next fit starts.
	learned []variances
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
	stale   []float64
	scratch local
}

// New returns an estimator for the cells that are outdoors or measured. priorLevel matters only
// to a fit without cells.
func New(grid geo.Grid, outdoors func(cell int) bool, hypotheses []Hypothesis, priorLevel units.DBm, progress work.Progress) *Estimator {
	e := &Estimator{tiling: newTiling(grid), outdoors: outdoors, hypotheses: hypotheses, priorLevelDB: float64(priorLevel), progress: progress}
	for i := range hypotheses {
		e.learned = append(e.learned, hypotheses[i].Sizes.medians())
	}
	return e
}

// Fit returns the map for all the cells measured so far, in index order. It refits everything if
// they differ much from the last full fit's, and reports so; otherwise it updates the tiles they affect.
func (e *Estimator) Fit(ctx context.Context, cells []radiomap.Observation) (m *radiomap.Map, refitted bool, err error) {
	grid := e.tiling.grid
	data := make([]datum, len(cells))
	for i, o := range cells {
		data[i] = datum{Observation: o, cell: grid.Index(o.Cell), at: grid.Centre(o.Cell)}
	}
	// A fit that fails half way is not kept.
	f := e.fit
	e.fit = nil
	f.expand()
	if changes, small := f.compare(data, e.MayRefit); small {
		err = f.update(ctx, data, changes, e.progress)
	} else {
		refitted = true
		f, err = e.refit(ctx, data)
	}
	if err != nil {
		return nil, false, err
	}
	e.fit = f
	m = &radiomap.Map{Grid: grid, PowerDBm: slices.Clone(f.result.PowerDBm), SigmaDB: slices.Clone(f.result.SigmaDB)}
	m.Model.CrossValidatedRMSE = f.crossValidated
	return m, refitted, nil
}

func (e *Estimator) refit(ctx context.Context, data []datum) (*fit, error) {
	f := &fit{
		tiling: e.tiling, outdoors: e.outdoors, tree: newTree(data), fitted: len(data), typicalNoise: 1,
		result: radiomap.New(e.tiling.grid), stale: make([]float64, e.tiling.len()),
	}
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
	for i := range e.hypotheses {
		p := &posterior{prior: base, variances: e.learned[i]}
		p.Hypothesis = &e.hypotheses[i]
		if err := p.fit(f.tree, func() error { return e.progress.Step(ctx, "fitting", i, len(e.hypotheses)) }); err != nil {
			return nil, err
		}
		f.posteriors = append(f.posteriors, p)
	}
	for i, p := range f.posteriors {
		e.learned[i] = p.variances
		// Sizes learned from few cells are unsure themselves, which widens every interval.
		floats.Scale(1+5/float64(len(data)+10), p.variances[:])
	}
	f.weigh()
	f.crossValidate()
	all := make([]int, e.tiling.len())
	for tile := range all {
		all[tile] = tile
	}
	return f, f.predict(ctx, all, e.progress)
}

// weigh shares the weight among the posteriors, and drops those with next to none.
func (f *fit) weigh() {
	// Every hypothesis is somewhat wrong, so raw evidence would choose among them too eagerly,
	// above all from a few cells that may lie side by side.
	const negligible = 0.02
	temper := 1.5 + 12/float64(f.fitted+1)
	score := func(p *posterior) float64 { return p.logEvidence / temper }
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
		p.tiles = make([][]estimate, f.tiling.len())
	}
}

func (f *fit) crossValidate() {
	const fewest = 5
	sum, count := 0.0, 0
	for i, d := range f.posteriors[0].checked {
		miss := float64(f.tree.data[d].Power)
		for _, p := range f.posteriors {
			miss -= p.weight * p.heldOut[i].mean
		}
		if !f.tree.data[d].UpperBound {
			sum, count = sum+miss*miss, count+1
		}
	}
	if count >= fewest {
		f.crossValidated = units.DB(math.Sqrt(sum / float64(count)))
	}
}

// Leader is the hypothesis with the most weight in the last fit.
type Leader struct {
	Hypothesis *Hypothesis
	// Coefficients are the trend's, in the order of the features, but for the level's.
	Coefficients []float64
	Refinement   Refinement
}

// Leader describes the last fit, which must have succeeded.
func (e *Estimator) Leader() Leader {
	p := e.fit.posteriors[0]
	coefficients := make([]float64, len(p.Trend))
	for k, prior := range p.Trend {
		coefficients[k] = prior.Mean + prior.Deviation*p.coefficients[k]
	}
	return Leader{p.Hypothesis, coefficients, p.refinement}
}
