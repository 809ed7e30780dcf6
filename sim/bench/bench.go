// Package bench plays a trip through emulated instruments, on links that the real agent opens.
package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"cgmap/model/units"
	"cgmap/sim/instrument"
	"cgmap/sim/trip"
)

// maxSpeed is the highest Options.Speed.
const maxSpeed = 1e6

// Wiring says which instrument to emulate, and where.
type Wiring struct {
	// Model is one of instrument.Names. The defaults are "line" and "nmea".
	Model string
	// Port is "pty", "tcp" or "udp" for one that the bench picks; pty:PATH; tcp://HOST:PORT to
	// listen on; udp://HOST:PORT to send to; or a real serial device. Empty means the model's usual kind.
	Port string
	Baud int // zero means the model's usual rate
}

func (w Wiring) model(kind instrument.Kind) (instrument.Model, error) {
	if kind == instrument.Sensor {
		return instrument.Lookup(kind, cmp.Or(w.Model, "line"))
	}
	return instrument.Lookup(kind, cmp.Or(w.Model, "nmea"))
}

// Options configure a bench.
type Options struct {
	// Dir holds the links to the pseudo-terminals, and the files of WriteSettings.
	Dir          string
	Sensor, GNSS Wiring
	Frequency    units.Hertz
	Seed         uint64
	// Speed is the simulated seconds in a real one; zero means 1. Above 1 it is an upper limit:
	// time waits for the host to read a pseudo-terminal, so each reading stays between its two fixes.
	Speed float64
	// Network says that the trip's readings name their transmitters. The sensor must be able to pass
	// that on, and is "line-ids" by default.
	Network bool
	// EveryReading holds the trip until a sensor that must be asked has been, so that it skips no reading.
	// On text links a fast trip also waits until the host has timed each record.
	EveryReading bool
	// Sent, if set, is told of each event that an instrument has sent, those while parked included.
	Sent func(trip.Event)
}

// Validate checks what can be checked without opening anything.
func (o Options) Validate() error {
	if !(o.Speed == 0 || (o.Speed >= 0.001 && o.Speed <= maxSpeed)) {
		return fmt.Errorf("the speed is %g; allowed: 0.001 to %.0f", o.Speed, maxSpeed)
	}
	sensor, sensorErr := o.sensor().model(instrument.Sensor)
	if sensorErr == nil && o.Network && sensor.Carries == instrument.CarriesNone {
		sensorErr = fmt.Errorf("the sensor %s cannot tell a network's transmitters apart; allowed: %s", sensor.Name, strings.Join(networkSensors(), ", "))
	}
	_, gnssErr := o.GNSS.model(instrument.Receiver)
	return errors.Join(sensorErr, gnssErr)
}

func (o Options) sensor() Wiring {
	if o.Network {
		o.Sensor.Model = cmp.Or(o.Sensor.Model, "line-ids")
	}
	return o.Sensor
}

func networkSensors() []string {
	return slices.DeleteFunc(instrument.Names(instrument.Sensor), func(name string) bool {
		model, err := instrument.Lookup(instrument.Sensor, name)
		return err != nil || model.Carries == instrument.CarriesNone
	})
}

// Bench is a rig's two instruments. Call AwaitHost, Play and Park from one goroutine at a time; the
// other methods and the devices' are safe meanwhile.
type Bench struct {
	Sensor, GNSS *Device

	options  Options
	utc      time.Time // simulated, at the last event
	noFix    atomic.Bool
	channels cellChannels
	unasked  bool // the host has stopped asking the sensor
}

// Open plugs the instruments in. They are silent until a trip is played.
func Open(options Options) (*Bench, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	options.Speed = cmp.Or(options.Speed, 1)
	b := &Bench{options: options, channels: cellChannels{}, utc: time.Now().UTC().Truncate(time.Second)}
	signal := instrument.Options{FrequencyHz: options.Frequency, Seed: options.Seed}
	var err error
	if b.Sensor, err = newDevice(instrument.Sensor, options.sensor(), options.Dir, signal); err != nil {
		return nil, err
	}
	if b.GNSS, err = newDevice(instrument.Receiver, options.GNSS, options.Dir, signal); err != nil {
		b.Sensor.remove(false)
		return nil, err
	}
	return b, nil
}

// Close unplugs the instruments.
func (b *Bench) Close() {
	b.Sensor.remove(false)
	b.GNSS.remove(false)
}

// SetFix takes the receiver's fix away, or gives it back.
func (b *Bench) SetFix(fixed bool) { b.noFix.Store(!fixed) }

