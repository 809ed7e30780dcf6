// Package instrument emulates power sensors and GNSS receivers byte for byte, quirks included.
//
// An emulator does no I/O and reads no clock. Whoever drives it owns the transport, and calls its
// methods from one goroutine at a time.
package instrument

import (
	"fmt"
	"strings"
	"time"

	"cgmap/model/geo"
	"cgmap/model/units"
)

// State is the world at one measurement. Sensors use Power or Network, and receivers the rest.
type State struct {
	// Clock is the real time, which paces a sample stream however fast the simulation runs.
	Clock time.Time
	// UTC is the simulated time.
	UTC time.Time

	// Power is at the sensor's input, fading and noise included. NaN is a failed measurement.
	Power units.DBm
	// Network is nil in a world of one transmitter. Otherwise Power is that of its first signal, or NaN.
	Network *Reception
	// RadioLost says that a dongle has come out of its socket, while the program that reads it runs on.
	RadioLost bool

	// Fixed says whether the receiver has a fix. Position includes its error.
	Fixed     bool
	Position  geo.LatLon
	AltitudeM float64 // above mean sea level
	SpeedMPS  float64
	CourseDeg float64
	AccuracyM float64 // one standard deviation, horizontal; zero leaves it out
	// FilterFailed says that an autopilot no longer updates its position, though its receiver does.
	FilterFailed bool
}

// Reception is what a sensor receives of a network at one moment.
type Reception struct {
	// Signals start with the serving cell's. There is none where nothing is heard.
	Signals []Signal
	// Scan says that they are all that was heard, and not just what a logger chose to report.
	Scan bool
}

// Signal is one transmitter's, at the sensor's input.
type Signal struct {
	// ID is a cell's PCI in decimal, or any other name. It does not include the channel.
	ID          string
	Channel     string      // a cell's EARFCN or NR-ARFCN in decimal; empty if there is none
	FrequencyHz units.Hertz // zero if unknown
	Power       units.DBm
}

// Emulator is an instrument. Its methods append what it sends to out, and return that.
type Emulator interface {
	// Connect switches it on afresh: call it for a new client, and after plugging it back in.
	Connect(out []byte) []byte
	// Receive takes bytes from the host, in pieces of any size.
	Receive(out, in []byte) []byte
	// Measure makes one reading or epoch. An instrument that must be asked sends nothing unless a
	// request is waiting.
	Measure(out []byte, state State) []byte
}

// Options describe the signal that a sensor is exposed to.
type Options struct {
	FrequencyHz units.Hertz
	// BandwidthHz spreads it evenly, for the instruments that sweep. Zero means a tone.
	BandwidthHz units.Hertz
	Seed        uint64
	// Variant is ignored by the models that it is not for.
	Variant Variant
}

// Variant is a kind or a setting of an instrument other than the usual one.
type Variant string

// The values of Variant.
const (
	CentredSweep Variant = "centred"     // a sweep program is tuned to the signal itself
	E4000        Variant = "e4000"       // rtl_tcp has this tuner
	ProAudio     Variant = "pro-audio"   // an RF Explorer that allows for its own input stage
	PX4OnUSB     Variant = "px4-usb"     // an autopilot is silent until it hears a heartbeat
	SlowStreams  Variant = "slow-stream" // an autopilot sends a position a second until asked for more
)

// Kind says what an instrument measures.
type Kind string

// The values of Kind.
const (
	Sensor   Kind = "sensor"
	Receiver Kind = "gnss"
)

// Transport is how an instrument is usually reached.
type Transport string

// The values of Transport.
const (
	Serial Transport = "serial"
	TCP    Transport = "tcp" // the instrument listens
	UDP    Transport = "udp" // the instrument sends to the host's port, and takes replies
)

// Model is a kind of instrument that can be emulated.
type Model struct {
	Name      string
	Kind      Kind
	Transport Transport
	Baud      int // if Serial
	// Driver reads it, given Settings: the other lines, in YAML and unindented, that its section of
	// cgmap's settings needs beside driver, port and baud.
	Driver   string
	Settings []string
	// Carries says how it tells a network's transmitters apart.
	Carries Carries
	New     func(Options) Emulator
}

// Carries is what a sensor can pass on of a network.
type Carries int

// The values of Carries.
const (
	CarriesNone        Carries = iota // one level
	CarriesIDs                        // each signal with its ID and Channel
	CarriesCells                      // likewise, if these are a PCI and an EARFCN or NR-ARFCN
	CarriesFrequencies                // the signals that have a frequency to themselves
)

var models = []Model{
	lineModel, lineIDsModel, arduinoModel, immersionRCModel, power8000Model, meterV5Model,
	tinySAModel, tinySABasicModel,
	rfExplorerModel,
	scpiModel, scpiWattsModel,
	rtlTCPModel,
	sweepModel("sweep", rtlPower), sweepModel("sweep-hackrf", hackRFSweep), sweepModel("sweep-soapy", soapyPower),
	sikModel,
	quectelModel, simcomModel,
	nmeaModel,
	gpsdModel,
	mavlinkModel, mavlink1Model,
}

// Names lists the models of one kind.
func Names(kind Kind) []string {
	var names []string
	for _, model := range models {
		if model.Kind == kind {
			names = append(names, model.Name)
		}
	}
	return names
}

// Lookup finds a model by its name.
func Lookup(kind Kind, name string) (Model, error) {
	for _, model := range models {
		if model.Kind == kind && model.Name == name {
			return model, nil
		}
	}
	return Model{}, fmt.Errorf("no %s is called %q; allowed: %s", kind, name, strings.Join(Names(kind), ", "))
}

// deaf is embedded by instruments that only talk.
type deaf struct{}

func (deaf) Connect(out []byte) []byte    { return out }
func (deaf) Receive(out, _ []byte) []byte { return out }
