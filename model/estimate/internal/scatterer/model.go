package scatterer

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/estimate/internal/lasthop"
	"cgmap/model/estimate/internal/refine"
	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// reported is how many scatterers a model lists.
const reported = 24

// spreading is the exponent of a last hop's loss with distance.
const spreading = 2

// describer fills in what a model says of a cell.
type describer func(cell int, point *spatialgp.Point)

// describe gives all of a fit's model that needs no map.
func (e *Estimator) describe(f *spatialgp.Estimator) radiomap.Model {
	model := radiomap.Model{PathLossExponent: f.Coefficients()[1], Location: e.location}
	if e.verdict.certain() {
		model.Findings = append(model.Findings, e.revision.sector.finding(e.verdict))
	}
	for i, share := range f.Weights() {
		if share > 0 {
			model.Weights = append(model.Weights, radiomap.Weight{Model: e.models[i].name, Share: share})
		}
	}
	slices.SortStableFunc(model.Weights, func(a, b radiomap.Weight) int { return cmp.Compare(b.Share, a.Share) })
	if stated := e.site.Transmitter; stated != nil && e.location != nil {
		model.Findings = append(model.Findings, refine.Misplaced(stated.In(e.site.Grid.Frame), e.location.Position, e.location.RadiusM))
	}
	if g := e.revision.geometry; g != nil {
		model.Objective, model.Findings = g.Objective, append(model.Findings, g.Findings()...)
	}
	return model
}

// scatterers lists the fitted ones, and then those of the geometry that feed the most cells.
func (e *Estimator) scatterers(m *radiomap.Map) (all []radiomap.Scatterer) {
	p, positions := e.prior, map[int32]geo.Point{}
	firstFitted := int32(len(p.lit.Scatterers))
	if g := e.revision.geometry; g != nil {
		firstFitted -= int32(len(g.Scatterers))
		for i, s := range g.Scatterers {
			positions[firstFitted+int32(i)] = s.At
		}
	}
	// A model that does not trust the geometry names no scatterers, so the rays share out its map.
	follow := p.followRays
	if e.model.Weights[0].Model == Streets {
		follow = p.followPath
	}
	describe := func(cell int, point *spatialgp.Point) {
		c := p.lit.At(cell)
		follow(&c, point)
	}
	fed := map[int32]float64{}
	p.eachFeed(describe, m, func(_ int, _ geo.Point, f spatialgp.Feed) { fed[f.Scatterer] += f.Share })
	byCellsFed := func(a, b int32) int { return cmp.Or(cmp.Compare(fed[b], fed[a]), cmp.Compare(a, b)) }
	for _, scatterer := range slices.SortedFunc(maps.Keys(fed), byCellsFed) {
		if _, listed := positions[scatterer]; !listed && len(positions) < reported {
			positions[scatterer] = p.lit.Scatterers[scatterer]
		}
	}
	if len(positions) == 0 {
		return nil
	}
	responses, source := p.responses(describe, m, positions), p.sourceLevel(m)
	for _, scatterer := range slices.SortedFunc(maps.Keys(responses), byCellsFed) {
		all = append(all, radiomap.Scatterer{Position: positions[scatterer], SRC: responses[scatterer].decibels(source), Fitted: scatterer >= firstFitted})
	}
	return all
}

// sampleStride thins out the cells of a large grid, of which a summary needs no more than a sample.
func sampleStride(grid geo.Grid) int { return grid.Len()/50_000 | 1 }

// sourceLevel is the transmitter's fitted level at one metre, which SRCs are relative to.
func (p *prior) sourceLevel(m *radiomap.Map) units.DB {
	sum, weights := 0.0, math.SmallestNonzeroFloat64
	for cell := 0; cell < m.Grid.Len(); cell += sampleStride(m.Grid) {
		if m.Has(cell) {
			c, offset := p.lit.At(cell), p.lit.Offset(m.Grid.Centre(m.Grid.Cell(cell)))
			gain := units.DB(c.Rays.DB()) + illumination.Pattern(p.site.Transmitter.Antenna, offset) - spreading*units.FromRatio(max(offset.Norm(), 1))
			weight := 1.001 - c.Shaded.Float()
			sum, weights = sum+weight*(float64(m.PowerDBm[cell])-float64(gain)), weights+weight
		}
	}
	return units.DB(sum / weights)
}

// eachFeed visits the scatterers that feed the lowest layer's cells.
func (p *prior) eachFeed(describe describer, m *radiomap.Map, visit func(cell int, at geo.Point, f spatialgp.Feed)) {
	const leastShare = 0.01
	var point spatialgp.Point
	for cell := 0; cell < m.Grid.Cols*m.Grid.Rows; cell += sampleStride(m.Grid) {
		if c := p.lit.At(cell); c.Indoors || c.Indirect == 0 {
			continue
		}
		point = spatialgp.Point{At: m.Grid.Centre(m.Grid.Cell(cell))}
		describe(cell, &point)
		for _, f := range point.Feeds {
			if f.Scatterer != 0 && f.Share >= leastShare {
				visit(cell, point.At, f)
			}
		}
	}
}

const srcSectors = 12

// response sums a scatterer's SRC over the cells in each sector of azimuth.
type response struct {
	sum, cells [srcSectors]float64
}

// responses reads the SRCs off the map: a scatterer's share of a cell's power, over its path gain.
func (p *prior) responses(describe describer, m *radiomap.Map, positions map[int32]geo.Point) map[int32]*response {
	responses, sectors := map[int32]*response{}, lasthop.Sectors{Azimuths: srcSectors, Elevations: 1}
	p.eachFeed(describe, m, func(cell int, at geo.Point, f spatialgp.Feed) {
		from, listed := positions[f.Scatterer]
		if !listed {
			return
		}
		if responses[f.Scatterer] == nil {
			responses[f.Scatterer] = &response{}
		}
		r, sector := responses[f.Scatterer], sectors.Of(at.Sub(from))
		r.sum[sector] += f.Share * units.DB(m.PowerDBm[cell]).Ratio() / lasthop.PathGain(from, at, spreading)
		r.cells[sector]++
	})
	return responses
}

// decibels gives a sector that feeds no cell a finite SRC far below the strongest.
func (r *response) decibels(source units.DB) []units.DB {
	const silence = 1e-6
	means := make([]float64, srcSectors)
	for i, sum := range r.sum {
		means[i] = sum / max(r.cells[i], 1)
	}
	src, floor := make([]units.DB, srcSectors), silence*slices.Max(means)
	for i, mean := range means {
		src[i] = units.FromRatio(max(mean, floor)) - source
	}
	return src
}

func cloneModel(m radiomap.Model) radiomap.Model {
	m.Objective, m.Scatterers = slices.Clone(m.Objective), slices.Clone(m.Scatterers)
	m.Weights, m.Findings = slices.Clone(m.Weights), slices.Clone(m.Findings)
	if m.Location != nil {
		m.Location = new(*m.Location)
		m.Location.Region = slices.Clone(m.Location.Region)
	}
	for i := range m.Scatterers {
		m.Scatterers[i].SRC = slices.Clone(m.Scatterers[i].SRC)
	}
	return m
}
