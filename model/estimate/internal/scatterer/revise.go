package scatterer

import (
	"context"
	"slices"

	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/estimate/internal/locate"
	"cgmap/model/estimate/internal/refine"
	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

const (
	// trialCells is how many cells a change to the site is judged on.
	trialCells = 110
	// The site is checked from this many heard cells on, and again whenever they have grown by half.
	fewestToCheck, checkGrowth, searchGrowth = 15, 1.5, 1.2
	// fewestToRefine is how many it takes to correct the geometry.
	fewestToRefine = 30
	// A site that can be traced fewer times than this is taken as it is.
	fewestTrials = 8
	// Where the traced models trail by this much log evidence, too much is wrong for a few parameters to mend.
	hopeless = 12
)

// revision is what the measurements have shown of the site. It depends on no other transmitter.
type revision struct {
	// located is nil while the stated position stands.
	located *locate.Posterior
	// sector is nil unless a stated azimuth has been weighed.
	sector *sectorRecord
	// geometry is nil unless it differs from the stated one, or has a transmitter where none is stated.
	geometry *refine.Geometry

	// sample is of the cells at the last revision, and checked counts those heard at the last thorough one.
	sample  []radiomap.Observation
	checked int
}

func (r *revision) scatterers() []illumination.Source {
	if r.geometry == nil {
		return nil
	}
	return r.geometry.Scatterers
}

// revise brings the revision and the prior up to date with the cells, which are in index order.
func (e *Estimator) revise(ctx context.Context, cells []radiomap.Observation) (err error) {
	heard := 0
	for _, o := range cells {
		if !o.UpperBound {
			heard++
		}
	}
	sample := locate.Sample(e.site.Grid, cells, trialCells)
	if e.prior != nil && slices.Equal(sample, e.revision.sample) {
		return nil
	}
	if !e.continues(cells) {
		e.revision = revision{}
		if e.prior != nil && e.prior.revised {
			e.prior = nil
		}
	}
	// A revision that fails half way is not kept.
	r, p := e.revision, e.prior
	growth := checkGrowth
	if r.located != nil && heard < trialCells { // a search for the source needs the news
		growth = searchGrowth
	}
	thorough := heard >= fewestToCheck && float64(heard) >= growth*float64(r.checked)
	if r.sample = sample; thorough {
		r.checked = heard
	}
	if e.site.Transmitter != nil && (r.located == nil || thorough) {
		p, err = e.check(ctx, &r, cells, thorough && !e.without.Refinement)
	}
	if err == nil && (e.site.Transmitter == nil || r.located != nil) {
		p, err = e.place(ctx, &r, cells, thorough)
	}
	if err == nil {
		e.revision, e.prior = r, p
	}
	return err
}

// continues reports whether the cells are of the survey that was last revised.
func (e *Estimator) continues(cells []radiomap.Observation) bool {
	grid := e.site.Grid
	return !slices.ContainsFunc(e.revision.sample, func(was radiomap.Observation) bool {
		_, found := slices.BinarySearchFunc(cells, grid.Index(was.Cell), func(o radiomap.Observation, cell int) int { return grid.Index(o.Cell) - cell })
		return !found
	})
}

// stated is the prior of the site as it is described.
func (e *Estimator) stated(ctx context.Context) (*prior, error) {
	if e.prior != nil && !e.prior.revised {
		return e.prior, nil
	}
	return e.trace(ctx, e.site, nil)
}

func (e *Estimator) trace(ctx context.Context, s site.Site, scatterers []illumination.Source) (*prior, error) {
	detail := illumination.Full()
	detail.Sources = scatterers
	if e.without.Reflections {
		detail.Reflections = 0
	}
	if e.without.Illumination {
		s.Footprints = nil
	}
	p, err := newPrior(ctx, s, detail, e.pool)
	if err == nil && e.indoors == nil && len(s.Footprints) > 0 {
		e.indoors = p.lit.Indoors()
	}
	return p, err
}

// check tests the stated position, azimuth and geometry if thorough, and returns the prior that follows.
func (e *Estimator) check(ctx context.Context, r *revision, cells []radiomap.Observation, thorough bool) (*prior, error) {
	if !thorough && e.prior != nil {
		return e.prior, nil
	}
	p, err := e.stated(ctx)
	if err != nil || !thorough {
		return p, err
	}
	last := r.geometry
	if r.located != nil {
		last = nil
	}
	r.located, r.sector, r.geometry = nil, nil, nil
	rough, err := e.tryRough(ctx, p, r.sample)
	if err != nil {
		return nil, err
	}
	if err := e.checkPosition(ctx, r, p, rough, cells); err != nil || r.located != nil {
		return p, err
	}
	if r.sector, err = e.weighAzimuths(ctx, p, rough, r.sample); err != nil {
		return nil, err
	}
	if r.sector.judge(nil).wrong > 0.5 { // the geometry would be bent to make up for it
		return p, nil
	}
	return e.refine(ctx, r, p, last, rough, cells)
}

func (e *Estimator) traceRevised(ctx context.Context, g refine.Geometry) (p *prior, err error) {
	variants := g.Variants
	if variants == nil {
		variants = []site.Site{g.Site}
	}
	tracings := make([]*illumination.Site, len(variants))
	// The first comes last, since the prior that is kept must be of the tracing that the blend takes over.
	for i, s := range slices.Backward(variants) {
		if p, err = e.trace(ctx, s, g.Scatterers); err != nil {
			return nil, err
		}
		tracings[i] = p.lit
	}
	if len(tracings) > 1 {
		p.lit = illumination.Blend(tracings)
	}
	p.revised = true
	return p, nil
}

// tryRough fits the model that does not trust the geometry, and does trust the antenna's description.
func (e *Estimator) tryRough(ctx context.Context, p *prior, sample []radiomap.Observation) (*spatialgp.Trial, error) {
	models := modelsFor(e.site.Grid, Omissions{Illumination: true})
	m := &models[len(models)-1]
	h, err := p.hypothesis(m, e.priors, nil, e.without)
	if err != nil {
		return nil, err
	}
	if p.site.Transmitter.Antenna != nil {
		h.Trend[1+slices.Index(m.features, smoothPattern)] = spatialgp.Normal{Mean: patternShare, Deviation: 0.2}
		h.Sizes[spatialgp.Beam].MedianDB /= 2
	}
	return spatialgp.Try(ctx, e.site.Grid, h, sample)
}

// tryTraced fits both the models that trust the geometry, and returns the better fit.
func (e *Estimator) tryTraced(ctx context.Context, p *prior, g refine.Geometry, sample []radiomap.Observation) (*refine.Fit, error) {
	fit := &refine.Fit{Geometry: g, Lit: p.lit}
	for _, m := range propagationModels() {
		if !m.traced() {
			continue
		}
		h, err := p.hypothesis(&m, e.priors, nil, e.without)
		if err != nil {
			return nil, err
		}
		// Half a decibel either way is no reason to change a site.
		h.Sizes[spatialgp.Nugget] = spatialgp.Size{MedianDB: 0.5, Width: 0.1}
		trial, err := spatialgp.Try(ctx, e.site.Grid, h, sample)
		if err != nil {
			return nil, err
		}
		if fit.Trial == nil || trial.LogEvidence > fit.Trial.LogEvidence {
			fit.Trial, fit.ByRays = trial, m.name == Rays
		}
	}
	return fit, nil
}

// mostTrials is how often a site may be traced to correct it: about five seconds' worth on a desktop core.
func mostTrials(s site.Site) int {
	// The work is a cell's for each cell, and an eighth of that for each pair of walls within range.
	const budget, most, wallsInRange = 2.5e6, 48, 2000
	walls := 0.0
	for _, f := range s.Footprints {
		for _, ring := range f.Rings {
			walls += float64(len(ring))
		}
	}
	return int(min(budget/(float64(s.Grid.Len())+walls*min(walls, wallsInRange)/8), most))
}

func (e *Estimator) refiner(r *revision, cells []radiomap.Observation) *refine.Refiner {
	return &refine.Refiner{Cells: cells, Sample: r.sample, Trials: mostTrials(e.site), Try: func(ctx context.Context, g refine.Geometry) (*refine.Fit, error) {
		traced, err := e.traceRevised(ctx, g)
		if err != nil {
			return nil, err
		}
		return e.tryTraced(ctx, traced, g, r.sample)
	}}
}

// refine corrects a geometry that is nearly right, starting from the last correction if that still holds.
func (e *Estimator) refine(ctx context.Context, r *revision, p *prior, last *refine.Geometry, rough *spatialgp.Trial, cells []radiomap.Observation) (*prior, error) {
	refiner := e.refiner(r, cells)
	if r.checked < fewestToRefine || len(e.site.Footprints) == 0 || e.without.Illumination || e.without.Geometry || refiner.Trials < fewestTrials {
		return p, nil
	}
	start, err := e.tryTraced(ctx, p, refine.Geometry{}, r.sample)
	if err != nil || start.Trial.LogEvidence < rough.LogEvidence-hopeless && last == nil {
		return p, err
	}
	start.Geometry = refine.New(p.site)
	fit := start
	if last != nil {
		g := *last
		g.Variants = nil
		resumed, err := refiner.Try(ctx, g)
		if err != nil {
			return nil, err
		}
		if resumed.Score() > start.Score() {
			fit = resumed
		}
	}
	fit, err = refiner.Refine(ctx, fit)
	if err != nil || !fit.Beats(start.Trial) || !fit.Beats(rough) || fit.Trial.LogEvidence < rough.LogEvidence {
		return p, err
	}
	r.geometry = &fit.Geometry
	return e.traceRevised(ctx, fit.Geometry)
}
