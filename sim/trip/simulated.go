package trip

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"time"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/sim/instrument"
	"cgmap/sim/route"
	"cgmap/sim/world"
)

// Options describe a simulated rig. Start from DefaultOptions.
type Options struct {
	SpeedMPS       float64
	ReadingsPerS   float64
	FixesPerS      float64
	NoiseFloor     units.DBm // the receiver's thermal noise, which adds to the field
	ReadingErrorDB float64   // one standard deviation, independent between readings
	OffsetDB       units.DB  // the sensor's calibration error
	GNSSErrorM     float64   // root mean square, horizontal; it wanders over about a minute
	Seed           uint64
	// Arrived is called whenever the vehicle has no waypoint left. It may add some, and reports
	// whether the trip goes on. Nil ends the trip.
	Arrived func() bool
}

// DefaultOptions are a car in town with a narrowband receiver and a single-frequency GNSS module.
func DefaultOptions() Options {
	return Options{SpeedMPS: 10, ReadingsPerS: 50, FixesPerS: 5, NoiseFloor: -130, ReadingErrorDB: 0.5, GNSSErrorM: 1}
}

// sensing adds to a state what the sensor reads at a position.
type sensing func(state instrument.State, position geo.Point, noise *rand.Rand) instrument.State

type simulated struct {
	frame   geo.Frame
	terrain ground.Surface
	sense   sensing
	vehicle *route.Vehicle
	options Options
	// Separate streams keep the track the same whatever the rate of readings, or the wait at the start.
	noise, parkedNoise, drift *rand.Rand

	now             time.Duration
	readings, fixes float64
	lastFix         geo.Point
	gnssError       geo.Point
	ended           bool
}

// Simulate is the trip of a vehicle through a world. It ends on a fix.
func Simulate(w *world.World, vehicle *route.Vehicle, o Options) (Trip, error) {
	return simulate(w.Site, vehicle, o, func(state instrument.State, position geo.Point, noise *rand.Rand) instrument.State {
		state.Power = o.read(w.Power(position), noise)
		return state
	})
}

func simulate(place site.Site, vehicle *route.Vehicle, o Options, sense sensing) (Trip, error) {
	const maxRate = 1e6
	switch {
	case !(o.SpeedMPS > 0 && o.SpeedMPS <= 1000):
		return nil, errors.New("the vehicle's speed must be above 0 and at most 1000 m/s")
	case !(min(o.ReadingsPerS, o.FixesPerS) >= 0.01 && o.ReadingsPerS <= maxRate && o.FixesPerS <= 1000):
		return nil, errors.New("the rates must be 0.01 to 1,000,000 readings and 0.01 to 1000 fixes a second")
	case !(min(o.ReadingErrorDB, o.GNSSErrorM) >= 0 && max(o.ReadingErrorDB, o.GNSSErrorM) <= 1000):
		return nil, errors.New("the reading and GNSS errors must be from 0 to 1000")
	}
	stream := func(n uint64) *rand.Rand { return rand.New(rand.NewPCG(o.Seed, n)) }
	s := &simulated{
		frame: place.Grid.Frame, terrain: place.Terrain.In(place.Grid.Frame),
		sense: sense, vehicle: vehicle, options: o, lastFix: vehicle.Position(),
		noise: stream(1), parkedNoise: stream(2), drift: stream(3),
	}
	s.driftGNSS(math.Inf(1))
	return s, nil
}

func (s *simulated) Next() (Event, error) {
	if s.ended {
		return Event{}, io.EOF
	}
	// Readings fall between fixes, never on one.
	kind, seconds := instrument.Sensor, (s.readings+0.5)/s.options.ReadingsPerS
	if due := s.fixes / s.options.FixesPerS; due <= seconds {
		kind, seconds = instrument.Receiver, due
	}
	at := time.Duration(seconds * float64(time.Second))
	position := s.vehicle.Advance((at - s.now).Seconds() * s.options.SpeedMPS)
	s.now = at
	if kind == instrument.Sensor {
		s.readings++
		return Event{At: at, Kind: kind, State: s.sense(s.locate(position), position, s.noise), riseM: riseM(s.terrain, position)}, nil
	}
	s.fixes++
	s.driftGNSS(1 / s.options.FixesPerS)
	state, moved := s.locate(position), position.Sub(s.lastFix)
	state.SpeedMPS, state.CourseDeg = moved.GroundNorm()*s.options.FixesPerS, moved.Azimuth()*180/math.Pi
	s.lastFix = position
	s.ended = s.vehicle.Arrived() && (s.options.Arrived == nil || !s.options.Arrived())
	return Event{At: at, Kind: kind, State: state, riseM: riseM(s.terrain, position)}, nil
}

func (s *simulated) Parked() instrument.State {
	position := s.vehicle.Position()
	return s.sense(s.locate(position), position, s.parkedNoise)
}

func (s *simulated) locate(position geo.Point) instrument.State {
	reported := position.Add(s.gnssError)
	return instrument.State{
		Fixed: true, Position: s.frame.LatLon(reported),
		AltitudeM: GroundM + riseM(s.terrain, position) + reported.Z, AccuracyM: s.options.GNSSErrorM,
	}
}

// read adds the receiver's noise and errors to a signal.
func (o Options) read(signal units.MilliWatt, random *rand.Rand) units.DBm {
	deviation := math.Sqrt(float64(o.NoiseFloor.MilliWatt()) / 2)
	inPhase := math.Sqrt(float64(signal)) + deviation*random.NormFloat64()
	quadrature := deviation * random.NormFloat64()
	level := units.MilliWatt(inPhase*inPhase + quadrature*quadrature).DBm()
	return level.Add(o.OffsetDB + units.DB(o.ReadingErrorDB*random.NormFloat64()))
}

// driftGNSS advances the GNSS error, a first-order Gauss–Markov process.
func (s *simulated) driftGNSS(seconds float64) {
	const correlationS, verticalRatio = 60, 1.5
	kept := math.Exp(-seconds / correlationS)
	fresh := geo.Point{X: s.drift.NormFloat64(), Y: s.drift.NormFloat64(), Z: verticalRatio * s.drift.NormFloat64()}
	s.gnssError = s.gnssError.Scale(kept).Add(fresh.Scale(s.options.GNSSErrorM * math.Sqrt((1-kept*kept)/2)))
}
