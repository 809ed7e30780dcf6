// Package powerlog streams measurement logs: tables of position and received power, as people save them.
package powerlog

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/internal/table"
)

// None stands for the name of a time, height, id or device column that is to be ignored.
const None = "none"

// Levels says what a log's powers are.
type Levels string

// The values of Levels.
const (
	Calibrated Levels = "dbm"
	Unsigned   Levels = "unsigned" // dBm without the minus sign
	Relative   Levels = "relative"
)

// A fix is bad if its row says that it is less accurate or older than this.
const (
	DefaultMaxErrorM  = 50
	DefaultMaxFixAgeS = 10
)

// Options settle what a file does not say. The zero value suits most files.
type Options struct {
	// Names of columns, for those that are not recognised or not the only candidate. A number counts from 1.
	Lat, Lon, Power, Time, Height string
	// DateOrder is "dmy", "mdy" or "ymd", for dates such as 01/02/03.
	DateOrder string
	// TimeUnit is "s", "ms", "us", "ns" or "days" (a spreadsheet's), for times that are plain numbers.
	TimeUnit string
	// ID names the columns that tell the transmitters apart, with commas between them, and Device the one for receivers.
	ID, Device string
	// Sheet is the one to read of a workbook.
	Sheet  string
	Levels Levels
	// DegreeScale is what the positions' degrees were multiplied by.
	DegreeScale float64
	// MaxErrorM and MaxFixAgeS replace the defaults.
	MaxErrorM, MaxFixAgeS float64
	// Neighbours asks for the transmitters in a row's further columns too, each as a Row of its own.
	Neighbours bool
	// Unplaced means that positions come from elsewhere: the log needs none, and its rows have none.
	Unplaced bool
}

// Row is one positioned reading.
type Row struct {
	Line     int
	Position geo.LatLon
	Power    units.DBm
	// Time is zero if the row has none. Only its differences are sure: a log may count from its
	// own start, or leave out its time zone.
	Time      time.Time
	Clock     Clock
	HeightM   float64
	HasHeight bool
	// AtFloor and Clipped come from columns that this project's exports have.
	AtFloor, Clipped bool
	// Source is zero in a log that names no transmitter or channel. Scan is zero unless the log lists all that was heard.
	Source survey.Source
	Scan   uint64
	// Neighbour marks a cell that was heard beside the serving one.
	Neighbour bool
	// Receiver is empty in a log that names none.
	Receiver string
	// Quantity is for a units.Screen: Power may still be a code for "no value".
	Quantity units.Quantity
}

// Layout is what the header says. Columns are named as in the file, and empty if absent.
type Layout struct {
	Lat, Lon, Power, Time, Height string
	// AboveSea means that heights are altitudes, not heights above ground.
	AboveSea bool
	// AboveTakeoff means that they count from where a flight began.
	AboveTakeoff bool
}

// Counts tallies the rows so far. Empty rows, comments and repeated headers are not counted.
type Counts struct {
	Read, NoFix, NoValue, Unreadable int64
}

// Reader holds a log's first few thousand rows, and then one at a time.
type Reader struct {
	options  Options
	table    *table.Reader
	columns  *columns
	headless bool
	headers  int // after the first
	clock    *clock
	sources  *sources
	state    *state

	counts          Counts
	firstUnreadable error
	relative        bool
	strongest       units.DBm
}

// NewReader finds the header. The log may be a workbook, or compressed with gzip or bzip2.
func NewReader(r io.Reader, options Options) (*Reader, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	records, err := table.Open(r, options.Sheet, func(names []string) table.Match {
		_, m := matchColumns(names, options, nil, nil)
		return m
	})
	switch {
	case errors.Is(err, table.ErrNoHeader):
		return nil, fmt.Errorf("%w: one of the first lines must name the columns, such as lat,lon,power_dbm; "+
			"give other names, or numbers that count from 1, with --lat-column, --lon-column and --power-column", err)
	case errors.As(err, new(table.SheetsError)):
		return nil, fmt.Errorf("%w: choose one with --sheet", err)
	case err != nil:
		return nil, err
	}
	reader := &Reader{
		options: options, table: records, clock: newClock(options), strongest: -maxLevelDBm, state: &state{leftOut: map[string]int64{}, firstIDs: map[string]string{}},
		sources: &sources{first: map[string]firstHeard{}, spelling: map[string]string{}, carriers: map[string]survey.Source{}},
	}
	if endsLinesEarly(records) {
		records.JoinLastField()
	}
	if err := reader.takeHeader(records.Header.Fields); err != nil {
		return nil, fmt.Errorf("line %d: %w", records.Header.Line, err)
	}
	return reader, nil
}

