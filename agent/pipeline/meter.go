package pipeline

import (
	"sync"
	"time"

	"cgmap/drivers/device"
	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

// maxSamples bounds each queue of raw samples: ten seconds at the highest supported rate, and a
// quarter of an hour at a usual one.
const maxSamples = 100_000

// meter turns readings and fixes into cells, on the instruments' own goroutines. Its lock is never
// held over I/O, which is why reading never waits.
type meter struct {
	epoch    time.Time
	firstFix chan geo.LatLon
	// halfFull asks for a flush ahead of time, while the queue of samples has room to outlast it.
	halfFull chan struct{}

	mu      sync.Mutex
	joiner  *survey.Joiner
	gridder *survey.Gridder // nil until the area is known
	// Until then placed samples wait in early, and the others are counted in refused.
	early   []survey.Sample
	refused survey.Counters

	samples     []survey.Sample // not yet taken
	lostSamples int64
	oldest      time.Time // when the first of what is not yet taken entered a cell

	fix     device.Fix
	reading device.Reading
	utc     time.Time // GNSS time, less the time since epoch
}

func newMeter(options survey.JoinOptions) *meter {
	m := &meter{epoch: time.Now(), firstFix: make(chan geo.LatLon, 1), halfFull: make(chan struct{}, 1), refused: survey.Counters{}}
	options.Placed, options.Refused = m.place, m.refuse
	m.joiner = survey.NewJoiner(options)
	return m
}

func (m *meter) addReading(r device.Reading) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.reading = r
	switch r.State {
	case device.Invalid:
		m.refuse(survey.Invalid)
	case device.Stale:
		m.refuse(survey.Dropped)
	default:
		m.joiner.AddReading(survey.Reading{At: r.At.Sub(m.epoch), Power: r.Power, Clipped: r.State == device.Clipped})
	}
}

func (m *meter) addFix(f device.Fix) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.fix = f
	fix := survey.Fix{
		At: f.At.Sub(m.epoch), Good: f.Valid(), Position: geo.LatLon{Lat: f.Lat, Lon: f.Lon},
		AltitudeM: f.AltitudeM.Value, HasAltitude: f.AltitudeM.Known,
	}
	if f.Valid() && f.UTC.Known {
		fix.UTC, m.utc = f.UTC.Value, f.UTC.Value.Add(-fix.At)
	}
	if f.Valid() && m.gridder == nil && len(m.firstFix) == 0 {
		m.firstFix <- fix.Position
	}
	m.joiner.AddFix(fix)
}

func (m *meter) refuse(outcome survey.Outcome) {
	if m.gridder == nil {
		m.refused[outcome]++
		return
	}
	m.gridder.Count(outcome, 1)
}

func (m *meter) place(s survey.Sample) {
	if m.gridder == nil {
		if len(m.early) < maxSamples {
			m.early = append(m.early, s)
		} else {
			m.refuse(survey.Dropped)
		}
		return
	}
	outcome := m.gridder.Add(s)
	if outcome.InCells() && m.oldest.IsZero() {
		m.oldest = time.Now()
	}
	// Samples outside the grid are kept too: another grid may want them.
	switch {
	case outcome == survey.Invalid:
	case len(m.samples) < maxSamples:
		m.samples = append(m.samples, s)
		if len(m.samples) == maxSamples/2 && len(m.halfFull) == 0 {
			m.halfFull <- struct{}{}
		}
	default:
		m.lostSamples++
	}
}

// grid starts averaging into a gridder, beginning with what has waited for it.
func (m *meter) grid(gridder *survey.Gridder) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.gridder = gridder
	gridder.Restore(nil, m.refused)
	for _, s := range m.early {
		m.place(s)
	}
	m.early, m.refused = nil, nil
}

// finish gives up on the readings that still await a fix.
func (m *meter) finish() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.joiner.Close()
}

// harvest is what has happened since the previous one.
type harvest struct {
	store.Batch
	totalCells int
	oldest     time.Time // zero if no cell changed
}

// take hands over the changes. The meter must have a gridder.
func (m *meter) take() harvest {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.joiner.Expire(time.Since(m.epoch))
	h := harvest{
		Batch:      store.Batch{Cells: m.gridder.TakeChanged(), Samples: m.samples, Counters: m.gridder.Counters()},
		totalCells: m.gridder.Len(), oldest: m.oldest,
	}
	if groundM, known := m.joiner.GroundM(); known {
		h.GroundM = &groundM
	}
	m.samples, m.oldest = make([]survey.Sample, 0, min(len(m.samples)*9/8, maxSamples/4)), time.Time{}
	return h
}

// gauges are the meter's present values.
type gauges struct {
	counters    survey.Counters
	cells       int
	early       int // samples that wait for the area, and are not counted yet
	lostSamples int64
	oldest      time.Time
	fix         device.Fix
	reading     device.Reading
	utc         time.Time
	groundM     device.Optional[float64]
}

func (m *meter) gauges() gauges {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Since(m.epoch)
	m.joiner.Expire(now)
	g := gauges{counters: m.refused.Plus(nil), early: len(m.early), lostSamples: m.lostSamples, oldest: m.oldest, fix: m.fix, reading: m.reading}
	if m.gridder != nil {
		g.counters, g.cells = m.gridder.Counters(), m.gridder.Len()
	}
	if !m.utc.IsZero() {
		g.utc = m.utc.Add(now)
	}
	g.groundM.Value, g.groundM.Known = m.joiner.GroundM()
	return g
}
