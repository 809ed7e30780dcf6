package site

import (
	"cgmap/model/geo"
	"cgmap/model/units"
)

// Network marks a site whose readings each name their transmitter.
type Network struct {
	// Listed are those that the user has described. Others may be heard, and these need not be.
	Listed []Listing
}

// Listing is what is stated of one of a network's transmitters. All but the ID may be missing.
type Listing struct {
	ID        string
	Position  *geo.LatLon
	HeightM   *float64 // above ground
	Frequency units.Hertz
	Power     *units.DBm
	Antenna   *Antenna
}

// What is assumed of a transmitter where nothing is stated: a usual mast, and the middle of the
// bands that are usually surveyed. The fitted level absorbs most of the difference.
const (
	DefaultHeightM               = 20
	DefaultFrequency units.Hertz = 2.4e9
)
