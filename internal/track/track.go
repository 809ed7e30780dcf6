// Package track gives positions to a log that has none, from GPX, NMEA or MAVLink files, by time.
package track

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/model/units"
)

const (
	day = 24 * time.Hour
	// maxPoints is 55 hours at ten a second, and takes 48 MB.
	maxPoints = 2_000_000
	// A gap is gapIntervals of the track's usual interval, but never more than longestGap unless stated.
	gapIntervals, longestGap = 2.5, 15 * time.Second
	// Two points that are over jumpM apart, and faster than jumpMPS, are not joined.
	jumpM, jumpMPS = 50, 150
	stepsPerDegree = 1e7
)

// point is a good fix, in little memory.
type point struct {
	at        time.Duration // since 1970, or since a midnight if the track is undated
	lat, lon  int32
	altitudeM float32 // NaN if unknown
	afterGap  bool    // the position is unknown since the point before
}

func (p point) fix() survey.Fix {
	return survey.Fix{
		At: p.at, Good: true, Position: geo.LatLon{Lat: float64(p.lat) / stepsPerDegree, Lon: float64(p.lon) / stepsPerDegree},
		AltitudeM: float64(p.altitudeM), HasAltitude: !math.IsNaN(float64(p.altitudeM)),
	}
}

// Options say how tracks are read.
type Options struct {
	// MaxGap is the longest time between two points over which to interpolate. Zero suits it to the track.
	MaxGap time.Duration
	// GNSS may choose among the vehicles in a MAVLink log.
	GNSS drivers.GNSSConfig

	byRecorder bool // a .tlog's own stamps are used, and not the receiver's time
}

// Track is a vehicle's positions in order of time. It is held in memory, so that a log's rows may
// come in any order.
type Track struct {
	points   []point
	undated  bool
	maxGap   time.Duration
	Warnings []string
}

