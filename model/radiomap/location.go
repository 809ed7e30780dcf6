package radiomap

import "cgmap/model/geo"

// Location is where the measurements put a transmitter. It is always an estimate.
type Location struct {
	// Position has Z above the ground, and the circle of RadiusM about it holds the transmitter with 90 % probability.
	Position geo.Point
	RadiusM  float64
	// Sector is the probability that the antenna is a sector's.
	Sector float64
	// AzimuthDeg is the sector's, clockwise from north, within AzimuthErrorDeg with 90 % probability.
	// Both are zero if the measurements cannot tell.
	AzimuthDeg, AzimuthErrorDeg float64
	// Region is the probability map: up to MaxPatches squares that do not overlap, the densest first.
	// They hold all but about a hundredth of the probability, and may lie outside the area.
	Region []Patch
}

// MaxPatches bounds a Location's region.
const MaxPatches = 160

// Patch is a square of the ground whose sides run east and north, and the probability that the transmitter stands on it.
type Patch struct {
	Centre      geo.Point
	SideM       float64
	Probability float64
}

// Subject is the part of a site's description that a Finding is about.
type Subject string

// The subjects, with the meaning of a Finding's numbers.
const (
	// TransmitterPosition: Found is the metres from the stated position to At.
	TransmitterPosition Subject = "position"
	// TransmitterHeight: Stated and Found are metres above the ground.
	TransmitterHeight Subject = "height"
	// TransmitterAzimuth: Stated and Found are degrees clockwise from north.
	TransmitterAzimuth Subject = "azimuth"
	// FootprintShift: At is the vector by which the footprints should be moved, and Found its length in metres.
	FootprintShift Subject = "footprints"
	// BuildingHeights: Stated and Found are the mean heights in metres of the buildings that had none.
	BuildingHeights Subject = "building_heights"
	// MissingObstacle: something that no footprint shows stands at At, and is Found metres wide.
	MissingObstacle Subject = "obstacle"
)

// Finding is something in a site's description that the measurements contradict. The map already
// allows for it, and the settings are left as they are.
type Finding struct {
	Subject Subject
	// Found is within Error of the truth with 90 % probability. Error is zero if unknown.
	Stated, Found, Error float64
	At                   geo.Point
	// Text says it to a person, to follow the transmitter's name: "points to about 70° (±15°), not 300°".
	Text string
}

// Weight is one propagation model's share of a map.
type Weight struct {
	Model string
	Share float64
}
