package device

import (
	"io"
	"time"

	"cgmap/model/units"
)

// Port is one opening of a link, or a capture.
type Port interface {
	// Read waits for bytes. It fails when the link does, when the program stops, and when the
	// protocol has emitted no record for too long.
	io.ReadWriter
	// ReadWithin is Read, but returns no bytes and no error if none came in time.
	ReadWithin(p []byte, wait time.Duration) (int, error)
	// Arrived is when the latest bytes did, on the monotonic clock.
	Arrived() time.Time
	// Origin says where the stream begins.
	Origin() Origin
}

// Origin says where a Port's stream begins.
type Origin int

// The values of Origin.
const (
	MidStream Origin = iota // anywhere, perhaps within a record
	Started                 // at the first byte of a program's output
	Capture                 // in a recording: there is no clock, and nobody hears what is written
)

// Sink takes what a protocol finds in a stream.
type Sink[T Reading | Fix] interface {
	Emit(record T)
	// Reject counts input that is damaged or not understood. It does not keep the bytes.
	Reject(reason string, input []byte)
	// Identify passes on what the instrument says it is.
	Identify(instrument string)
	// Warn tells the operator, once, about a state of the instrument that spoils a survey.
	Warn(advice string)
}

// Protocol sets an instrument up and decodes its stream until the port fails, and returns that
// error or its own. It is called again for every opening, and keeps nothing from the last.
type Protocol[T Reading | Fix] func(port Port, out Sink[T]) error

// Driver describes one protocol. C is its section of the settings, and T what it reports.
type Driver[C SensorConfig | GNSSConfig, T Reading | Fix] struct {
	Name string
	// Keys are the optional settings that it takes, beyond those that all drivers do.
	Keys []string
	// Defaults fills in the link's settings that the user left out.
	Defaults LinkConfig
	// Text marks a protocol without binary frames.
	Text bool
	// Tuned marks a sensor that cannot run without frequency_hz.
	Tuned bool
	// Quantity is what a calibrated sensor measures, which bounds its levels.
	Quantity units.Quantity
	// Relative reports whether a sensor's levels have an arbitrary reference. Nil means dBm.
	Relative func(config C) bool
	// GivesIDs reports whether a sensor's readings name their transmitter. Nil means that they never do.
	GivesIDs func(config C) bool
	// New checks the settings. Its errors are of type *KeyError.
	New func(config C) (Protocol[T], error)
}

// SensorDriver is a driver that reports power.
type SensorDriver = Driver[SensorConfig, Reading]

// GNSSDriver is a driver that reports positions.
type GNSSDriver = Driver[GNSSConfig, Fix]

// Discard drops what arrives on a live port for a while.
func Discard(port Port, duration time.Duration) error {
	dropped := make([]byte, 16<<10)
	for end := time.Now().Add(duration); time.Now().Before(end); {
		if _, err := port.ReadWithin(dropped, time.Until(end)); err != nil {
			return err
		}
	}
	return nil
}

// Midway is the time of a measurement that was asked for and has just arrived. It warns of one so
// slow that it covers much ground.
func Midway(asked time.Time, port Port, out Sink[Reading]) time.Time {
	took := max(port.Arrived().Sub(asked), 0)
	if took > time.Second {
		out.Warn("a reading took over a second, which smears a moving survey: shorten the sweep or the averaging")
	}
	return asked.Add(took / 2)
}
