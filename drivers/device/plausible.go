package device

import (
	"math"
	"time"
)

// MaxAltitudeM bounds the altitudes that are believed.
const MaxAltitudeM = 100e3

// OnGlobe reports whether a position can be real. Exactly 0, 0 is what receivers without one report.
func OnGlobe(lat, lon float64) bool {
	return math.Abs(lat) <= 90 && math.Abs(lon) <= 180 && (lat != 0 || lon != 0)
}

// GPS counts weeks in ten bits. The count last wrapped at lastRollover.
const rolloverPeriod = 1024 * 7 * 24 * time.Hour

var lastRollover = time.Date(2019, time.April, 6, 23, 59, 42, 0, time.UTC)

// UndoRollover corrects the date of a live receiver whose firmware missed a GPS week rollover. The
// system clock is no help, since a board may boot in 1970.
func UndoRollover(utc time.Time) time.Time {
	for utc.Before(lastRollover) {
		utc = utc.Add(rolloverPeriod)
	}
	return utc
}
