package powerlog

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// column is one field of the header.
type column struct {
	index    int
	name     string // as written; empty for a column that the log lacks
	stem     string // in lower case, without unit, qualifiers or punctuation
	unit     string
	aboveSea bool
}

func (c column) present() bool { return c.name != "" }

func (c column) in(fields []string) string {
	if !c.present() || c.index >= len(fields) {
		return ""
	}
	s := fields[c.index]
	if utf8.RuneCountInString(s) < len(s) {
		s = width.Fold.String(s)
	}
	return strings.TrimSpace(s)
}

type columns struct {
	lat, lon, power, date, time, height, fix column
	level, atFloor, clipped                  column // of this project's exports
	count                                    int
}

// unitWords maps the spellings of units in column names to one each.
var unitWords = map[string]string{
	"deg": "deg", "degree": "deg", "degrees": "deg", "dd": "deg",
	"m": "m", "meter": "m", "meters": "m", "metre": "m", "metres": "m", "cm": "cm", "mm": "mm", "km": "km",
	"ft": "ft", "feet": "ft",
	"dbm": "dbm", "db": "db", "dbfs": "dbfs", "dbw": "dbw", "mw": "mw", "w": "w", "dbuv": "dbuv", "dbµv": "dbuv",
	"s": "s", "sec": "s", "secs": "s", "seconds": "s", "ms": "ms", "msec": "ms", "millis": "ms", "millisecond": "ms", "milliseconds": "ms",
	"us": "us", "usec": "us", "µs": "us", "ns": "ns",
}

var (
	fillerWords = strings.Fields("gps gnss pos position wgs84 wgs 84 decimal in rx received measured mean avg average current utc gmt local iso")
	seaWords    = strings.Fields("msl amsl asl sea sealevel hae ellipsoid ellipsoidal abs absolute")
)

// A role is what a column is for. Its stems come in ranks: a column of a later rank is used only
// if there is none of an earlier one.
type role struct {
	what, flag string
	ranks      []string
	anyWillDo  bool // several columns of one rank say the same thing
}

var (
	latRole   = role{what: "latitude", flag: "--lat-column", ranks: []string{"lat latitude breite breitengrad latitud", "y"}}
	lonRole   = role{what: "longitude", flag: "--lon-column", ranks: []string{"lon lng long longitude länge längengrad longitud", "x"}}
	powerRole = role{what: "power", flag: "--power-column", ranks: []string{
		"power pwr powerlevel rsrp ssrsrp ltersrp nrrsrp rssi rss rscp rxlev rxlevel rxpower prx signal signalstrength signallevel channelpower",
		"level pegel amplitude dbm dbfs",
	}}
	timeRole = role{what: "time", flag: "--time-column", anyWillDo: true, ranks: []string{
		"unix unixtime unixtimestamp epoch epochtime timeunix posix", "timestamp datetime ts", "time utc zeit uhrzeit", "t elapsed elapsedtime s ms",
	}}
	heightRole = role{what: "height", flag: "--height-column", ranks: []string{
		"agl heightagl altagl altitudeagl heightaboveground altitudeaboveground relalt altrel relativealt relativealtitude heightabovetakeoff",
		"height alt altitude höhe",
		"altmsl altamsl altasl althae altitudemsl altitudeamsl altitudeasl altitudehae heightmsl heightamsl heightasl heighthae msl amsl hae " +
			"mslalt mslaltitude absalt absolutealtitude altitudeabovesealevel heightabovesealevel ellipsoidheight ellipsoidalheight",
		"ele elev elevation",
	}}
)

func newColumn(index int, name string) column {
	c := column{index: index, name: strings.TrimSpace(name)}
	words := splitWords(c.name)
	var kept []string
	for _, word := range words {
		c.aboveSea = c.aboveSea || slices.Contains(seaWords, word)
		if unit, ok := unitWords[word]; ok {
			c.unit = unit
		} else if !slices.Contains(fillerWords, word) {
			kept = append(kept, word)
		}
	}
	switch c.stem = strings.Join(kept, ""); {
	case c.stem == "" && c.unit != "":
		c.stem = c.unit
	case c.stem == "":
		c.stem = strings.Join(words, "")
	}
	// GPX and its converters call the altitude "elevation".
	c.aboveSea = c.aboveSea || strings.HasPrefix(c.stem, "ele")
	return c
}

