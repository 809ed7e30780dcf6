package e2e_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"cgmap/agent/control"
	"cgmap/agent/wire"
	"cgmap/internal/testrig"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/sim/bench"
	"cgmap/sim/faults"
	"cgmap/sim/instrument"
	"cgmap/sim/trip"
	"cgmap/storage/store"
)

var crashes = flag.Int("crashes", 4, "how many kills, and how many faults of the disk, to inject")

// laps goes round and round a line of cells, with readings whose power tells their cell and their turn.
type laps struct {
	grid   geo.Grid
	events int
	// network makes each reading a scan of up to three transmitters, of which one is new every few cells.
	network bool
}

const failedReading = -200

func (l *laps) Next() (trip.Event, error) {
	const eventsInEpoch, eventsInCell = 5, 35
	n := l.events
	l.events++
	col := n / eventsInCell % l.grid.Cols
	event := trip.Event{At: time.Duration(n) * 10 * time.Millisecond, Kind: instrument.Sensor, State: l.Parked()}
	if n%eventsInEpoch == 0 {
		event.Kind = instrument.Receiver
	}
	event.State.Position = l.grid.Frame.LatLon(l.grid.Centre(geo.Cell{Col: col}))
	event.State.Power = units.DBm(-6000-100*(col%30)-n%29) / 100
	if l.network {
		event.State.Network = &instrument.Reception{Scan: true}
		for i, id := range []string{"mast", fmt.Sprint("near-", col/3), "faint"}[:2+col%2] {
			event.State.Network.Signals = append(event.State.Network.Signals, instrument.Signal{ID: id, Power: event.State.Power - units.DBm(10*i)})
		}
	}
	return event, nil
}

func (l *laps) Parked() instrument.State {
	return instrument.State{Fixed: true, Position: l.grid.Frame.LatLon(l.grid.Centre(geo.Cell{})), Power: failedReading}
}

// ownedCell is a cell of one transmitter. The id is empty outside a network.
type ownedCell struct {
	id string
	geo.Cell
}

type sentReading struct {
	id    string
	power units.DBm
	at    time.Time
}

// crashRig is a real agent that lives one short life after another, on one database.
type crashRig struct {
	*testing.T
	random   *rand.Rand
	bench    *bench.Bench
	agent    *faults.Agent
	log      testrig.Output
	laps     laps
	database string

	sent    []sentReading // in this life; the bench's goroutine has it while that runs
	sentLen atomic.Int64
	// What the database held after the previous life.
	cells   map[ownedCell]survey.Stats
	samples int
	damaged bool

	stored, harmless int
	oldestLost       time.Duration
	salvaged         []float64 // shares of the readings
}

// inBothKinds runs a proof on a survey of one transmitter and on a network.
func inBothKinds(t *testing.T, proof func(t *testing.T, network bool)) {
	for name, network := range map[string]bool{"one": false, "network": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			proof(t, network)
		})
	}
}

