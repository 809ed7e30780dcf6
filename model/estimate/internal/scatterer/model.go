package scatterer

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"cgmap/model/estimate/internal/field"
	"cgmap/model/estimate/internal/scatter"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// reported is how many scatterers a model lists.
const reported = 24

// summarise describes a fit by its freed scatterers and those that feed the most cells.
func (p *prior) summarise(leader field.Leader, m *radiomap.Map) radiomap.Model {
	model := m.Model
	model.PathLossExponent = leader.Coefficients[byDistance]

	positions := map[int32]geo.Point{}
	if r, refined := leader.Refinement.(*refinement); refined {
		model.Objective = r.objective
		for _, f := range r.freed {
			positions[f.scatterer] = f.position()
		}
	}
	describe := leader.Hypothesis.Describe
	if leader.Hypothesis.Sizes[field.Response].MedianDB == 0 {
		// A hypothesis that doubts the geometry names no scatterers, so the rays share out its map.
		describe = p.describeRays
	}
	fed := map[int32]float64{}
	p.eachFeed(describe, m, func(_ int, _ geo.Point, f field.Feed) { fed[f.Scatterer] += f.Share })
	byCellsFed := func(a, b int32) int { return cmp.Or(cmp.Compare(fed[b], fed[a]), cmp.Compare(a, b)) }
	for _, scatterer := range slices.SortedFunc(maps.Keys(fed), byCellsFed) {
		if _, listed := positions[scatterer]; !listed && len(positions) < reported {
			positions[scatterer] = p.lit.Scatterers[scatterer]
		}
	}
	responses, source := p.responses(describe, m, positions), p.sourceLevel(m)
	for _, scatterer := range slices.SortedFunc(maps.Keys(responses), byCellsFed) {
		model.Scatterers = append(model.Scatterers, radiomap.Scatterer{Position: positions[scatterer], SRC: responses[scatterer].decibels(source)})
	}
	return model
}

// sourceLevel is the transmitter's fitted level at one metre, which SRCs are relative to.
func (p *prior) sourceLevel(m *radiomap.Map) units.DB {
	sum, weights := 0.0, math.SmallestNonzeroFloat64
	for cell, c := range p.cells {
		if m.Has(cell) {
			weight := float64(p.lit.Cells[cell].Clear) + faintest
			sum, weights = sum+weight*float64(m.PowerDBm[cell]+spreading*c.distance-c.rays), weights+weight
		}
	}
	return units.DB(sum / weights)
}

// eachFeed visits the scatterers that feed the lowest layer's cells.
func (p *prior) eachFeed(describe describer, m *radiomap.Map, visit func(cell int, at geo.Point, f field.Feed)) {
	const leastShare = 0.01
	var point field.Point
	for cell := range m.Grid.Cols * m.Grid.Rows {
		if p.lit.Cells[cell].Indoors {
			continue
		}
		point = field.Point{At: m.Grid.Centre(m.Grid.Cell(cell))}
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
	responses, sectors := map[int32]*response{}, scatter.Sectors{Azimuths: srcSectors, Elevations: 1}
	p.eachFeed(describe, m, func(cell int, at geo.Point, f field.Feed) {
		from, listed := positions[f.Scatterer]
		if !listed {
			return
		}
		if responses[f.Scatterer] == nil {
			responses[f.Scatterer] = &response{}
		}
		r, sector := responses[f.Scatterer], sectors.Of(at.Sub(from))
		r.sum[sector] += f.Share * units.DB(m.PowerDBm[cell]).Ratio() / scatter.PathGain(from, at, spreading)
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
	for i := range m.Scatterers {
		m.Scatterers[i].SRC = slices.Clone(m.Scatterers[i].SRC)
	}
	return m
}
