package scatterer

import (
	"math"

	"cgmap/model/estimate/internal/field"
	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/estimate/internal/scatter"
	"cgmap/model/geo"
)

// A shadow this deep, and a step this high between neighbouring cells, count as 1 in the covariance.
const deepShadowDB, sharpEdgeDB = 20, 4

func (p *prior) hypotheses(without omissions) []field.Hypothesis {
	const highestVehicleM = 5
	var doubts []account
	heights := p.site.Grid.HeightsM
	if heights[0] <= highestVehicleM {
		doubts = append(doubts, doubtOnGround())
	}
	if heights[len(heights)-1] > highestVehicleM {
		doubts = append(doubts, doubtAloft())
	}
	var all []field.Hypothesis
	if !without.illumination {
		all = append(all, p.hypothesis(rays(), p.describeRays, without), p.hypothesis(streets(), p.describePath, without))
	}
	for _, a := range doubts {
		if without.illumination {
			a.trend = [features]field.Normal{
				byDistance: a.trend[byDistance], byPattern: normal(0.9, 0.25), byFront: a.trend[byFront], bySteepness: a.trend[bySteepness],
			}
		}
		all = append(all, p.hypothesis(a, p.describeDoubt, without))
	}
	return all
}

// describer fills in what one account says of a cell.
type describer func(cell int, point *field.Point)

func (p *prior) hypothesis(a account, describe describer, without omissions) field.Hypothesis {
	h := field.Hypothesis{Sizes: a.sizes, Trend: a.trend[:], Describe: func(cell int, point *field.Point) {
		c := &p.cells[cell]
		point.Bearing = geo.Point(scatter.Towards(p.lit.Scatterers[0], point.At))
		point.Features = [field.MaxFeatures]float64{
			byDistance: -float64(c.distance), byRays: float64(c.rays), byPath: float64(c.path), byPattern: float64(c.pattern),
			byCrossed: float64(c.smoothCrossed), byShade: 1 - float64(p.lit.Cells[cell].Clear), byRipple: float64(c.ripple),
			byFront: point.Bearing.Dot(p.front), bySteepness: math.Abs(point.Bearing.Z), byDensity: float64(c.density),
		}
		describe(cell, point)
	}}
	if without.kriging {
		h.Sizes = field.Sizes{field.Own: size(3, 1.5), field.Edge: a.sizes[field.Edge], field.Response: a.sizes[field.Response]}
	}
	if a.sizes[field.Response].MedianDB > 0 && !without.refinement {
		h.Refine = func(r field.Residuals) field.Refinement { return refine(p.lit.Scatterers, r) }
	}
	return h
}

func (p *prior) feed(scatterer int32, share float64, at geo.Point) field.Feed {
	return field.Feed{Scatterer: scatterer, Share: share, Direction: geo.Point(scatter.Towards(p.lit.Scatterers[scatterer], at))}
}

func (p *prior) describeRays(cell int, point *field.Point) {
	lit, c := &p.lit.Cells[cell], &p.cells[cell]
	total := raysGain(lit)
	for i, f := range lit.Feeds {
		point.Feeds[i] = p.feed(f.Scatterer, float64(f.Gain)/total, point.At)
	}
	point.Features[byScattered] = float64(lit.Gain[illumination.Diffuse]) / total
	point.Features[byReflected] = float64(lit.Gain[illumination.Reflected]) / total
	point.Departure = point.Bearing
	// Deep in a shadow many weak paths add up, so the error stops growing.
	point.Shadow = math.Sqrt(float64(max(c.pattern-c.rays, 0)) / deepShadowDB)
	point.Edge = float64(c.raysEdge) / sharpEdgeDB
}

func (p *prior) describePath(cell int, point *field.Point) {
	lit, c := &p.lit.Cells[cell], &p.cells[cell]
	shaded := shadedGain(lit, c.distance)
	point.Feeds[0] = p.feed(lit.Path.Scatterer, shaded/(shaded+float64(lit.Gain[illumination.Direct])), point.At)
	if p.lit.OnRoof[lit.Path.Scatterer] {
		point.Features[byScattered] = point.Feeds[0].Share
	}
	point.Features[byReflected] = float64(lit.Gain[illumination.Reflected]) / raysGain(lit)
	point.Departure = geo.Point(scatter.Towards(p.lit.Scatterers[0], p.lit.Scatterers[lit.FirstHop]))
	point.Shadow = float64(max(c.pattern-c.path, 0)) / deepShadowDB
	point.Edge = float64(c.pathEdge) / sharpEdgeDB
}

func (p *prior) describeDoubt(cell int, point *field.Point) {
	point.Features[byPath] = float64(p.cells[cell].smoothPath)
}
