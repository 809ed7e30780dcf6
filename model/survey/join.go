package survey

import (
	"math"
	"slices"
	"sort"
	"time"

	"cgmap/model/geo"
	"cgmap/model/units"
)

// DefaultMaxGap lets a receiver that reports once a second miss one fix.
const DefaultMaxGap = 2500 * time.Millisecond

// Bounds on what a Joiner holds.
const (
	maxWaiting = 100_000 // readings: ten seconds at the highest supported rate
	maxFixes   = 4096
	// maxLateness is how long after its stamp a fix may still arrive.
	maxLateness = 5 * time.Second
)

// Reading is one measurement of power.
type Reading struct {
	// At is the time on the monotonic clock that stamps the fixes too, less the sensor's latency.
	At      time.Duration
	Power   units.DBm
	AtFloor bool
	Clipped bool
	Source  Source
	// Scan numbers a listing of all that the instrument heard on the Source's channel, whose readings
	// come together. It is zero where silence says nothing, as when only the serving cell is reported.
	Scan uint64
}

// Fix is one report from the position source.
type Fix struct {
	// At is the time on the monotonic clock, less the receiver's latency.
	At time.Duration
	// Good is false for a report without a usable position. No reading is placed across one.
	Good        bool
	Position    geo.LatLon
	AltitudeM   float64
	HasAltitude bool
	UTC         time.Time // zero if unknown
}

// JoinOptions are a Joiner's settings.
type JoinOptions struct {
	// MaxGap is the longest time between two fixes over which to interpolate. Zero means DefaultMaxGap.
	MaxGap time.Duration
	// NeedHeight refuses readings of unknown height. Set it unless the grid is OnGround.
	NeedHeight bool
	// GroundM is the altitude of the ground. If nil, it is taken from the first steady fixes.
	GroundM *float64
	// Takeoff is where the ground has that altitude. If nil, it is the first good fix.
	Takeoff *geo.LatLon
	// EqualWeights makes each reading count alike, like a log's rows without times, whatever ground it covers.
	EqualWeights bool
	// Placed gets each reading that has a position, and Refused the reason for each of the others.
	Placed  func(Sample)
	Refused func(Outcome)
}

// Joiner places each reading between the fixes before and after it. Readings must come in order,
// and so must fixes, but either stream may run ahead of the other. It is not safe for concurrent use.
type Joiner struct {
	options JoinOptions
	ground  groundFinder
	fixes   []Fix
	waiting []Reading
}

// NewJoiner returns a joiner that has seen nothing.
func NewJoiner(options JoinOptions) *Joiner {
	if options.MaxGap == 0 {
		options.MaxGap = DefaultMaxGap
	}
	j := &Joiner{options: options}
	if options.GroundM != nil {
		j.ground = groundFinder{levelM: *options.GroundM, known: true, takeoff: options.Takeoff}
	}
	return j
}

// GroundM is the altitude of the ground, once known. Keep it, and pass it in after a restart.
func (j *Joiner) GroundM() (altitudeM float64, known bool) { return j.ground.levelM, j.ground.known }

// Takeoff is where the ground has the altitude GroundM, or nil until that is known. Heights are above
// the ground there: RiseM gives the difference to the ground beneath.
func (j *Joiner) Takeoff() *geo.LatLon { return j.ground.takeoff }

// AddReading takes the next reading.
func (j *Joiner) AddReading(r Reading) {
	if len(j.waiting) == maxWaiting {
		j.waiting = j.waiting[1:]
		j.options.Refused(Dropped)
	}
	j.waiting = append(j.waiting, r)
	j.placeWaiting()
	j.Expire(r.At)
}

// AddFix takes the next fix. One stamped before the previous fix is ignored.
func (j *Joiner) AddFix(f Fix) {
	if n := len(j.fixes); n > 0 && f.At < j.fixes[n-1].At {
		return
	}
	f.Good = f.Good && f.Position.Valid()
	f.HasAltitude = f.HasAltitude && !math.IsNaN(f.AltitudeM) && !math.IsInf(f.AltitudeM, 0)
	j.ground.add(f)
	if len(j.fixes) == maxFixes {
		j.fixes = slices.Delete(j.fixes, 0, maxFixes/4)
	}
	j.fixes = append(j.fixes, f)
	j.placeWaiting()
}

// Expire refuses the readings that no fix can place any more. Call it now and then, in case both
// sources fall silent.
func (j *Joiner) Expire(now time.Duration) {
	for len(j.waiting) > 0 && now-j.waiting[0].At > j.options.MaxGap+maxLateness {
		j.waiting = j.waiting[1:]
		j.options.Refused(NoFix)
	}
}

// Close refuses the readings that are still waiting.
func (j *Joiner) Close() {
	for range j.waiting {
		j.options.Refused(NoFix)
	}
	j.waiting = nil
}

func (j *Joiner) placeWaiting() {
	for len(j.waiting) > 0 && len(j.fixes) > 0 && j.waiting[0].At <= j.fixes[len(j.fixes)-1].At {
		sample, outcome := j.place(j.waiting[0])
		j.waiting = j.waiting[1:]
		if outcome == Accepted {
			j.options.Placed(sample)
		} else {
			j.options.Refused(outcome)
		}
	}
}

func (j *Joiner) place(r Reading) (Sample, Outcome) {
	next := sort.Search(len(j.fixes), func(i int) bool { return j.fixes[i].At >= r.At })
	before, after, share := j.fixes[next], j.fixes[next], 0.0
	if after.At != r.At {
		if next == 0 {
			return Sample{}, NoFix
		}
		before = j.fixes[next-1]
		share = float64(r.At-before.At) / float64(after.At-before.At)
	}
	if !before.Good || !after.Good || j.isGap(before, after) {
		return Sample{}, NoFix
	}
	s := Sample{
		Position: between(before.Position, after.Position, share),
		Power:    r.Power, AtFloor: r.AtFloor, Clipped: r.Clipped, OnTrack: !j.options.EqualWeights, Source: r.Source, Scan: r.Scan,
	}
	if before.HasAltitude && after.HasAltitude && j.ground.known {
		s.HeightM, s.HasHeight = before.AltitudeM+share*(after.AltitudeM-before.AltitudeM)-j.ground.levelM, true
	} else if j.options.NeedHeight {
		return Sample{}, NoHeight
	}
	if !before.UTC.IsZero() && !after.UTC.IsZero() {
		s.UTC = before.UTC.Add(time.Duration(share * float64(after.UTC.Sub(before.UTC))))
	}
	return s, Accepted
}

// isGap asks the receiver's clock as well as ours: fixes that were held up on the way arrive
// together, however far apart they were taken.
func (j *Joiner) isGap(before, after Fix) bool {
	if after.At-before.At > j.options.MaxGap {
		return true
	}
	return !before.UTC.IsZero() && !after.UTC.IsZero() && after.UTC.Sub(before.UTC).Abs() > j.options.MaxGap
}

// between goes the short way round, over the antimeridian if need be.
func between(a, b geo.LatLon, share float64) geo.LatLon {
	lon := a.Lon + share*math.Remainder(b.Lon-a.Lon, 360)
	return geo.LatLon{Lat: a.Lat + share*(b.Lat-a.Lat), Lon: math.Remainder(lon, 360)}
}
