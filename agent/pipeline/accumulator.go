package pipeline

import (
	"sync"
	"time"

	"cgmap/drivers/device"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

// maxSamples bounds each queue of raw samples: ten seconds at the highest supported rate, and a
// quarter of an hour at a usual one.
const maxSamples = 100_000

// accumulator turns readings and fixes into cells, on the instruments' own goroutines. Its lock is never
// held over I/O, which is why reading never waits.
type accumulator struct {
	epoch    time.Time
	firstFix chan geo.LatLon
	// halfFull asks for a flush ahead of time, while the queue of samples has room to outlast it.
	halfFull chan struct{}

	mu      sync.Mutex
	joiner  *survey.Joiner
	network bool
	picker  *picker            // nil in a network, and if the sensor gives no ids
	terrain *ground.Raster     // nil on flat ground, and until the area is known
	gridder survey.SiteGridder // nil until the area is known
	// Until then placed samples wait in early, and the others are counted in refused.
	early   []survey.Sample
	refused survey.Counters

	samples     []survey.Sample // not yet taken
	lostSamples int64
	oldest      time.Time // when the first of what is not yet taken entered a cell

	fix     device.Fix
	reading device.Reading // the latest; in a network, the strongest of late
	utc     time.Time      // GNSS time, less the time since epoch
}

func newAccumulator(options survey.JoinOptions) *accumulator {
	a := &accumulator{epoch: time.Now(), firstFix: make(chan geo.LatLon, 1), halfFull: make(chan struct{}, 1), refused: survey.Counters{}}
	options.Placed, options.Refused = a.place, a.refuse
	a.joiner = survey.NewJoiner(options)
	return a
}

func (a *accumulator) addReading(r device.Reading) {
	a.mu.Lock()
	defer a.mu.Unlock()
	reading := survey.Reading{At: r.At.Sub(a.epoch), Power: r.Power, Clipped: r.State == device.Clipped}
	source := survey.Source{Transmitter: r.Transmitter, Channel: r.Channel, Frequency: r.Frequency}
	if a.network {
		reading.Source, reading.Scan = source, r.Scan
	} else if a.picker != nil && hasLevel(r) {
		if outcome := a.picker.pick(source); outcome != survey.Accepted {
			a.refuse(outcome)
			return
		}
	}
	if !a.network || supersedes(r, a.reading) {
		a.reading = r
	}
	switch r.State {
	case device.Invalid:
		a.refuse(survey.Invalid)
	case device.Stale:
		a.refuse(survey.Dropped)
	default:
		a.joiner.AddReading(reading)
	}
}

func hasLevel(r device.Reading) bool { return r.State == device.Good || r.State == device.Clipped }

// supersedes reports whether a reading takes the place of the one shown as a network's strongest.
func supersedes(r, shown device.Reading) bool {
	const shownFor = 2 * time.Second
	return r.Transmitter == shown.Transmitter || !hasLevel(shown) || r.At.Sub(shown.At) > shownFor || hasLevel(r) && r.Power > shown.Power
}

func (a *accumulator) addFix(f device.Fix) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.fix = f
	fix := survey.Fix{
		At: f.At.Sub(a.epoch), Good: f.Valid(), Position: geo.LatLon{Lat: f.Lat, Lon: f.Lon},
		AltitudeM: f.AltitudeM.Value, HasAltitude: f.AltitudeM.Known,
	}
	if f.Valid() && f.UTC.Known {
		fix.UTC, a.utc = f.UTC.Value, f.UTC.Value.Add(-fix.At)
	}
	if f.Valid() && a.gridder == nil && len(a.firstFix) == 0 {
		a.firstFix <- fix.Position
	}
	a.joiner.AddFix(fix)
}

func (a *accumulator) refuse(outcome survey.Outcome) {
	if a.gridder == nil {
		a.refused[outcome]++
		return
	}
	a.gridder.Count(outcome, 1)
}

