// Package site describes the place that a survey maps.
package site

import (
	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/units"
)

// Site is all that is known of a place before anything is measured.
type Site struct {
	Grid        geo.Grid
	Transmitter *Transmitter // nil if unknown
	Footprints  []buildings.Footprint
	// Terrain is the ground's altitude, and Vegetation the height of trees above it. Either is nil if unknown.
	Terrain, Vegetation *ground.Raster
	Level               units.Level
	// Channel is the frequency that the sensor is tuned to. It is zero if unknown.
	Channel units.Hertz
	// Network is nil in a survey of one transmitter. Where it is set, Transmitter is nil.
	Network *Network
	// Member marks the site of one of a network's transmitters, which is heard only within its reach.
	Member bool
}

// Frequency is that of the signal: the transmitter's, or else the sensor's. It is zero if unknown.
func (s Site) Frequency() units.Hertz {
	if s.Transmitter != nil && s.Transmitter.Frequency > 0 {
		return s.Transmitter.Frequency
	}
	return s.Channel
}

// Bounds on what a user may state of a site.
const (
	MaxPowerDBm = 200    // the size of a transmitter's power
	MaxHeightM  = 20_000 // any height above the ground
)

// Transmitter is the source of the mapped signal.
type Transmitter struct {
	Position  geo.LatLon
	HeightM   float64 // above ground
	Frequency units.Hertz
	Power     *units.DBm // EIRP in the measured bandwidth; nil if unknown
	Antenna   *Antenna   // nil if it has no known direction
}

// Antenna is a sector antenna.
type Antenna struct {
	AzimuthDeg   float64 // clockwise from north
	BeamwidthDeg float64 // horizontal, between the half-power points
	DowntiltDeg  float64 // below the horizontal
}

// A common macro-cell sector, for settings that give only an azimuth.
const (
	DefaultBeamwidthDeg = 65
	DefaultDowntiltDeg  = 5
)

// Buildings places the footprints in the grid's frame. Keep the result: each call indexes them anew.
func (s Site) Buildings() *buildings.Set { return buildings.NewSet(s.Grid.Frame, s.Footprints) }

// In is the transmitter's position in a frame.
func (t *Transmitter) In(frame geo.Frame) geo.Point { return frame.Local(t.Position, t.HeightM) }
