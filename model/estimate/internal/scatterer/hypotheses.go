package scatterer

import (
	"math"

	"cgmap/model/estimate/internal/field"
	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/estimate/internal/scatter"
	"cgmap/model/geo"
)

// The trend's features, after the level.
const (
	byDistance = 1 + iota // −10 log10 of the distance; its coefficient is the path loss exponent
	byRays
	byPath
	byPattern
	byCrossed
	byShade     // the share of the cell out of sight
	byScattered // the share of its power that is diffuse, or in the path account comes over a roof
	byReflected
	features
)

// account is a hypothesis's priors.
type account struct {
	logPrior float64
	trend    [features]field.Normal
	sizes    field.Sizes
}

var (
	rays = account{
		trend: [features]field.Normal{
			byDistance: {Mean: 2.05, Deviation: 0.15}, byRays: {Mean: 1, Deviation: 0.1}, byPath: {Mean: 0, Deviation: 0.08}, byPattern: {Mean: 0, Deviation: 0.2}, byCrossed: {Mean: 0, Deviation: 0.7},
			byShade: {Mean: 0, Deviation: 1.5}, byScattered: {Mean: 0, Deviation: 3}, byReflected: {Mean: 0, Deviation: 2},
		},
		sizes: field.Sizes{
			field.Reading: {MedianDB: 0.7, Width: 1}, field.Own: {MedianDB: 0.5, Width: 0.7}, field.Edge: {MedianDB: 1.5, Width: 0.5},
			field.Near: {MedianDB: 0.7, Width: 0.7}, field.Middle: {MedianDB: 0.7, Width: 0.7},
			field.Lobes: {MedianDB: 0.5, Width: 0.7}, field.Beam: {MedianDB: 0.7, Width: 1},
			field.Shadowing: {MedianDB: 1.5, Width: 0.6}, field.Departure: {MedianDB: 0.7, Width: 0.6}, field.Response: {MedianDB: 2, Width: 0.6},
		},
	}
	streets = account{
		trend: [features]field.Normal{
			byDistance: {Mean: 2.55, Deviation: 0.15}, byRays: {Mean: 0, Deviation: 0.03}, byPath: {Mean: 0.93, Deviation: 0.08}, byPattern: {Mean: 0, Deviation: 0.2}, byCrossed: {Mean: 0, Deviation: 0.7},
			byShade: {Mean: 0, Deviation: 0.7}, byScattered: {Mean: 0, Deviation: 1.5}, byReflected: {Mean: 0, Deviation: 0.3},
		},
		sizes: field.Sizes{
			field.Reading: {MedianDB: 0.15, Width: 1.2}, field.Own: {MedianDB: 0.1, Width: 0.7}, field.Edge: {MedianDB: 1, Width: 0.5},
			field.Near: {MedianDB: 0.1, Width: 0.7}, field.Middle: {MedianDB: 0.1, Width: 0.7},
			field.Lobes: {MedianDB: 0.1, Width: 0.7}, field.Beam: {MedianDB: 0.2, Width: 1.2},
			field.Shadowing: {MedianDB: 1.5, Width: 0.6}, field.Departure: {MedianDB: 1, Width: 0.6}, field.Response: {MedianDB: 0.7, Width: 0.6},
		},
	}
	doubt = account{
		trend: [features]field.Normal{
			byDistance: {Mean: 2.8, Deviation: 0.6}, byRays: {Mean: 0.03, Deviation: 0.08}, byPath: {Mean: 0.3, Deviation: 0.25}, byPattern: {Mean: 0.65, Deviation: 0.25}, byCrossed: {Mean: -2, Deviation: 2.5},
			byShade: {Mean: 0, Deviation: 1.5},
		},
		sizes: field.Sizes{
			field.Reading: {MedianDB: 1.5, Width: 0.9}, field.Own: {MedianDB: 1.5, Width: 0.5}, field.Edge: {MedianDB: 0.7, Width: 0.7},
			field.Near: {MedianDB: 3.5, Width: 0.5}, field.Middle: {MedianDB: 3.5, Width: 0.5}, field.Far: {MedianDB: 2, Width: 0.7},
			field.Pass:  {MedianDB: 1, Width: 0.7},
			field.Lobes: {MedianDB: 2, Width: 0.6}, field.Beam: {MedianDB: 4, Width: 0.6},
		},
	}
	aloft = account{
		trend: [features]field.Normal{
			byDistance: {Mean: 2.2, Deviation: 0.4}, byRays: {Mean: 0.1, Deviation: 0.15}, byPath: {Mean: 0.3, Deviation: 0.25}, byPattern: {Mean: 0.65, Deviation: 0.25}, byCrossed: {Mean: 0, Deviation: 0.7},
			byShade: {Mean: 0, Deviation: 1.5},
		},
		sizes: field.Sizes{
			field.Reading: {MedianDB: 1, Width: 0.9}, field.Own: {MedianDB: 1, Width: 0.5}, field.Edge: {MedianDB: 0.7, Width: 0.7},
			field.Near: {MedianDB: 2, Width: 0.5}, field.Middle: {MedianDB: 1, Width: 0.6}, field.Far: {MedianDB: 1, Width: 0.7},
			field.Pass:  {MedianDB: 3.5, Width: 0.5},
			field.Lobes: {MedianDB: 1.5, Width: 0.6}, field.Beam: {MedianDB: 4, Width: 0.6},
		},
	}
)

