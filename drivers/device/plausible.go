package device

import "math"

// MaxAltitudeM bounds the altitudes that are believed.
const MaxAltitudeM = 100e3

// OnGlobe reports whether a position can be real. Exactly 0, 0 is what receivers without one report.
func OnGlobe(lat, lon float64) bool {
	return math.Abs(lat) <= 90 && math.Abs(lon) <= 180 && (lat != 0 || lon != 0)
}
