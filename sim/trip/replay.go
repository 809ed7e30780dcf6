package trip

import (
	"errors"
	"io"
	"math"
	"time"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/units"
	"cgmap/sim/instrument"
	"cgmap/storage/format/powerlog"
)

const (
	untimedStep = 100 * time.Millisecond // between rows whose times say nothing
	longestGap  = 5 * time.Second        // a longer pause is cut to this
	// Rows further apart than trackGap are no track: each is replayed as a stop of its own.
	trackGap = 2 * time.Second
	// Rows closer together than fixInterval share fixes.
	fixInterval = 50 * time.Millisecond
)

type replay struct {
	log            *powerlog.Reader
	defaultHeightM float64
	network        bool // the readings carry their ids

	row     powerlog.Row // the next to play, at rowAt
	rowAt   time.Duration
	err     error // what follows the queue, once the rows have run out
	queue   []Event
	lastAt  time.Duration
	nextFix time.Duration
	parked  instrument.State
}

// Replay is the trip that a log recorded. Rows without a height are at defaultHeightM.
// While it is parked the sensor measures nothing, so the cells get only the log's readings.
func Replay(log *powerlog.Reader, defaultHeightM float64) (Trip, error) {
	return newReplay(log, defaultHeightM, false)
}

// ReplayNetwork is Replay with the rows' ids. The rows of one scan become one reading.
func ReplayNetwork(log *powerlog.Reader, defaultHeightM float64) (Trip, error) {
	return newReplay(log, defaultHeightM, true)
}

// OverTerrain lifts a replay whose log has no altitudes onto a terrain, which may be nil.
func OverTerrain(replay Trip, terrain *ground.Raster) Trip {
	if terrain == nil {
		return replay
	}
	return overTerrain{replay, terrain.Frame, terrain.In(terrain.Frame)}
}

type overTerrain struct {
	Trip
	frame   geo.Frame
	terrain ground.Surface
}

func (t overTerrain) Next() (Event, error) {
	event, err := t.Trip.Next()
	event.riseM = riseM(t.terrain, t.frame.Local(event.State.Position, 0))
	event.State.AltitudeM += event.riseM
	return event, err
}

func (t overTerrain) Parked() instrument.State {
	state := t.Trip.Parked()
	state.AltitudeM += riseM(t.terrain, t.frame.Local(state.Position, 0))
	return state
}

func newReplay(log *powerlog.Reader, defaultHeightM float64, network bool) (Trip, error) {
	row, err := log.Read()
	if errors.Is(err, io.EOF) {
		return nil, errors.New("the log has no row with a position and a power")
	} else if err != nil {
		return nil, err
	}
	r := &replay{log: log, defaultHeightM: defaultHeightM, network: network, row: row}
	// A rig takes the ground's altitude from its first fixes, even if the log begins in the air.
	r.parked = r.state(row)
	if !row.HasHeight || !log.Layout().AboveSea {
		r.parked.AltitudeM = GroundM
	}
	return r, nil
}

func (r *replay) Parked() instrument.State {
	if r.network {
		return receiving(r.parked, instrument.Reception{})
	}
	state := r.parked
	state.Power = units.DBm(math.NaN())
	return state
}

func (r *replay) Next() (Event, error) {
	if len(r.queue) == 0 {
		if r.err != nil {
			return Event{}, r.err
		}
		r.playRow()
	}
	event := r.queue[0]
	r.queue, r.parked = r.queue[1:], event.State
	return event, nil
}

func (r *replay) playRow() {
	row, at := r.row, r.rowAt
	state := r.readOn()
	step, onTrack := untimedStep, false
	if gap := r.row.Time.Sub(row.Time); r.err == nil && !row.Time.IsZero() && !r.row.Time.IsZero() && gap >= 0 {
		step, onTrack = min(gap, longestGap), gap <= trackGap
	}
	r.rowAt += step

	add := func(kind instrument.Kind, after time.Duration) {
		r.lastAt = max(r.lastAt, at+after)
		r.queue = append(r.queue, Event{At: r.lastAt, Kind: kind, State: state})
	}
	if at >= r.nextFix {
		add(instrument.Receiver, 0)
		r.nextFix = at + fixInterval
	}
	add(instrument.Sensor, min(step/2, 5*time.Millisecond))
	if !onTrack {
		add(instrument.Receiver, fixInterval)
	}
}

// readOn returns the state at the next row, with the rest of its scan, and moves past them.
func (r *replay) readOn() instrument.State {
	const maxSignals = 4096
	first := r.row
	r.row, r.err = r.log.Read()
	if !r.network {
		return r.state(first)
	}
	signals, servingKnown := []instrument.Signal{signalOf(first)}, false
	for r.err == nil && first.Scan != 0 && r.row.Scan == first.Scan && len(signals) < maxSignals {
		signals, servingKnown = append(signals, signalOf(r.row)), r.row.Neighbour
		r.row, r.err = r.log.Read()
	}
	if !servingKnown {
		sortByPower(signals)
	}
	return receiving(r.state(first), instrument.Reception{Signals: signals, Scan: first.Scan != 0})
}

func signalOf(row powerlog.Row) instrument.Signal {
	signal := instrument.Signal{ID: row.Source.ShortID(), FrequencyHz: row.Source.Frequency, Power: row.Power}
	if signal.ID != row.Source.Transmitter { // or else the id is whole without it
		signal.Channel = row.Source.Channel
	}
	return signal
}

func (r *replay) state(row powerlog.Row) instrument.State {
	state := instrument.State{Power: row.Power, Fixed: true, Position: row.Position, AltitudeM: GroundM + row.HeightM}
	switch {
	case !row.HasHeight:
		state.AltitudeM = GroundM + r.defaultHeightM
	case r.log.Layout().AboveSea:
		state.AltitudeM = row.HeightM
	}
	return state
}