func newCrashRig(t *testing.T, flush time.Duration, network bool) *crashRig {
	t.Helper()
	grid, err := geo.NewGrid(geo.LatLon{Lat: 47, Lon: 8}, 1000, 5, 5, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	r := &crashRig{T: t, random: rand.New(rand.NewPCG(1, uint64(flush))), laps: laps{grid: grid, network: network}, database: filepath.Join(dir, bench.DatabaseFile)}
	options := bench.Options{Dir: dir, Speed: 5, Sent: r.noteSent}
	if network {
		options.Sensor.Model = "line-ids"
	}
	r.bench, err = bench.Open(options)
	r.must(err)
	t.Cleanup(r.bench.Close)
	settings, err := r.bench.WriteSettings(bench.Settings{
		Site: &site.Site{Grid: grid}, Sensor: []string{"invalid_below_dbm: -150"}, Storage: []string{fmt.Sprint("flush_s: ", flush.Seconds())},
		// A loaded machine must not turn a reading into one without a fix, which the tally cannot know.
		Top: []string{"measuring: {max_fix_gap_s: 60}"},
	})
	r.must(err)
	r.agent = faults.NewAgent(testrig.Binary(t, "cgmap"), settings, r.database, 1, &r.log)
	t.Cleanup(func() {
		_ = r.agent.Kill()
		if log := r.log.String(); t.Failed() {
			t.Log(log[max(0, len(log)-4000):])
		}
	})
	return r
}

func (r *crashRig) noteSent(e trip.Event) {
	if e.Kind != instrument.Sensor || e.State.Power == failedReading {
		return
	}
	signals := []instrument.Signal{{Power: e.State.Power}}
	if e.State.Network != nil {
		signals = e.State.Network.Signals
	}
	for _, s := range signals {
		r.sent = append(r.sent, sentReading{s.ID, s.Power, time.Now()})
		r.sentLen.Add(1)
	}
}

func (r *crashRig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *crashRig) await(what string, holds func(*wire.Report) bool) (report *wire.Report) {
	r.Helper()
	testrig.Eventually(r, what, func() bool {
		status, _ := control.Status(r.Context(), r.database) // it fails until the agent is up
		report = status.Report
		return report != nil && holds(report)
	})
	return report
}

func (r *crashRig) pause(atMost time.Duration) {
	time.Sleep(time.Duration(r.random.Int64N(int64(atMost))))
}

func whileRunning(ctx context.Context, background func(context.Context), foreground func()) {
	ctx, cancel := context.WithCancel(ctx)
	var group sync.WaitGroup
	defer group.Wait()
	defer cancel()
	group.Go(func() { background(ctx) })
	foreground()
}

// live starts the agent, drives for a random time, calls end, and checks what is left on the disk.
func (r *crashRig) live(atMost time.Duration, mayDamage bool, end func() error) {
	logged := len(r.log.String())
	r.must(r.agent.Start())
	var inCellsAtStart int64
	whileRunning(r.Context(), func(ctx context.Context) { r.bench.Park(ctx, &r.laps) }, func() {
		inCellsAtStart = r.await("the agent reads", func(s *wire.Report) bool { return s.Position != nil && s.Sensor.Records > 0 }).Readings.InCells()
	})
	if said := strings.Contains(r.log.String()[logged:], "was damaged"); said != r.damaged {
		r.Fatalf("damaged: %v, but reported: %v", r.damaged, said)
	}

	r.sent = nil
	r.sentLen.Store(0)
	var promised int64
	var endedAt time.Time
	whileRunning(r.Context(), func(ctx context.Context) { _ = r.bench.Play(ctx, &r.laps) }, func() {
		r.pause(atMost)
		s := r.await("the agent answers", func(*wire.Report) bool { return true })
		promised = s.Readings.InCells() - (s.Readings.Total() - s.Storage.StoredReadings) - inCellsAtStart
		endedAt = time.Now()
		r.must(end())
	})
	r.audit(mayDamage, promised, endedAt)
}

func (r *crashRig) read() (cells map[ownedCell]survey.Stats, samples []survey.Sample, damaged bool) {
	cells = map[ownedCell]survey.Stats{}
	db, err := store.OpenReadOnly(r.database)
	if errors.Is(err, store.ErrNothingSalvaged) {
		return cells, nil, true
	}
	r.must(err)
	defer db.Close()
	for _, s := range db.Surveys() {
		for _, owner := range append(s.Members(), s) {
			id := owner.Source().Transmitter
			if owner != s && id == "" {
				continue // the scans hold no reading of their own
			}
			list, err := owner.Cells()
			r.must(err)
			for _, c := range list {
				cells[ownedCell{id, c.Cell}] = c.Stats
			}
		}
		r.must(s.Samples(func(sample survey.Sample) error {
			samples = append(samples, sample)
			return nil
		}))
	}
	return cells, samples, db.Damage() != nil
}

func readingsIn(cells map[ownedCell]survey.Stats) (n int) {
	for _, s := range cells {
		n += int(s.Samples)
	}
	return n
}

// audit requires that the life added exactly the first so many readings that were sent, each once.
func (r *crashRig) audit(mayDamage bool, promised int64, endedAt time.Time) {
	cells, samples, damaged := r.read()
	before, added := readingsIn(r.cells), readingsIn(cells)-readingsIn(r.cells)
	switch {
	case added > len(r.sent):
		r.Fatalf("%d readings were sent, but the cells gained %d", len(r.sent), added)
	case damaged && !mayDamage:
		r.Fatal("the database is damaged")
	case damaged:
		r.salvaged = append(r.salvaged, min(1, float64(before+added)/float64(max(1, int64(before)+promised))))
	case int64(added) < promised:
		r.Fatalf("the status said that %d readings were stored, but the cells gained %d", promised, added)
	default:
		r.auditReadings(cells, samples[r.samples:], added)
		if r.stored += added; mayDamage {
			r.harmless++
		} else if added < len(r.sent) {
			r.oldestLost = max(r.oldestLost, endedAt.Sub(r.sent[added].at))
		}
	}
	r.cells, r.samples, r.damaged = cells, len(samples), damaged
}

func (r *crashRig) auditReadings(cells map[ownedCell]survey.Stats, samples []survey.Sample, added int) {
	if len(samples) != added {
		r.Fatalf("the cells gained %d readings, but there are %d new samples", added, len(samples))
	}
	type tally struct {
		readings  int64
		low, high float64
	}
	tallies := map[ownedCell]tally{}
	note := func(cell ownedCell, readings int64, power units.DBm) {
		t, seen := tallies[cell]
		if !seen {
			t.low, t.high = math.Inf(1), math.Inf(-1)
		}
		tallies[cell] = tally{t.readings + readings, min(t.low, float64(power)), max(t.high, float64(power))}
	}
	for cell, s := range r.cells {
		note(cell, s.Samples, s.Power())
	}
	for i, s := range samples {
		if math.Abs(float64(s.Power-r.sent[i].power)) > 0.001 || s.Source.Transmitter != r.sent[i].id {
			r.Fatalf("sample %d is %.2f dBm from %q, but %.2f was sent from %q", i, s.Power, s.Source.Transmitter, r.sent[i].power, r.sent[i].id)
		}
		note(ownedCell{r.sent[i].id, geo.Cell{Col: int(r.laps.grid.Frame.Local(s.Position, 0).X / 5)}}, 1, r.sent[i].power)
	}
	// Samples are stored to a millimetre, so one on the very edge of a cell may be tallied next door.
	misplaced := map[string]int64{}
	for cell, t := range tallies {
		got := cells[cell]
		if off := got.Samples - t.readings; off != 0 {
			misplaced[cell.id] += max(off, -off)
		} else if power := float64(got.Power()); power < t.low-1e-6 || power > t.high+1e-6 {
			r.Fatalf("cell %d has %.2f dBm from readings of %.2f to %.2f", cell.Col, power, t.low, t.high)
		}
	}
	for id, n := range misplaced {
		if n > 2 {
			r.Fatalf("the counts in the cells of %q differ from the tally by %d", id, n)
		}
	}
}

// finish shows that the last fault too left a database that works.
func (r *crashRig) finish() {
	r.live(time.Second, false, func() error {
		testrig.Eventually(r, "readings are sent", func() bool { return r.sentLen.Load() > 50 })
		return r.agent.Stop()
	})
	if r.stored == 0 {
		r.Error("nothing was stored")
	}
}

func TestKillsLoseOnlyTheLastFlushAndCountNothingTwice(t *testing.T) {
	endToEnd(t)
	inBothKinds(t, proveKills)
}

func proveKills(t *testing.T, network bool) {
	// The default interval shows the promise, and the shortest puts most kills near a commit.
	for _, flush := range []time.Duration{time.Second, 50 * time.Millisecond} {
		t.Run(flush.String(), func(t *testing.T) {
			t.Parallel()
			r := newCrashRig(t, flush, network)
			for i := range *crashes / 2 {
				if i%5 == 0 { // a further kill, while it creates or checks the file
					r.must(r.agent.Start())
					r.pause(30 * time.Millisecond)
					r.must(r.agent.Kill())
				}
				r.live(2*flush+200*time.Millisecond, false, r.agent.Kill)
			}
			oldestLost := r.oldestLost
			r.finish()
			t.Logf("%d kills, %d readings tallied; the oldest reading lost was %v old", *crashes/2, r.stored, oldestLost.Round(time.Millisecond))
		})
	}
}

func TestFaultsOfTheDiskAreSurvivedOrReported(t *testing.T) {
	endToEnd(t)
	inBothKinds(t, proveFaultsOfTheDisk)
}

func proveFaultsOfTheDisk(t *testing.T, network bool) {
	r := newCrashRig(t, 50*time.Millisecond, network)
	fail := func() {
		r.must(r.agent.FailWrites(true))
		r.await("the status shows the failure", func(s *wire.Report) bool { return !s.Storage.Durable })
		r.pause(200 * time.Millisecond)
	}
	failAndRecover := func() error {
		fail()
		held := r.await("the agent answers", func(*wire.Report) bool { return true }).Readings.Total()
		r.must(r.agent.FailWrites(false))
		r.await("what was held is stored", func(s *wire.Report) bool { return s.Storage.Durable && s.Storage.StoredReadings >= held })
		return r.agent.Kill()
	}
	const life = 400 * time.Millisecond
	for range *crashes / 4 {
		r.live(life, false, failAndRecover)
		r.live(life, false, func() error { fail(); return r.agent.Kill() })
		r.live(life, true, r.agent.TearFile)
		r.live(life, true, r.agent.TruncateFile)
	}
	r.finish()
	t.Logf("%d faults, %d readings tallied; of the torn and truncated files %d were whole and %d were reported",
		*crashes/4*4, r.stored, r.harmless, len(r.salvaged))
	if slices.Sort(r.salvaged); len(r.salvaged) > 0 {
		t.Logf("salvage kept a median of %.0f %% of the readings in cells, and at worst %.0f %%", 100*r.salvaged[len(r.salvaged)/2], 100*r.salvaged[0])
	}
}
