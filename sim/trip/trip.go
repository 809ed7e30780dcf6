// Package trip produces what a rig's instruments sense over time: in a simulated world, or from a
// recorded log. It does no waiting, so a trip can also be run through at once.
package trip

import (
	"time"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/sim/instrument"
)

// GroundM is the altitude of the simulated ground above mean sea level, where the site has no terrain.
const GroundM = 100

// Event is one reading of the sensor, or one epoch of the receiver.
type Event struct {
	At   time.Duration // since the trip began; it never decreases
	Kind instrument.Kind
	// State has no times. A reading's has the position that the receiver would have given then.
	State instrument.State
	// riseM is how far the ground under the vehicle lies above GroundM.
	riseM float64
}

// HeightM is the height above the ground, with the receiver's error.
func (e Event) HeightM() float64 { return e.State.AltitudeM - GroundM - e.riseM }

// riseM is how far a terrain lies above GroundM at a point. An unknown one is at GroundM.
func riseM(terrain ground.Surface, p geo.Point) float64 {
	if !terrain.Known() {
		return 0
	}
	return terrain.At(p) - GroundM
}

// Trip is a series of events. Use it from one goroutine at a time.
type Trip interface {
	// Next returns io.EOF after the last event.
	Next() (Event, error)
	// Parked is what the instruments sense while the trip is held, before or after its events.
	Parked() instrument.State
}
