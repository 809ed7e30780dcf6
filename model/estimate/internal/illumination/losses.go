package illumination

import (
	"math"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
)

// The ray model.
const (
	wallPermittivity = 5.3 // concrete, from ITU-R P.2040
	// wallAlbedo is the share of the power on a wall that it scatters diffusely, and edgeEfficiency what
	// a building's right-angled edge diffracts beside a knife edge. Both were set on the ray-traced
	// public scene, and the trend's coefficients rescale them.
	wallAlbedo     = 0.05
	edgeEfficiency = 0.4
)

// The dominant-path model (after Wahl and Wölfle), in dB. Its losses grow only in proportion to the angle
// turned, because clutter fills the shadows of a real street. They were set on the public urban scenes,
// and the trend's coefficients rescale them.
const (
	firstCornerDB, nextCornerDB = 2, 0.9
	firstTurnDBPerRad           = 10
	nextTurnDBPerRad            = 11.5
	// A path that turns away from the corner's building is not pulled taut round it.
	slackTurnDBPerRad = 4
	roofDB            = 8
	roofTurnDBPerRad  = 10.5
	descentDBPerRad   = 5.5 // the last turn, down into the street
	perRootCrossingDB = 1.5 // times the square root of the buildings crossed
	roofToCornerDB    = 3
	// detourExponent weighs a path's length against the straight line's.
	detourExponent = 1.5
	// shadedExponent is how much faster the loss grows with distance out of sight.
	shadedExponent = 0.3
)

// knifeEdge is the power gain of a path that turns by an angle at a sharp edge, with the given
// lengths before and after it. It is within 1 dB of the Fresnel integral throughout the shadow.
func knifeEdge(turn, beforeM, afterM, wavelengthM float64) float64 {
	nuSquared := turn * turn * 2 * beforeM * afterM / (wavelengthM * (beforeM + afterM))
	return 1 / (4 + 2*math.Pi*math.Pi*nuSquared)
}

// roofLoss is the dominant path's loss in dB over roofs, where it turns by turned in all and by last at the last edge.
func roofLoss(turned, last, crossed float64) float64 {
	return roofDB + roofTurnDBPerRad*(turned-last) + descentDBPerRad*last + perRootCrossingDB*math.Sqrt(crossed)
}

// detour is the dominant path's gain for its extra length, given (straight length / its length)².
func detour(spread float64) float64 {
	root := math.Sqrt(spread)
	return root * math.Sqrt(root) // spread^(detourExponent/2)
}

// wallReflectance is Fresnel's power reflectance for vertical polarisation, given the cosine of the angle of incidence.
func wallReflectance(cos float64) float64 {
	root := math.Sqrt(wallPermittivity - 1 + cos*cos)
	amplitude := (root - cos) / (root + cos)
	return amplitude * amplitude
}

// FrontToBackDB is the depth of a sector's pattern. 3GPP TR 38.901 has 30 dB, which scattering fills.
const FrontToBackDB = 22

// Pattern is a sector antenna's gain in a direction, relative to its peak, in the form of 3GPP TR 38.901.
// A nil antenna has none.
func Pattern(a *site.Antenna, direction geo.Point) units.DB {
	if a == nil {
		return 0
	}
	return patternAt(a, beamwidthsOff(a, direction), direction.Elevation())
}

const degrees = 180 / math.Pi

// beamwidthsOff is how far in azimuth a direction is from the antenna's.
func beamwidthsOff(a *site.Antenna, direction geo.Point) float64 {
	beamwidth := a.BeamwidthDeg
	if !(beamwidth > 0) {
		beamwidth = site.DefaultBeamwidthDeg
	}
	return math.Remainder(direction.Azimuth()*degrees-a.AzimuthDeg, 360) / beamwidth
}

func patternAt(a *site.Antenna, across, elevation float64) units.DB {
	// The vertical beam is wider than a data sheet's, since scattering fills its nulls.
	const verticalBeamDeg = 30
	down := (elevation*degrees + a.DowntiltDeg) / verticalBeamDeg
	return units.DB(-min(12*(across*across+down*down), FrontToBackDB))
}