// AwaitHost keeps the trip parked until both instruments are being read, and then for long enough
// that the host has found the ground's altitude.
func (b *Bench) AwaitHost(ctx context.Context, t trip.Trip) error {
	const steadyEpochs = 12
	steady := 0
	return b.park(ctx, t, func() bool {
		if sensor, gnss := b.Sensor.attended(), b.GNSS.attended(); sensor && gnss {
			steady++
		} else if steady < steadyEpochs/2 {
			steady = 0
		}
		return steady > steadyEpochs
	})
}

// Park keeps the instruments talking with the vehicle at rest, until the context ends.
func (b *Bench) Park(ctx context.Context, t trip.Trip) {
	_ = b.park(ctx, t, func() bool { return false }) // the error is the context's
}

func (b *Bench) park(ctx context.Context, t trip.Trip, until func() bool) error {
	const halfEpoch = 25 * time.Millisecond
	for !until() {
		for _, kind := range []instrument.Kind{instrument.Sensor, instrument.Receiver} {
			b.utc = b.utc.Add(halfEpoch)
			state, _ := b.forSensor(t.Parked()) // Play reports the error
			b.emit(trip.Event{Kind: kind, State: state})
			if err := sleep(ctx, halfEpoch); err != nil {
				return err
			}
		}
	}
	return nil
}

// Play sends the rest of a trip, and returns once the host has read the last of it.
func (b *Bench) Play(ctx context.Context, t trip.Trip) error {
	// Time catches up after a delay. But a fast trip's burst would bunch a long way into one moment
	// of the host's clock, so on links where it cannot be kept in step the delay is written off.
	fast, slack := b.options.Speed > 1, time.Second
	if fast && (!b.Sensor.terminal || !b.GNSS.terminal) {
		slack = 2 * time.Millisecond
	}
	due, previous := time.Now(), trip.Event{At: -1}
	for {
		event, err := t.Next()
		if err != nil {
			b.Sensor.finish(ctx)
			b.GNSS.drain(ctx)
			if errors.Is(err, io.EOF) {
				return nil
			}
			return err
		}
		if event.State, err = b.forSensor(event.State); err != nil {
			return err
		}
		if previous.At >= 0 {
			b.utc = b.utc.Add(event.At - previous.At)
			due = due.Add(time.Duration(float64(event.At-previous.At) / b.options.Speed))
		}
		if fast && previous.At >= 0 && event.Kind != previous.Kind {
			b.keepInStep(ctx, b.device(previous.Kind))
		}
		if earliest := time.Now().Add(-slack); due.Before(earliest) {
			due = earliest
		}
		if err := sleep(ctx, time.Until(due)); err != nil {
			return err
		}
		if b.options.EveryReading && event.Kind == instrument.Sensor {
			b.emitWhenAsked(ctx, event)
		} else {
			b.emit(event)
		}
		previous = event
	}
}

// forSensor adapts a state to what the sensor can report.
func (b *Bench) forSensor(state instrument.State) (_ instrument.State, err error) {
	if state.Network != nil && b.Sensor.model.Carries == instrument.CarriesCells {
		state.Network, err = b.channels.asCells(*state.Network)
	}
	return state, err
}

func (b *Bench) keepInStep(ctx context.Context, d *Device) {
	d.drain(ctx)
	if b.options.EveryReading {
		d.awaitStamped(ctx)
	}
}

func (b *Bench) device(kind instrument.Kind) *Device {
	if kind == instrument.Sensor {
		return b.Sensor
	}
	return b.GNSS
}

// emitWhenAsked gives up on a host that has gone, until that asks again.
func (b *Bench) emitWhenAsked(ctx context.Context, event trip.Event) {
	const patience = 2 * time.Second // within the gap that a host allows between fixes
	for began := time.Now(); !b.emit(event); pause() {
		if b.unasked || time.Since(began) > patience || ctx.Err() != nil {
			b.unasked = true
			return
		}
	}
	b.unasked = false
}

// emit reports whether the instrument sent anything.
func (b *Bench) emit(event trip.Event) bool {
	event.State.Clock, event.State.UTC = time.Now(), b.utc
	event.State.Fixed = event.State.Fixed && !b.noFix.Load()
	sent := b.device(event.Kind).measure(event.State)
	if sent && b.options.Sent != nil {
		b.options.Sent(event)
	}
	return sent
}

func sleep(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(d):
		}
	}
	return ctx.Err()
}