// endsLinesEarly reports whether the first row lacks its last field, and a level starts the second instead.
func endsLinesEarly(records *table.Reader) bool {
	names, rows := records.Header.Fields, records.Peek()
	if len(rows) < 2 || len(rows[0].Fields) != len(names)-1 || quantityOf(table.NewColumn(0, names[len(names)-1])) == units.AnyPower {
		return false
	}
	_, firstErr := table.ParseNumber(rows[0].Fields[0], 0)
	level, err := table.ParseNumber(rows[1].Fields[0], 0)
	return firstErr != nil && err == nil && level <= 0
}

// Validate checks the options that have a fixed set or range of values.
func (o Options) Validate() error {
	if _, ok := dateOrders[o.DateOrder]; !ok && o.DateOrder != "" {
		return fmt.Errorf("unknown date order %q: use dmy, mdy or ymd", o.DateOrder)
	}
	if _, ok := secondsIn[o.TimeUnit]; !ok && o.TimeUnit != "" {
		return fmt.Errorf("unknown time unit %q: use s, ms, us, ns or days", o.TimeUnit)
	}
	if !slices.Contains([]Levels{"", Calibrated, Unsigned, Relative}, o.Levels) {
		return fmt.Errorf("unknown kind of levels %q: use dbm, unsigned or relative", o.Levels)
	}
	if !(o.DegreeScale == 0 || o.DegreeScale >= 1 && o.DegreeScale <= 1e12) {
		return fmt.Errorf("--degree-scale is %g; allowed: 1 to 1e12", o.DegreeScale)
	}
	if !(o.MaxErrorM >= 0 && o.MaxFixAgeS >= 0) {
		return errors.New("--max-error-m and --max-fix-age-s must be above 0")
	}
	return nil
}

// Layout says which columns are in use.
func (r *Reader) Layout() Layout {
	c := r.columns
	return Layout{
		Lat: c.lat.Name, Lon: c.lon.Name, Power: c.power.Name, Height: c.height.Name,
		Time: strings.TrimSpace(c.date.Name + " " + c.time.Name), AboveSea: c.aboveSea, AboveTakeoff: c.aboveTakeoff(),
	}
}

// Counts tallies the rows so far.
func (r *Reader) Counts() Counts { return r.counts }

// Relative reports whether the log has said so far that its powers are not calibrated.
func (r *Reader) Relative() bool { return r.relative || r.columns.relative() }

// Read returns the next reading that has a position and a power, and io.EOF after the last. It counts
// and skips the others, but fails on a row that could be read in two ways, or if many are unreadable.
func (r *Reader) Read() (Row, error) {
	s := r.state
	for s.taken == len(s.queue) {
		s.queue, s.taken = s.queue[:0], 0
		record, err := r.table.Next()
		if errors.Is(err, io.EOF) {
			return Row{}, r.verdict()
		}
		if err != nil {
			return Row{}, err
		}
		if err := r.count(r.parse(record), record.Line); err != nil {
			return Row{}, err
		}
	}
	row := s.queue[s.taken]
	s.taken++
	r.counts.Read++
	r.strongest = max(r.strongest, row.Power)
	return row, nil
}

// count notes why a row was skipped. It returns an error if the reading must stop.
func (r *Reader) count(err error, line int) error {
	if err == nil || errors.Is(err, errNotARow) {
		return nil
	}
	reason := err.Error()
	switch {
	case errors.As(err, new(badFix)):
		r.counts.NoFix++
	case errors.Is(err, errNoValue):
		r.counts.NoValue++
	case errors.As(err, new(table.Ambiguous)):
		return fmt.Errorf("line %d: %w", line, err)
	default:
		reason = "unreadable"
		r.counts.Unreadable++
		if r.firstUnreadable == nil {
			r.firstUnreadable = fmt.Errorf("line %d: %w", line, err)
		}
		const hopeless = 1000
		if r.counts.Read == 0 && r.counts.Unreadable == hopeless {
			return r.verdict()
		}
	}
	r.state.leftOut[reason]++
	return nil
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