func (a *accumulator) place(s survey.Sample) {
	if a.gridder == nil {
		if len(a.early) < maxSamples {
			a.early = append(a.early, s)
		} else {
			a.refuse(survey.Dropped)
		}
		return
	}
	if s.HasHeight {
		s.HeightM -= survey.RiseM(a.terrain, a.joiner.Takeoff(), s.Position)
	}
	outcome := a.gridder.Add(s)
	if outcome.InCells() && a.oldest.IsZero() {
		a.oldest = time.Now()
	}
	// Samples outside the grid are kept too: another grid may want them.
	switch {
	case outcome == survey.Invalid:
	case len(a.samples) < maxSamples:
		a.samples = append(a.samples, s)
		if len(a.samples) == maxSamples/2 && len(a.halfFull) == 0 {
			a.halfFull <- struct{}{}
		}
	default:
		a.lostSamples++
	}
}

// grid starts averaging into a gridder, beginning with what has waited for it.
func (a *accumulator) grid(gridder survey.SiteGridder, terrain *ground.Raster) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.gridder, a.terrain = gridder, terrain
	gridder.Restore(nil, a.refused)
	for _, s := range a.early {
		a.place(s)
	}
	a.early, a.refused = nil, nil
}

// finish gives up on the readings that still await a fix.
func (a *accumulator) finish() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.joiner.Close()
	if a.gridder != nil {
		a.gridder.EndScan()
	}
}

// changeSet is what has happened since the previous one.
type changeSet struct {
	store.Batch
	totalCells int
	oldest     time.Time // zero if no cell changed
}

// take hands over the changes. The accumulator must have a gridder.
func (a *accumulator) take() changeSet {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.joiner.Expire(time.Since(a.epoch))
	changes := changeSet{
		Batch:      store.Batch{Samples: a.samples, Counters: a.gridder.Counters()},
		totalCells: a.gridder.Len(), oldest: a.oldest,
	}
	if parts := a.gridder.TakeChanged(); a.network {
		changes.Members = parts
	} else {
		changes.Cells = parts[0].Cells
	}
	if a.picker != nil {
		changes.Picked = a.picker.kept
	}
	if groundM, known := a.joiner.GroundM(); known {
		changes.GroundM = &groundM
	}
	if a.terrain != nil {
		changes.Takeoff = a.joiner.Takeoff()
	}
	a.samples, a.oldest = make([]survey.Sample, 0, min(len(a.samples)*9/8, maxSamples/4)), time.Time{}
	return changes
}

// gauges are the accumulator's present values.
type gauges struct {
	counters       survey.Counters
	cells          int
	heard          survey.Heard
	idProblem      string
	early          int // samples that wait for the area, and are not counted yet
	lostSamples    int64
	oldest         time.Time
	fix            device.Fix
	reading        device.Reading
	utc            time.Time
	groundM        device.Optional[float64] // under the fix
	takeoffWarning string
}

func (a *accumulator) gauges() gauges {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := time.Since(a.epoch)
	a.joiner.Expire(now)
	g := gauges{counters: a.refused.Plus(nil), early: len(a.early), lostSamples: a.lostSamples, oldest: a.oldest, fix: a.fix, reading: a.reading}
	if a.gridder != nil {
		g.counters, g.cells, g.heard = a.gridder.Counters(), a.gridder.Len(), a.gridder.Heard()
	}
	if !a.utc.IsZero() {
		g.utc = a.utc.Add(now)
	}
	g.idProblem = a.picker.problem()
	g.groundM.Value, g.groundM.Known = a.joiner.GroundM()
	g.takeoffWarning = survey.TakeoffWarning(a.terrain, a.joiner.Takeoff(), new(g.groundM.Value))
	g.groundM.Value += survey.RiseM(a.terrain, a.joiner.Takeoff(), geo.LatLon{Lat: a.fix.Lat, Lon: a.fix.Lon})
	return g
}
