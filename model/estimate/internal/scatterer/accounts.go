package scatterer

import "cgmap/model/estimate/internal/field"

// The trend's features, after the level.
const (
	byDistance  = 1 + iota // −10 log10 of the distance; its coefficient is the path loss exponent
	byRays                 // the gain in the ray account, in dB
	byPath                 // the gain in the dominant-path account, in dB
	byPattern              // the antenna's gain towards the cell, in dB
	byCrossed              // the square root of the footprints between the transmitter and the cell
	byShade                // the share of the cell that is out of sight
	byScattered            // the share of its power that is diffuse or, on the dominant path, comes over a roof
	byReflected            // the share that is reflected
	byRipple               // the ground reflection's gain, in dB
	byFront                // the cosine of the angle from the antenna's azimuth
	bySteepness            // the sine of the angle above or below the transmitter's horizon
	byDensity              // the share of the neighbourhood that is built on
	features
)

// account holds one hypothesis's priors. A feature or term that it does not name is left out.
type account struct {
	trend [features]field.Normal
	sizes field.Sizes
}

func normal(mean, deviation float64) field.Normal {
	return field.Normal{Mean: mean, Deviation: deviation}
}

func size(medianDB, width float64) field.Size { return field.Size{MedianDB: medianDB, Width: width} }

// rays trusts the buildings, and takes their walls to be smooth and bare.
func rays() account {
	return account{
		trend: [features]field.Normal{
			byDistance: normal(2.05, 0.15), byRays: normal(1, 0.1), byPath: normal(0, 0.08), byPattern: normal(0, 0.2),
			byCrossed: normal(0, 0.7), byShade: normal(0, 1.5), byScattered: normal(0, 3), byReflected: normal(0, 2),
			byRipple: normal(0.7, 0.3),
		},
		sizes: field.Sizes{
			field.Reading: size(0.7, 1), field.Own: size(0.5, 0.7), field.Edge: size(1.5, 0.5),
			field.Near: size(0.9, 0.7), field.Middle: size(0.7, 0.7), field.Lobes: size(0.5, 0.7), field.Beam: size(0.7, 1),
			field.Shadowing: size(2, 0.6), field.Departure: size(0.7, 0.6), field.Response: size(2.2, 0.6),
		},
	}
}

// streets trusts the buildings, and takes clutter to fill their shadows.
func streets() account {
	return account{
		trend: [features]field.Normal{
			byDistance: normal(2.55, 0.15), byRays: normal(0, 0.03), byPath: normal(0.9, 0.05), byPattern: normal(0.1, 0.2),
			byCrossed: normal(-0.6, 0.5), byShade: normal(0, 0.6), byScattered: normal(0, 1.5), byReflected: normal(0, 0.3),
		},
		sizes: field.Sizes{
			field.Reading: size(0.15, 1.2), field.Own: size(0.1, 0.7), field.Edge: size(1, 0.5),
			field.Near: size(0.1, 0.7), field.Middle: size(0.1, 0.7), field.Lobes: size(0.1, 0.7), field.Beam: size(0.2, 1.2),
			field.Shadowing: size(1.2, 0.5), field.Departure: size(1, 0.5), field.Response: size(1, 0.5),
		},
	}
}

// doubtOnGround barely trusts the buildings: footprints and heights are wrong, and trees and terrain are missing.
func doubtOnGround() account {
	return account{
		trend: [features]field.Normal{
			byDistance: normal(2.8, 0.5), byRays: normal(0.03, 0.08), byPath: normal(0.22, 0.2), byPattern: normal(0.7, 0.25),
			byCrossed: normal(-2, 3), byShade: normal(0, 1.5), byFront: normal(1.5, 6), bySteepness: normal(-4, 5),
			byDensity: normal(-4, 4),
		},
		sizes: field.Sizes{
			field.Reading: size(1.5, 0.9), field.Own: size(1.5, 0.5),
			field.Near: size(3.8, 0.5), field.Middle: size(4, 0.5), field.Far: size(2, 0.7),
			field.Lobes: size(2, 0.6), field.Beam: size(3.5, 0.6),
		},
	}
}

// doubtAloft is doubt for a flight, where the airframe and the antennas' patterns matter more than the buildings.
func doubtAloft() account {
	return account{
		trend: [features]field.Normal{
			byDistance: normal(2.45, 0.4), byRays: normal(0.1, 0.15), byPath: normal(0.3, 0.25), byPattern: normal(0.5, 0.3),
			byCrossed: normal(0, 0.7), byShade: normal(0, 1.5), byFront: normal(0, 4), bySteepness: normal(0, 4),
		},
		sizes: field.Sizes{
			field.Reading: size(1, 0.9), field.Own: size(1, 0.5),
			field.Near: size(2.8, 0.4), field.Middle: size(1, 0.6), field.Far: size(1, 0.7), field.Pass: size(3.5, 0.4),
			field.Lobes: size(1.5, 0.6), field.Beam: size(4, 0.5),
		},
	}
}
