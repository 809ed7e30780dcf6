// Package paper is the method of Sun, Zhu, Xu and Zhang, "Channel Gain Map Reconstruction Based on
// Virtual Scatterer Model", with its two scatterer baselines. docs/paper.md gives the choices
// that the paper leaves open.
package paper

import (
	"context"
	"math"

	"cgmap/model/estimate/internal/lasthop"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// Variant selects the method or one of its baselines.
type Variant int

// The variants.
const (
	// Proposed adds scatterers progressively, moves them, and infers unmeasured sectors.
	Proposed Variant = iota
	// KPSM keeps one scatterer at each building's centre, and infers unmeasured sectors.
	KPSM
	// ISSM keeps one scatterer at each building's centre, with coarse, independent sectors.
	ISSM
)

// exponent is α, which the paper takes as known. Every last hop is a line of sight.
const exponent = 2

// sectors is the division of directions for a number of measured cells.
func (v Variant) sectors(cells int) lasthop.Sectors {
	fine := lasthop.Sectors{Azimuths: 24, Elevations: 9}
	if v != ISSM {
		return fine
	}
	// Independent sectors each need a measurement, and a source sees only some of the cells.
	const cellsPerSector = 5
	return lasthop.Sectors{Azimuths: min(max(cells/cellsPerSector, 1), fine.Azimuths), Elevations: 1}
}

// Estimator fits maps of one site. It keeps the site's visibility between fits.
type Estimator struct {
	variant  Variant
	site     site.Site
	progress work.Progress
	scene    *scene
}

// New returns an estimator for a site, which must have a transmitter.
func New(variant Variant, s site.Site, progress work.Progress) *Estimator {
	return &Estimator{variant: variant, site: s, progress: progress}
}

// Fit estimates the map from at least one cell, and its error by fitting again with cells held out.
func (e *Estimator) Fit(ctx context.Context, cells []radiomap.Observation) (*radiomap.Map, error) {
	if e.scene == nil {
		e.scene = newScene(e.site)
	}
	if err := e.scene.trace(ctx, e.progress); err != nil {
		return nil, err
	}
	v, err := e.fit(ctx, cells)
	if err != nil {
		return nil, err
	}
	f, spread := v.whole(), newSpread(v, cells)

	grid := e.site.Grid
	m := radiomap.New(grid)
	m.Model = e.describe(f)
	m.Model.CrossValidatedRMSE = spread.crossValidated
	put := func(index int) {
		m.PowerDBm[index] = float32(f.predict(index))
		m.SigmaDB[index] = float32(spread.at(grid.Centre(grid.Cell(index))))
	}
	for index := range grid.Len() {
		if index%cellsPerStep == 0 {
			if err := e.progress.Step(ctx, "drawing the map", index, grid.Len()); err != nil {
				return nil, err
			}
		}
		if !e.scene.built.Indoors(grid.Centre(grid.Cell(index))) {
			put(index)
		}
	}
	for _, o := range cells {
		put(grid.Index(o.Cell))
	}
	return m, nil
}

// fit estimates every parameter of the model, from all the cells and in each fold.
func (e *Estimator) fit(ctx context.Context, cells []radiomap.Observation) (*validated, error) {
	v := newValidated(cells, func(shown []radiomap.Observation) *fit {
		f := newFit(e.scene, e.variant.sectors(len(shown)), shown)
		f.independent = e.variant == ISSM
		f.step = func(round int) error { return e.progress.Step(ctx, "fitting scatterers", round, maxRounds) }
		return f
	})
	var err error
	if e.variant == Proposed {
		v, err = grow(v)
	} else {
		v, err = v.after((*fit).fixAtCentres)
	}
	if err != nil {
		return nil, err
	}
	return v, v.whole().completeSectors()
}

// describe lists the scatterers that carry power. Their SRCs are relative to the transmitter's
// power, or to its fitted level where that is unknown.
func (e *Estimator) describe(f *fit) radiomap.Model {
	const silent units.DB = -150
	reference := f.scales[transmitter]
	if tx := e.site.Transmitter; tx.Power != nil && tx.Frequency > 0 {
		reference = float64(tx.Power.Add(tx.Frequency.GainAtOneMetre()).MilliWatt())
	}
	model := radiomap.Model{PathLossExponent: exponent, Objective: f.history}
	for _, s := range f.sources {
		if s.origin == transmitter || s.src == nil {
			continue
		}
		// The SRC depends on elevation too: report it for cells of the lowest layer at this range.
		const rangeM = 50
		out := radiomap.Scatterer{Position: s.position, Fitted: true}
		for i := range f.sectors.Azimuths {
			east, north := math.Sincos(2 * math.Pi * (float64(i) + 0.5) / float64(f.sectors.Azimuths))
			sector := f.sectors.Of(geo.Point{X: rangeM * east, Y: rangeM * north, Z: e.site.Grid.HeightsM[0] - s.position.Z})
			out.SRC = append(out.SRC, max(units.FromRatio(s.src[sector]/reference), silent))
		}
		model.Scatterers = append(model.Scatterers, out)
	}
	return model
}
