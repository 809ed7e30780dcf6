package scatterer

import (
	"math"

	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/estimate/internal/pooling"
	"cgmap/model/estimate/internal/terrain"
)

// feature is one term of a trend: something known of every cell, whose coefficient is fitted.
type feature int

const (
	// The coefficient of distance is the path loss exponent.
	distance feature = iota
	// The gains of the two ways of tracing, in dB, include the antenna's pattern.
	rays
	dominantPath
	patternError
	groundRipple
	diffuseShare
	reflectedShare
	overRoofShare
	// These bear errors of a few metres, and an antenna that does not match its description.
	// Scattering smooths a sector's pattern, so smoothPattern goes a quarter of the way to a cosine of the same depth.
	smoothPattern
	buildingLoss
	// steepness, the sine of the angle from the transmitter's horizon, takes up its vertical beam and a wrong height.
	steepness
	builtShare
	rootCrossings
	shadedShare
	terrainLoss
	// The loss in a wood grows about as the root of its depth (Weissberger; ITU-R P.833).
	rootFoliage
	features
)

// referenceM is the distance at which the trend starts from the level of free space, before anything is measured.
const referenceM = 20

// featureTable has each feature's name in priors.json, and what physics suggests for its coefficient,
// from which the priors are learned.
var featureTable = [features]struct {
	name  string
	start pooling.Prior
}{
	distance:       {"distance", around(2.5, 0.7)},
	rays:           {"rays", around(1, 0.15)},
	dominantPath:   {"dominant_path", around(1, 0.15)},
	patternError:   {"pattern_error", around(0, 0.2)},
	groundRipple:   {"ground_ripple", around(1, 0.3)},
	diffuseShare:   {"diffuse_share", around(0, 2)},
	reflectedShare: {"reflected_share", around(0, 2)},
	overRoofShare:  {"over_roof_share", around(0, 2)},
	smoothPattern:  {"pattern", around(0.5, 0.3)},
	buildingLoss:   {"building_loss", around(0.3, 0.2)},
	steepness:      {"steepness", around(0, 10)},
	builtShare:     {"built_share", around(0, 5)},
	rootCrossings:  {"root_crossings", around(0, 1.5)},
	shadedShare:    {"shaded_share", around(0, 2)},
	terrainLoss:    {"terrain_loss", around(0.6, 0.3)},
	rootFoliage:    {"root_foliage", around(0.8, 0.6)},
}

// around is a start of which most of the spread lies between places.
func around(mean, deviation float64) pooling.Prior {
	return pooling.Prior{Mean: mean, Place: deviation, Own: deviation / 2}
}

// featureValues are those of one cell.
type featureValues [features]float64

// setObstacles fills in the features of buildings, hills and trees.
func (v *featureValues) setObstacles(patternDB float64, c *illumination.Cell, o terrain.Obstruction) {
	v[patternError], v[rays], v[dominantPath] = patternDB, patternDB+c.Rays.DB(), patternDB+c.Path.DB()
	v[diffuseShare], v[reflectedShare], v[shadedShare] = c.Diffuse.Float(), c.Reflected.Float(), c.Shaded.Float()
	v[buildingLoss], v[builtShare], v[rootCrossings] = c.SmoothPath.DB(), c.Built.Float(), c.RootCrossed.Float()
	v[terrainLoss], v[rootFoliage] = -float64(o.Diffraction), -math.Sqrt(o.FoliageM)
}