var (
	shadowScale, shadowPower, edgeScale = 20.0, 1.0, 4.0
	rayShadowPower                      = 0.5
)

func (p *prior) hypotheses(without omissions) []field.Hypothesis {
	const highestVehicleM = 5
	doubting := &doubt
	if heights := p.site.Grid.HeightsM; heights[len(heights)-1] > highestVehicleM {
		doubting = &aloft
	}
	if without.illumination {
		blind := *doubting
		blind.trend = [features]field.Normal{byDistance: doubting.trend[byDistance], byPattern: {Mean: 0.8, Deviation: 0.25}}
		blind.sizes[field.Edge] = field.Size{}
		return []field.Hypothesis{p.hypothesis(&blind, func(int, *field.Point) {}, without)}
	}
	return []field.Hypothesis{
		p.hypothesis(&rays, p.byRays, without),
		p.hypothesis(&streets, p.byPath, without),
		p.hypothesis(doubting, p.byDoubt, without),
	}
}

func (p *prior) hypothesis(a *account, describe func(cell int, point *field.Point), without omissions) field.Hypothesis {
	h := field.Hypothesis{LogPrior: a.logPrior, Sizes: a.sizes, Trend: a.trend[:]}
	h.Describe = func(cell int, point *field.Point) {
		c := &p.cells[cell]
		point.Bearing = geo.Point(scatter.Towards(p.lit.Scatterers[0], point.At))
		point.Features = [field.MaxFeatures]float64{
			byDistance: -float64(c.distance), byRays: float64(c.rays), byPath: float64(c.path), byPattern: float64(c.pattern),
			byCrossed: float64(c.smoothCrossed), byShade: 1 - float64(p.lit.Cells[cell].Clear),
		}
		describe(cell, point)
	}
	if without.kriging {
		h.Sizes = field.Sizes{field.Own: {MedianDB: 3, Width: 1.5}, field.Edge: a.sizes[field.Edge], field.Response: a.sizes[field.Response]}
	}
	if a.sizes[field.Response].MedianDB > 0 && !without.refinement {
		h.Refine = func(r field.Residuals) field.Refinement { return refine(p.lit.Scatterers, r) }
	}
	return h
}

func (p *prior) feed(f illumination.Feed, total float64, at geo.Point) field.Feed {
	return field.Feed{
		Scatterer: f.Scatterer, Share: float64(f.Gain) / total,
		Direction: geo.Point(scatter.Towards(p.lit.Scatterers[f.Scatterer], at)),
	}
}

func (p *prior) byRays(cell int, point *field.Point) {
	lit, c := &p.lit.Cells[cell], &p.cells[cell]
	total := raysGain(lit)
	for i, f := range lit.Feeds {
		point.Feeds[i] = p.feed(f, total, point.At)
	}
	point.Features[byScattered], point.Features[byReflected] = float64(lit.Gain[illumination.Diffuse])/total, float64(lit.Gain[illumination.Reflected])/total
	point.Departure = point.Bearing
	point.Shadow = math.Pow(float64(max(c.pattern-c.rays, 0))/shadowScale, rayShadowPower)
	point.Edge = float64(c.raysEdge) / edgeScale
}

func (p *prior) byPath(cell int, point *field.Point) {
	lit, c := &p.lit.Cells[cell], &p.cells[cell]
	shaded := shadedGain(lit, c.distance)
	point.Feeds[0] = p.feed(illumination.Feed{Scatterer: lit.Path.Scatterer, Gain: float32(shaded)}, shaded+float64(lit.Gain[illumination.Direct]), point.At)
	if p.lit.OnRoof[lit.Path.Scatterer] {
		point.Features[byScattered] = point.Feeds[0].Share
	}
	point.Features[byReflected] = float64(lit.Gain[illumination.Reflected]) / raysGain(lit)
	point.Departure = geo.Point(scatter.Towards(p.lit.Scatterers[0], p.lit.Scatterers[lit.FirstHop]))
	point.Shadow = math.Pow(float64(max(c.pattern-c.path, 0))/shadowScale, shadowPower)
	point.Edge = float64(c.pathEdge) / edgeScale
}

func (p *prior) byDoubt(cell int, point *field.Point) {
	c := &p.cells[cell]
	point.Features[byPath] = float64(c.smoothPath)
	point.Edge = float64(c.pathEdge) / edgeScale
}