var (
	mixedCaseUnit = regexp.MustCompile(`(?i:\bd b(?:m|fs|w)?\b)|dB\pL*|mW\b`)
	hump          = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
)

// splitWords breaks a name at punctuation and at humps, as in "GpsLat", and lowers its case.
func splitWords(name string) []string {
	name = mixedCaseUnit.ReplaceAllStringFunc(name, func(unit string) string { return " " + strings.ToLower(strings.ReplaceAll(unit, " ", "")) })
	name = strings.ToLower(hump.ReplaceAllString(name, "$1 $2"))
	return strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// find returns the column that plays the role, which is absent if there is none.
func (r role) find(header []column, chosen string) (column, error) {
	if chosen == None {
		return column{}, nil
	}
	if chosen != "" {
		matches := filter(header, func(c column) bool { return strings.EqualFold(c.name, strings.TrimSpace(chosen)) })
		if len(matches) == 0 {
			return column{}, fmt.Errorf("%s names %q, but the columns are %s", r.flag, chosen, listed(header))
		}
		return r.only(matches)
	}
	for _, rank := range r.ranks {
		stems := strings.Fields(rank)
		if matches := filter(header, func(c column) bool { return slices.Contains(stems, c.stem) }); len(matches) > 0 {
			// The project's own names win over any other.
			own := filter(matches, func(c column) bool {
				return slices.Contains([]string{"lat", "lon", "power_dbm", "height_m"}, strings.ToLower(c.name))
			})
			if len(own) == 1 {
				return own[0], nil
			}
			return r.only(matches)
		}
	}
	return column{}, nil
}

func (r role) only(matches []column) (column, error) {
	if len(matches) > 1 && !r.anyWillDo {
		return matches[0], fmt.Errorf("the %s could be in any of the columns %s: choose one with %s", r.what, listed(matches), r.flag)
	}
	return matches[0], nil
}

// mismatch says why a line is not the header, and how near it came.
type mismatch struct {
	err         error
	found, line int
}

func matchColumns(names []string, options Options) (columns, mismatch) {
	const maxColumns = 4096
	header := make([]column, min(len(names), maxColumns))
	for i := range header {
		header[i] = newColumn(i, names[i])
	}
	c := columns{count: len(names)}
	var m mismatch
	for _, want := range []struct {
		column   *column
		role     role
		chosen   string
		required bool
	}{
		{&c.lat, latRole, options.Lat, true},
		{&c.lon, lonRole, options.Lon, true},
		{&c.power, powerRole, options.Power, true},
		{&c.time, timeRole, options.Time, false},
		{&c.height, heightRole, options.Height, false},
	} {
		found, err := want.role.find(header, want.chosen)
		*want.column = found
		if want.required && found.present() {
			m.found++
		} else if want.required && err == nil {
			err = fmt.Errorf("none of the columns %s is known to be the %s: name it with %s", listed(header), want.role.what, want.role.flag)
		}
		if m.err == nil {
			m.err = err
		}
	}
	if m.err == nil && c.power.unit == "dbuv" {
		m.err = fmt.Errorf("column %q is a voltage or a field strength: convert it to dBm", c.power.name)
	}
	if _, isLength := metresIn[c.lat.unit]; m.err == nil && isLength && c.lat.unit != "" {
		m.err = fmt.Errorf("column %q is a length: positions must be WGS 84 degrees", c.lat.name)
	}
	if date := optional(header, "date datum"); options.Time != None && date.name != c.time.name {
		c.date = date
	}
	c.fix = optional(header, "fix fixtype fixquality fixstatus fixvalid hasfix")
	c.level, c.atFloor, c.clipped = optional(header, "level"), optional(header, "atfloor upperbound"), optional(header, "clipped")
	return c, m
}

// optional is the first column with one of the stems.
func optional(header []column, stems string) column {
	c, _ := role{ranks: []string{stems}, anyWillDo: true}.find(header, "")
	return c
}

func filter(header []column, keep func(column) bool) []column {
	return slices.DeleteFunc(slices.Clone(header), func(c column) bool { return !keep(c) })
}

func listed(header []column) string {
	const most = 30
	var names []string
	for _, c := range header[:min(len(header), most)] {
		names = append(names, fmt.Sprintf("%.40q", c.name))
	}
	return strings.Join(names, ", ")
}
