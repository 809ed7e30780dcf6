// Package device is the contract between instrument drivers and their users: what a driver reports,
// what it is given to read from, and its settings.
package device

import (
	"time"

	"cgmap/model/units"
)

// State says whether a reading may be used.
type State string

// The values of State.
const (
	Good    State = "good"
	Clipped State = "clipped" // the input was overloaded, so Power is too low
	Invalid State = "invalid" // the measurement failed, and Power means nothing
	Stale   State = "stale"   // it waited in a queue, so where it was taken is unknown
)

// Reading is one measurement of received power.
type Reading struct {
	// At is when it was measured, on the monotonic clock, less the configured latency.
	At time.Time
	// Power is finite, and includes calibration, antenna gain and cable loss.
	Power units.DBm
	State State
	// Printed is the instrument's own time stamp, if it gives one. Its zone is unknown.
	Printed time.Time

	// Transmitter is whose signal it is, or empty if the sensor does not say. An id that is unique
	// only on its channel ends in "@" and the Channel, as in "203@2300". It is users' text.
	Transmitter string
	Channel     string      // the carrier's number, if the instrument gives one
	Frequency   units.Hertz // zero if unknown
	// Scan, unless zero, numbers a listing of all that was heard on the reading's Channel. The
	// readings of one scan are emitted together.
	Scan uint64
}

// Quality is the kind of solution behind a fix.
type Quality string

// The values of Quality.
const (
	NoFix        Quality = "" // includes dead-reckoned, manual and simulated positions
	Standalone   Quality = "standalone"
	Differential Quality = "differential"
	RTKFloat     Quality = "rtk_float"
	RTKFixed     Quality = "rtk_fixed"
)

// Optional is a value that an instrument may leave out.
type Optional[T any] struct {
	Value T
	Known bool
}

// Some is a known value.
func Some[T any](value T) Optional[T] { return Optional[T]{value, true} }

// Or is o if it is known, and otherwise other.
func (o Optional[T]) Or(other Optional[T]) Optional[T] {
	if o.Known {
		return o
	}
	return other
}

// Fix is one epoch of a receiver. One that is not Valid says that the position is unknown from At
// on, because the receiver says so or its link is lost: do not interpolate across it.
type Fix struct {
	// At is when the epoch began to arrive, on the monotonic clock, less the configured latency.
	At       time.Time
	Quality  Quality
	Lat, Lon float64 // WGS 84 degrees

	AltitudeM  Optional[float64] // above mean sea level
	UTC        Optional[time.Time]
	AccuracyM  Optional[float64] // horizontal, as the receiver estimates it
	HDOP       Optional[float64]
	Satellites Optional[int]

	// TimeOfDay is in UTC, from a receiver that has not given the date.
	TimeOfDay Optional[time.Duration]
	// Recorded is the time stamp in a capture that has them, by the recorder's clock.
	Recorded time.Time
}

// Valid reports whether the fix holds a measured position.
func (f Fix) Valid() bool { return f.Quality != NoFix }

// Health is the state of an instrument's link, with counts since the program started.
type Health struct {
	Link       string // the port or the command, for a person
	Up         bool   // the link is open, and records have arrived on it
	Problem    string // why it is not up, if that is known
	Instrument string // what the instrument says it is, if it does

	Records    uint64    // readings or epochs
	Rejected   uint64    // lines or frames that were damaged or not understood
	Bytes      uint64    // received
	Reconnects uint64    // times that it came up again
	LastRecord time.Time // on the monotonic clock; zero before the first
}
