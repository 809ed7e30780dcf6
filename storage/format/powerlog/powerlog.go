// Package powerlog streams measurement logs: tables of position and received power, as people save them.
package powerlog

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"cgmap/model/geo"
	"cgmap/model/units"
	"cgmap/storage/format/internal/input"
)

// None stands for the name of a time or height column that is to be ignored.
const None = "none"

// Options settle what a file does not say. The zero value suits most files.
type Options struct {
	// Names of columns, for those that are not recognised or not the only candidate.
	Lat, Lon, Power, Time, Height string
	// DateOrder is "dmy", "mdy" or "ymd", for dates such as 01/02/03.
	DateOrder string
	// TimeUnit is "s", "ms", "us", "ns" or "days" (a spreadsheet's), for times that are plain numbers.
	TimeUnit string
}

// Row is one positioned reading.
type Row struct {
	Line     int
	Position geo.LatLon
	Power    units.DBm
	// Time is zero if the row has none. Only its differences are sure: a log may count from its
	// own start, or leave out its time zone.
	Time      time.Time
	HeightM   float64
	HasHeight bool
	// AtFloor and Clipped come from columns that this project's exports have.
	AtFloor, Clipped bool
}

// Layout is what the header says. Columns are named as in the file, and empty if absent.
type Layout struct {
	Lat, Lon, Power, Time, Height string
	// AboveSea means that heights are altitudes, not heights above ground.
	AboveSea bool
}

// Counts tallies the rows so far. Empty rows, comments and repeated headers are not counted.
type Counts struct {
	Read, NoFix, NoValue, Unreadable int64
}

// Reader holds one row of a log at a time.
type Reader struct {
	options Options
	table   *csv.Reader
	end     ending // of what the table has taken in
	ration  *input.Ration
	skipped int // lines down to the header
	line    int // where the latest record starts
	columns columns
	clock   *clock

	counts          Counts
	firstUnreadable error
	relative        bool
	strongest       units.DBm
}

// NewReader finds the header. The log may be compressed with gzip or bzip2.
func NewReader(r io.Reader, options Options) (*Reader, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	reader := &Reader{options: options, strongest: -maxLevelDBm}
	if err := reader.open(r); err != nil {
		return nil, err
	}
	reader.clock = newClock(options)
	return reader, nil
}

// Validate checks the options that have a fixed set of values.
func (o Options) Validate() error {
	if _, ok := dateOrders[o.DateOrder]; !ok && o.DateOrder != "" {
		return fmt.Errorf("unknown date order %q: use dmy, mdy or ymd", o.DateOrder)
	}
	if _, ok := secondsIn[o.TimeUnit]; !ok && o.TimeUnit != "" {
		return fmt.Errorf("unknown time unit %q: use s, ms, us, ns or days", o.TimeUnit)
	}
	return nil
}

// Layout says which columns are in use.
func (r *Reader) Layout() Layout {
	c := &r.columns
	return Layout{
		Lat: c.lat.name, Lon: c.lon.name, Power: c.power.name, Height: c.height.name,
		Time: strings.TrimSpace(c.date.name + " " + c.time.name), AboveSea: c.height.aboveSea,
	}
}

// Counts tallies the rows so far.
func (r *Reader) Counts() Counts { return r.counts }

// Relative reports whether the log has said so far that its powers are not calibrated.
func (r *Reader) Relative() bool { return r.relative || r.columns.power.unit == "dbfs" }

// Warnings lists what a person should know about the rows so far.
func (r *Reader) Warnings() []string {
	var warnings []string
	if r.counts.Unreadable > 0 {
		warnings = append(warnings, fmt.Sprintf("skipped %d unreadable rows, the first at %v", r.counts.Unreadable, r.firstUnreadable))
	}
	if doubt := r.clock.calendar.doubt(); doubt != "" {
		warnings = append(warnings, doubt)
	}
	return warnings
}

// Read returns the next row that has a position and a power, and io.EOF after the last. It counts
// and skips the others, but fails on a row that could be read in two ways, or if many are unreadable.
func (r *Reader) Read() (Row, error) {
	for {
		fields, line, err := r.next()
		if errors.Is(err, io.EOF) {
			return Row{}, r.verdict()
		}
		if err != nil {
			return Row{}, err
		}
		row, err := r.parse(fields, line)
		switch {
		case err == nil:
			r.counts.Read++
			r.strongest = max(r.strongest, row.Power)
			return row, nil
		case errors.Is(err, errNoFix):
			r.counts.NoFix++
		case errors.Is(err, errNoValue):
			r.counts.NoValue++
		case errors.Is(err, errNotARow):
		case errors.As(err, new(ambiguous)):
			return Row{}, fmt.Errorf("line %d: %w", line, err)
		default:
			if r.counts.Unreadable++; r.firstUnreadable == nil {
				r.firstUnreadable = fmt.Errorf("line %d: %w", line, err)
			}
			const hopeless = 1000
			if r.counts.Read == 0 && r.counts.Unreadable == hopeless {
				return Row{}, r.verdict()
			}
		}
	}
}

// verdict tells a log with a few damaged rows from one that is not understood.
func (r *Reader) verdict() error {
	const few, tolerableShare = 10, 0.1
	bad, all := r.counts.Unreadable, r.counts.Unreadable+r.counts.Read
	if bad > 0 && (bad == all || bad > few && float64(bad) > tolerableShare*float64(all)) {
		return fmt.Errorf("%w (%d of %d rows are unreadable)", r.firstUnreadable, bad, all)
	}
	return io.EOF
}

// ambiguous is an error that stops the reading, since skipping such rows would bias the map.
type ambiguous string

func (a ambiguous) Error() string { return string(a) }
