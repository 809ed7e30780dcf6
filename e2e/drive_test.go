package e2e_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"cgmap/agent/control"
	"cgmap/agent/wire"
	"cgmap/internal/testrig"
	"cgmap/sim/bench"
	"cgmap/sim/experiment/watch"
	"cgmap/sim/instrument"
	"cgmap/sim/route"
	"cgmap/sim/trip"
	"cgmap/sim/world"
	"cgmap/storage/store"
)

// drive is the real agent on a vehicle that sweeps the paper's world for as long as the test likes.
type drive struct {
	tb                 testing.TB
	dir                string
	settings, database string
	world              *world.World
	bench              *bench.Bench
	sensor             string // the emulator, if not the usual one
	trip               trip.Trip
	agent              *testrig.Process
	sent               atomic.Int64 // readings
}

func need[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// longRun reports whether a make target asked for the long version of a test.
func longRun() bool { return os.Getenv("CGMAP_LONG") != "" }

// newDrive sets up the bench and the settings. It does not start the agent.
func newDrive(tb testing.TB, speed, readingsPerS float64, settings bench.Settings) *drive {
	const seed = 1
	d := &drive{tb: tb, dir: tb.TempDir(), world: need(world.New(world.PaperSite(seed), seed))}
	d.database = filepath.Join(d.dir, bench.DatabaseFile)
	d.plugIn(speed)
	tb.Cleanup(func() { d.bench.Close() })
	settings.Site, settings.Device = &d.world.Site, testrig.Device
	d.settings = need(d.bench.WriteSettings(settings))

	navigator := route.Navigator{Grid: d.world.Site.Grid, Buildings: d.world.Buildings}
	lap := need(navigator.Lawnmower(15))
	vehicle := route.NewVehicle(navigator, lap)
	options := trip.DefaultOptions()
	options.ReadingsPerS, options.Arrived = readingsPerS, func() bool { return vehicle.Visit(lap...) == nil }
	d.trip = need(trip.Simulate(d.world, vehicle, options))
	return d
}

// plugIn replaces the instruments with ones that run at another speed, on the same ports.
func (d *drive) plugIn(speed float64) {
	if d.bench != nil {
		d.bench.Close()
	}
	d.bench = need(bench.Open(bench.Options{Dir: d.dir, Sensor: bench.Wiring{Model: d.sensor}, Speed: speed, Sent: func(e trip.Event) {
		switch {
		case e.Kind != instrument.Sensor:
		case e.State.Network != nil:
			d.sent.Add(int64(max(len(e.State.Network.Signals), 1)))
		default:
			d.sent.Add(1)
		}
	}}))
}

func (d *drive) startAgent() {
	d.agent = testrig.Agent(d.tb, d.settings)
	d.await("the agent answers", func(wire.Status) bool { return true })
}

// warmUp parks until the agent hears both instruments.
func (d *drive) warmUp() {
	ctx, cancel := context.WithTimeout(d.tb.Context(), testrig.Patience)
	defer cancel()
	if err := d.bench.AwaitHost(ctx, d.trip); err != nil {
		d.tb.Fatal(err)
	}
	d.playFor(d.trip, 0)
	d.awaitSteady()
}

// awaitSteady waits until the agent has counted all that reached it. From then on, sent counts what it should.
func (d *drive) awaitSteady() wire.Status {
	before := int64(-1)
	status := d.await("the count of readings is steady", func(s wire.Status) bool {
		time.Sleep(200 * time.Millisecond)
		steady := s.Readings.Total() == before
		before = s.Readings.Total()
		return steady
	})
	d.sent.Store(status.Readings.Total())
	return status
}

// endingTrip ends on the first fix for which over is true, so that no reading is left without one.
type endingTrip struct {
	trip.Trip
	over  func(trip.Event) bool
	ended bool
}

func (t *endingTrip) Next() (trip.Event, error) {
	if t.ended {
		return trip.Event{}, io.EOF
	}
	event, err := t.Trip.Next()
	t.ended = event.Kind == instrument.Receiver && t.over(event)
	return event, err
}

// playFor plays so much simulated time.
func (d *drive) playFor(t trip.Trip, simulated time.Duration) {
	from := time.Duration(math.MaxInt64)
	over := func(e trip.Event) bool {
		from = min(from, e.At)
		return e.At-from >= simulated
	}
	if err := d.bench.Play(d.tb.Context(), &endingTrip{Trip: t, over: over}); err != nil {
		d.tb.Fatal(err)
	}
}

// play drives in the background until halt is called.
func (d *drive) play() (halt func()) {
	var halted atomic.Bool
	var group sync.WaitGroup
	group.Go(func() {
		err := d.bench.Play(d.tb.Context(), &endingTrip{Trip: d.trip, over: func(trip.Event) bool { return halted.Load() }})
		if err != nil && !errors.Is(err, context.Canceled) {
			d.tb.Error(err)
		}
	})
	halt = func() { halted.Store(true); group.Wait() }
	d.tb.Cleanup(halt)
	return halt
}

func (d *drive) await(what string, holds func(wire.Status) bool) wire.Status {
	d.tb.Helper()
	return awaitRig(d.tb, d.agent, d.database, what, holds)
}

func (d *drive) status() wire.Status {
	return d.await("it answers", func(wire.Status) bool { return true })
}

func awaitRig(tb testing.TB, agent *testrig.Process, database, what string, holds func(wire.Status) bool) (status wire.Status) {
	tb.Helper()
	testrig.Eventually(tb, what, func() bool {
		if agent.Ended() {
			tb.Fatalf("the agent ended before %s", what)
		}
		var err error
		status, err = control.Status(tb.Context(), database)
		return err == nil && holds(status)
	})
	return status
}

func hasProblem(s wire.Status, part string) bool {
	return strings.Contains(strings.Join(s.Problems, "\n"), part)
}

// stored reads the survey as it is now, whether the agent runs or not.
func (d *drive) stored(read func(*store.Survey)) {
	db := need(control.OpenReadOnly(d.tb.Context(), d.database))
	defer db.Close()
	if damage := db.Damage(); damage != nil {
		d.tb.Errorf("the database is damaged: %v", damage)
	}
	read(need(db.Find("")))
}

// requireEveryReading fails unless the agent has stored a verdict on each reading, and dropped none.
func (d *drive) requireEveryReading() {
	d.tb.Helper()
	d.stored(func(s *store.Survey) {
		var samples int64
		for _, c := range need(s.Cells()) {
			samples += c.Samples
		}
		if n := s.Counters(); n.Total() != d.sent.Load() || n["dropped"] > 0 || samples != n.InCells() {
			d.tb.Fatalf("%d readings were sent; stored are %s, with %d in the cells", d.sent.Load(), n, samples)
		}
	})
}

// requireSame fails unless a subscriber's cells and map are the rig's, to the 0.01 dB of a message.
func (d *drive) requireSame(who string, view watch.View) {
	d.tb.Helper()
	differ := func(a, b float32) bool {
		return math.IsNaN(float64(a)) != math.IsNaN(float64(b)) || math.Abs(float64(a-b)) > 0.0051
	}
	d.stored(func(s *store.Survey) {
		cells, m := need(s.Cells()), need(s.Map())
		if len(cells) == 0 || len(view.Cells) != len(cells) {
			d.tb.Fatalf("%s has %d cells, and the rig %d", who, len(view.Cells), len(cells))
		}
		for i, want := range cells {
			if got := view.Cells[i]; got.Cell != want.Cell || got.Samples != want.Samples || differ(float32(got.Power()), float32(want.Power())) {
				d.tb.Fatalf("%s has %+v, and the rig %+v", who, got, want)
			}
		}
		for i := range m.PowerDBm {
			if differ(view.Map.PowerDBm[i], m.PowerDBm[i]) || differ(view.Map.SigmaDB[i], m.SigmaDB[i]) {
				d.tb.Fatalf("at %+v %s has %g dBm, and the rig %g", m.Grid.Cell(i), who, view.Map.PowerDBm[i], m.PowerDBm[i])
			}
		}
	})
}

// procFigure reads a line such as "VmHWM: 23100 kB" from one of the agent's files in /proc.
func (d *drive) procFigure(file, name string) float64 { return procFigure(d.tb, d.agent, file, name) }

func procFigure(tb testing.TB, p *testrig.Process, file, name string) float64 {
	content, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p.Cmd.Process.Pid, file))
	for line := range strings.Lines(string(content)) {
		if rest, ok := strings.CutPrefix(line, name+":"); ok {
			return need(strconv.ParseFloat(strings.Fields(rest)[0], 64))
		}
	}
	tb.Skipf("this system does not report %s: %v", name, err)
	return 0
}
