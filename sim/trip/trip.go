// Package trip produces what a rig's instruments sense over time: in a simulated world, or from a
// recorded log. It does no waiting, so a trip can also be run through at once.
package trip

import (
	"time"

	"cgmap/sim/instrument"
)

// GroundM is the altitude of the simulated ground above mean sea level.
const GroundM = 100

// Event is one reading of the sensor, or one epoch of the receiver.
type Event struct {
	At   time.Duration // since the trip began; it never decreases
	Kind instrument.Kind
	// State has no times. A reading's has the position that the receiver would have given then.
	State instrument.State
}

// Trip is a series of events. Use it from one goroutine at a time.
type Trip interface {
	// Next returns io.EOF after the last event.
	Next() (Event, error)
	// Parked is what the instruments sense while the trip is held, before or after its events.
	Parked() instrument.State
}
