package scatterer

import (
	"math"
	"slices"

	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/estimate/internal/lasthop"
	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/geo"
	"cgmap/model/units"
)

// A shadow this deep, and a step this high between neighbouring cells, count as 1 in the covariance.
const deepShadowDB, sharpEdgeDB = 20, 4

// modelsFor lists the models that apply to a grid.
func modelsFor(grid geo.Grid, without Omissions) []propagationModel {
	onGround := func(layer int) bool { return grid.HeightsM[layer] <= geo.MaxVehicleHeightM }
	return slices.DeleteFunc(propagationModels(), func(m propagationModel) bool {
		return m.name == Ground && !onGround(0) || m.name == Aloft && onGround(len(grid.HeightsM)-1) || m.traced() && without.Illumination
	})
}

func (p *prior) hypothesis(m *propagationModel, priors Priors, others []Evidence, without Omissions) (spatialgp.Hypothesis, error) {
	// A trend about a guessed position is no guide to one about a known position, nor the other way.
	if p.positions != nil {
		others = nil
	}
	h, err := priors.hypothesis(m, others)
	if err != nil {
		return h, err
	}
	if p.positions != nil {
		p.allowForGuessing(&h)
	}
	h.MayHaveFloor = !m.traced() && p.positions == nil && !without.Floor
	h.Describe = func(cell int, point *spatialgp.Point) { p.describe(m, cell, point) }
	if without.Kriging {
		h.Sizes = spatialgp.Sizes{spatialgp.Nugget: {MedianDB: 3, Width: 1.5}, spatialgp.Edge: h.Sizes[spatialgp.Edge], spatialgp.Response: h.Sizes[spatialgp.Response]}
	}
	return h, nil
}

// describe fills in what a model says of a cell.
func (p *prior) describe(m *propagationModel, cell int, point *spatialgp.Point) {
	var v featureValues
	var patternDB float64
	if p.positions != nil {
		p.averagePositions(&v, point)
	} else {
		// The mean power of the cell that holds the transmitter is that at about a quarter of its width.
		offset, nearestM := p.lit.Offset(point.At), max(p.site.Grid.CellM/4, 1)
		point.Bearing = geo.Point(lasthop.Towards(geo.Point{}, offset))
		v[distance], v[steepness] = -float64(units.FromRatio(max(offset.Norm(), nearestM)/referenceM)), math.Abs(point.Bearing.Z)
		patternDB, v[smoothPattern] = p.pattern(offset)
	}
	c := p.lit.At(cell)
	v.setObstacles(patternDB, &c, p.terrain.At(cell))
	switch m.name {
	case Rays:
		v[groundRipple] = p.ripple(&c, point.At)
		p.followRays(&c, point)
	case Streets:
		if p.lit.OnRoof[c.PathFeed.Scatterer()] {
			v[overRoofShare] = c.PathFeed.Share()
		}
		p.followPath(&c, point)
	}
	for k, f := range m.features {
		point.Features[1+k] = v[f]
	}
}

// ripple is the effect in dB of the ground's reflection, which interferes with the direct path.
func (p *prior) ripple(c *illumination.Cell, at geo.Point) float64 {
	direct := 1 - c.Indirect.Float()
	if direct == 0 || p.site.Terrain != nil { // real ground is no mirror
		return 0
	}
	gain := illumination.GroundRipple(p.lit.Scatterers[0], at, p.site.Grid.CellM, p.site.Transmitter.Frequency.WavelengthM())
	return float64(units.FromRatio(1 + (gain.Ratio()-1)*direct))
}

func (p *prior) feed(f illumination.Feed, at geo.Point) spatialgp.Feed {
	if f.Share() == 0 {
		return spatialgp.Feed{}
	}
	return spatialgp.Feed{Scatterer: f.Scatterer(), Share: f.Share(), Direction: geo.Point(lasthop.Towards(p.lit.Scatterers[f.Scatterer()], at))}
}

func (p *prior) followRays(c *illumination.Cell, point *spatialgp.Point) {
	for i, f := range c.Feeds {
		point.Feeds[i] = p.feed(f, point.At)
	}
	// Deep in a shadow many weak paths add up, so the error stops growing.
	point.Departure, point.Shadow, point.Edge = point.Bearing, math.Sqrt(max(-c.Rays.DB(), 0)/deepShadowDB), c.RaysEdge.Float()/sharpEdgeDB
}

func (p *prior) followPath(c *illumination.Cell, point *spatialgp.Point) {
	point.Feeds[0] = p.feed(c.PathFeed, point.At)
	point.Departure = geo.Point(lasthop.Towards(p.lit.Scatterers[0], p.lit.Scatterers[c.FirstHop]))
	point.Shadow, point.Edge = max(-c.Path.DB(), 0)/deepShadowDB, c.PathEdge.Float()/sharpEdgeDB
}
