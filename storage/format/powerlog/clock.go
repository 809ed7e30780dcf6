package powerlog

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"cgmap/storage/format/internal/table"
)

const day = 24 * time.Hour

var (
	secondsIn        = map[string]float64{"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "days": day.Seconds()}
	spreadsheetEpoch = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	errNotATime      = errors.New("not a time; --time-column none ignores the column")

	// Spellings without colons: 20220311T154755 and 2022.03.11_15.47.55.
	compactTime = regexp.MustCompile(`^((?:19|20)\d\d)[.-]?(\d\d)[.-]?(\d\d)[t_ -]?(\d\d)[.-]?(\d\d)[.-]?(\d\d)([.,z+-].*)?$`)
	timeOfDay   = regexp.MustCompile(
		`t?(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)?[\s\pZ]*(?:([ap])\.?m\.?)?\s*(?:z|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?\b)?`)
)

// Clock is what a row's time says beyond its differences from the others.
type Clock struct {
	// Zoned means that it is UTC, by its spelling or its column's name. Any other may be a local time.
	Zoned bool
	// Undated marks a time of day, and Elapsed a count from an unknown start. Both lie in 1970.
	Undated, Elapsed bool
}

// clock reads a log's times, and keeps what earlier rows have settled about their spelling.
type clock struct {
	unit     string // of plain numbers
	calendar calendar
	latest   time.Time // of times with no date
	kind     Clock     // of the latest time
}

func newClock(options Options) *clock {
	return &clock{unit: options.TimeUnit, calendar: newCalendar(options.DateOrder)}
}

// read returns the zero time for a row without one.
func (c *clock) read(columns *columns, fields []string, mark byte, line int) (time.Time, error) {
	source, date := columns.time, columns.date.In(fields)
	if !source.Present() {
		source, date = columns.date, ""
	}
	s := source.In(fields)
	if table.Missing(s) {
		return time.Time{}, nil
	}
	c.kind = Clock{Zoned: strings.Contains(source.Name, "UTC") || strings.Contains(source.Name, "utc")}
	t, err := c.parse(s, date, source, mark, line)
	if err != nil {
		return time.Time{}, source.Blame(fields, err)
	}
	return t, nil
}

func (c *clock) parse(s, date string, source table.Column, mark byte, line int) (time.Time, error) {
	if !strings.Contains(s, ":") {
		const shortest = len("20220311154755")
		if lower := strings.ToLower(s); len(s) >= shortest && (s[:2] == "19" || s[:2] == "20") && compactTime.MatchString(lower) {
			return c.spelled(compactTime.ReplaceAllString(lower, "$1-$2-$3 $4:$5:$6$7"), "", line)
		}
		v, unit, err := table.ParseQuantity(s, source.Unit, mark)
		if err == nil {
			source.Unit = unit
			return c.counted(v, s, source)
		}
		if errors.As(err, new(table.Ambiguous)) {
			return time.Time{}, err
		}
		// A date alone says nothing of how the rows follow each other.
		if _, err := dateFields(strings.ToLower(s)); err != nil {
			return time.Time{}, err
		}
		return time.Time{}, nil
	}
	if t, err := time.Parse(time.RFC3339Nano, s); err == nil {
		c.kind.Zoned = true
		return t.UTC(), nil
	}
	return c.spelled(strings.ToLower(s), strings.ToLower(date), line)
}

// counted reads a time that is a plain number.
func (c *clock) counted(v float64, s string, source table.Column) (time.Time, error) {
	if _, named := secondsIn[source.Unit]; c.unit == "" && named {
		c.unit = source.Unit
	}
	unit := c.unit
	if unit == "" {
		// A spreadsheet's days from 1982 to 2064 look like seconds since midnight, but for their many decimals.
		mayBeDays := v > 30_000 && v < 60_000
		switch {
		case mayBeDays && strings.HasPrefix(source.Stem, "dat"):
			unit, c.unit = "days", "days"
		case mayBeDays && len(s) > len("45000.1234"):
			return time.Time{}, table.Ambiguous("this may count seconds or a spreadsheet's days: say which with --time-unit s or --time-unit days")
		case v > 1e17:
			unit = "ns"
		case v > 1e14:
			unit = "us"
		case v > 1e11:
			unit = "ms"
		case v < 30_000:
			unit, c.unit = "s", "s"
		default:
			unit = "s"
		}
	}
	seconds := v * secondsIn[unit]
	if unit == "days" {
		seconds += float64(spreadsheetEpoch.Unix())
	}
	const year1980, year2200 = 3.2e8, 7.3e9
	c.kind.Zoned, c.kind.Elapsed = c.kind.Zoned || unit != "days", seconds < year1980
	if math.Abs(seconds) > year2200 {
		return time.Time{}, fmt.Errorf("out of range for a time in %s; --time-unit gives another unit", unit)
	}
	return time.UnixMicro(int64(math.Round(seconds * 1e6))).UTC(), nil
}

// spelled reads a time of day, with its date beside it or in a column of its own.
func (c *clock) spelled(s, dateColumn string, line int) (time.Time, error) {
	at := timeOfDay.FindStringSubmatchIndex(s)
	if at == nil {
		return time.Time{}, errNotATime
	}
	group := func(i int) string { return s[max(at[2*i], 0):max(at[2*i+1], 0)] }
	number := func(i int) time.Duration {
		n, _ := strconv.Atoi(group(i)) // an absent group is zero
		return time.Duration(n)
	}
	hour, minute, second := number(1), number(2), number(3)
	if hour > 24 || minute > 59 || second > 60 {
		return time.Time{}, errNotATime
	}
	switch group(5) {
	case "a":
		hour %= 12
	case "p":
		hour = hour%12 + 12
	}
	fraction, _ := strconv.ParseFloat("0."+group(4), 64)
	sinceMidnight := hour*time.Hour + minute*time.Minute + second*time.Second + time.Duration(math.Round(fraction*1e9))
	zone := number(7)*time.Hour + number(8)*time.Minute
	if group(6) == "-" {
		zone = -zone
	}
	c.kind.Zoned = c.kind.Zoned || group(6) != "" || strings.ContainsAny(group(0), "zug") // Z, UTC or GMT

	date := s[:at[0]] + " " + s[at[1]:]
	if !table.HasDigit(date) {
		date = dateColumn
	}
	if !table.HasDigit(date) {
		c.kind.Undated = true
		return c.undated(sinceMidnight - zone), nil
	}
	midnight, err := c.calendar.midnight(date, line)
	return midnight.Add(sinceMidnight - zone), err
}

// undated puts a time of day within half a day of the row before, and so runs on over midnight.
func (c *clock) undated(sinceMidnight time.Duration) time.Time {
	t := cmp.Or(c.latest, time.Unix(0, 0).UTC()).Truncate(day).Add(sinceMidnight)
	if !c.latest.IsZero() {
		t = t.Add(c.latest.Sub(t).Round(day))
	}
	c.latest = t
	return t
}