// Load reads files that follow one another, in any order.
func Load(ctx context.Context, paths []string, options Options) (*Track, error) {
	b := &builder{options: options}
	var spans []span
	for _, path := range paths {
		err := withFile(ctx, path, func(file *bufio.Reader) error {
			covered, err := b.read(path, file)
			const slack = 10 * time.Second
			if i := slices.IndexFunc(spans, func(s span) bool { return s.overlap(covered) > slack }); err == nil && i >= 0 {
				return fmt.Errorf("it covers the same time as %s: give the tracks of one vehicle", paths[i])
			}
			spans = append(spans, covered)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return b.finish()
}

// builder gathers the points of one file after another.
type builder struct {
	Track
	options Options

	name     string
	first    int  // of this file's points
	dated    bool // some point of this file is
	lost     bool // the fix, since the latest point
	seen     int
	timeless int
}

func (b *builder) warn(warning string) { b.Warnings = append(b.Warnings, b.name+": "+warning) }

func (b *builder) read(name string, file *bufio.Reader) (span, error) {
	b.name, b.first, b.dated, b.lost, b.timeless = name, len(b.points), false, true, 0
	// NMEA may lie among a receiver's binary messages.
	format := detect(file)
	if err := cmp.Or(format, nmea).read(b, file); err != nil {
		return span{}, err
	}
	points := b.points[b.first:]
	switch {
	case len(points) == 0 && b.timeless > 0:
		return span{}, errors.New("its points have no times, so nothing can be joined to them")
	case len(points) == 0 && format == nil:
		return span{}, errors.New("not a GPX, NMEA or MAVLink track; gpsbabel converts other kinds to GPX")
	case len(points) == 0:
		return span{}, fmt.Errorf("the %s file holds no track point with a fix", format.name)
	case b.first > 0 && (b.undated || !b.dated):
		return span{}, errors.New("a track without dates cannot be used with others")
	case b.timeless*100 > len(points):
		b.warn(units.Inflect(b.timeless, "point without a time is", "points without a time are") + " left out")
	}
	b.undated = !b.dated
	return span{slices.MinFunc(points, byTime).at, slices.MaxFunc(points, byTime).at}, nil
}

func byTime(a, b point) int { return cmp.Compare(a.at, b.at) }

// add takes a fix whose time is its UTC.
func (b *builder) add(fix survey.Fix) error {
	const firstYear, lastYear = 1980, 2200 // loggers write 1970 for no time
	if year := fix.UTC.Year(); fix.Good && (year < firstYear || year > lastYear) {
		b.timeless++
		fix.Good = false
	}
	if fix.Good && !b.dated {
		b.points, b.dated, b.lost = b.points[:b.first], true, true // those before the first date
	}
	fix.At = sinceEpoch(fix.UTC)
	return b.keep(fix)
}

func sinceEpoch(t time.Time) time.Duration { return t.Sub(time.Unix(0, 0)) }

func (b *builder) addDecoded(decoded device.Fix) error {
	fix := survey.Fix{
		Good: decoded.Valid(), Position: geo.LatLon{Lat: decoded.Lat, Lon: decoded.Lon},
		AltitudeM: decoded.AltitudeM.Value, HasAltitude: decoded.AltitudeM.Known, UTC: decoded.UTC.Value,
	}
	if b.options.byRecorder || !decoded.UTC.Known {
		fix.UTC = decoded.Recorded
	}
	if !decoded.TimeOfDay.Known || b.dated {
		return b.add(fix)
	}
	fix.At = decoded.TimeOfDay.Value
	if len(b.points) > b.first {
		fix.At += (b.points[len(b.points)-1].at - fix.At).Round(day)
	}
	return b.keep(fix)
}

func (b *builder) keep(fix survey.Fix) error {
	b.seen++
	if b.seen > maxPoints {
		return fmt.Errorf("the track is over the limit of %d points: split it, and the log", maxPoints)
	}
	if !fix.Good {
		b.lost = true
		return nil
	}
	p := point{
		at: fix.At, altitudeM: float32(math.NaN()), afterGap: b.lost,
		lat: int32(math.Round(fix.Position.Lat * stepsPerDegree)), lon: int32(math.Round(fix.Position.Lon * stepsPerDegree)),
	}
	if fix.HasAltitude {
		p.altitudeM = float32(fix.AltitudeM)
	}
	b.points, b.lost = append(b.points, p), false
	return nil
}

func (b *builder) finish() (*Track, error) {
	t := &b.Track
	slices.SortStableFunc(t.points, byTime)
	t.maxGap = cmp.Or(b.options.MaxGap, min(max(time.Duration(gapIntervals*float64(t.usualInterval())), survey.DefaultMaxGap), longestGap))
	jumps := 0
	for i := 1; i < len(t.points); i++ {
		before, p := t.points[i-1], &t.points[i]
		apartM := geo.NewFrame(before.fix().Position).Local(p.fix().Position, 0).Norm()
		jumped := apartM > jumpM && apartM > jumpMPS*(p.at-before.at).Seconds()
		if jumped {
			jumps++
		}
		p.afterGap = p.afterGap || jumped || p.at-before.at > t.maxGap
	}
	if jumps > 2 && jumps*10 > len(t.points) {
		return nil, fmt.Errorf("%s: the track jumps at %d of its %d points, as if it were of several vehicles", b.name, jumps, len(t.points))
	}
	return t, nil
}

// usualInterval is the median of a sample of the intervals.
func (t *Track) usualInterval() time.Duration {
	const sample = 10_000
	var intervals []time.Duration
	for i := 1; i < len(t.points); i += 1 + len(t.points)/sample {
		if interval := t.points[i].at - t.points[i-1].at; interval > 0 {
			intervals = append(intervals, interval)
		}
	}
	if len(intervals) == 0 {
		return 0
	}
	slices.Sort(intervals)
	return intervals[(len(intervals)-1)/2]
}

func (t *Track) span() span { return span{t.points[0].at, t.points[len(t.points)-1].at} }

func (t *Track) hasAltitudes() bool {
	return slices.ContainsFunc(t.points, func(p point) bool { return p.fix().HasAltitude })
}

// Ground is the altitude and the place of the first steady points, or nil. A log may start only after
// take-off. If the altitude is given, its place is the first point.
func (t *Track) Ground(givenM *float64) (altitudeM *float64, takeoff *geo.LatLon) {
	joiner := survey.NewJoiner(survey.JoinOptions{NeedHeight: true, GroundM: givenM})
	for i := 0; i < len(t.points) && joiner.Takeoff() == nil; i++ {
		joiner.AddFix(t.points[i].fix())
	}
	if levelM, known := joiner.GroundM(); known {
		return &levelM, joiner.Takeoff()
	}
	return nil, nil
}

// String sums the track up for a person.
func (t *Track) String() string {
	return fmt.Sprintf("a track of %d points, %s, with gaps of up to %v bridged", len(t.points), t.describe(t.span()), t.maxGap.Round(time.Second/10))
}
