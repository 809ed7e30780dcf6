package scatterer

import (
	"slices"

	"cgmap/model/estimate/internal/spatialgp"
)

// propagationModel is one of the rival explanations of a site. Its priors are in priors.json.
type propagationModel struct {
	name     string
	features []feature // distance first
	terms    []spatialgp.Term
	// startDB is the size from which each term's prior is learned.
	startDB float64
}

// traced reports whether it trusts the geometry.
func (m *propagationModel) traced() bool { return m.name == Rays || m.name == Streets }

// The names of the models.
const (
	// Rays trusts the buildings, and takes their walls to be smooth and bare.
	Rays = "rays"
	// Streets trusts the buildings, and takes clutter to fill their shadows.
	Streets = "streets"
	// Ground takes the geometry for a rough guide, as it is in measured drives and walks.
	Ground = "ground"
	// Aloft is the same for a flight, where the airframe shades the antenna.
	Aloft = "aloft"
)

func propagationModels() []propagationModel {
	common := []spatialgp.Term{spatialgp.Reading, spatialgp.Nugget, spatialgp.Near, spatialgp.Middle, spatialgp.Lobes, spatialgp.Beam}
	traced := slices.Concat(common, []spatialgp.Term{spatialgp.Edge, spatialgp.Shadowing, spatialgp.Departure, spatialgp.Response})
	models := []propagationModel{
		{Rays, []feature{distance, rays, patternError, groundRipple, diffuseShare, reflectedShare}, traced, 1},
		{Streets, []feature{distance, dominantPath, patternError, overRoofShare, reflectedShare}, traced, 0.5},
		{Ground, []feature{distance, smoothPattern, buildingLoss, steepness, builtShare}, slices.Concat(common, []spatialgp.Term{spatialgp.Far, spatialgp.Regional}), 3},
		{Aloft, []feature{distance, smoothPattern, buildingLoss, steepness}, slices.Concat(common, []spatialgp.Term{spatialgp.Far, spatialgp.Pass}), 2},
	}
	for i := range models {
		m := &models[i]
		m.features = append(m.features, rootCrossings, shadedShare, terrainLoss, rootFoliage)
		m.terms = slices.Sorted(slices.Values(m.terms))
	}
	return models
}
