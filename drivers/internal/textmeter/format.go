package textmeter

import (
	"bytes"
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cgmap/drivers/device"
	"cgmap/model/units"
)

// unit is what a meter's numbers are in.
type unit struct {
	name       string
	suffixes   []string // that may follow a number, in lower case
	milliWatts float64  // in one unit; zero if the number is not a linear power
}

var (
	relative = &unit{name: "db", suffixes: []string{"db", "dbfs"}}
	raw      = &unit{name: "raw", suffixes: []string{"v", "mv"}}
	allUnits = []*unit{
		{name: "dbm", suffixes: []string{"dbm"}},
		relative,
		{name: "w", suffixes: []string{"w"}, milliWatts: 1e3},
		{name: "mw", suffixes: []string{"mw"}, milliWatts: 1},
		{name: "uw", suffixes: []string{"uw", "µw"}, milliWatts: 1e-3},
		{name: "nw", suffixes: []string{"nw"}, milliWatts: 1e-6},
		raw,
	}
	// failures are what C and Arduino print for a number that is not one.
	failures = []string{"nan", "-nan", "inf", "-inf", "+inf", "ovf"}
)

func unitNamed(name string) *unit {
	for _, u := range allUnits {
		if strings.EqualFold(u.name, cmp.Or(name, "dbm")) {
			return u
		}
	}
	return nil
}

func unitOfSuffix(suffix []byte) *unit {
	for _, u := range allUnits {
		if isOneOf(suffix, u.suffixes) {
			return u
		}
	}
	return nil
}

func isOneOf(word []byte, words []string) bool {
	return slices.ContainsFunc(words, func(w string) bool { return strings.EqualFold(w, string(word)) })
}

// format finds the number in a line and converts it to a level.
type format struct {
	field         int // from 1; zero if the number is the whole line
	idField       int // zero if there is none
	pattern       *regexp.Regexp
	unit          *unit
	slope, offset float64
}

func newFormat(config device.SensorConfig) (format, error) {
	f := format{field: config.Field, idField: config.IDField, unit: unitNamed(config.Unit), slope: 1, offset: config.Offset}
	if config.Slope != nil {
		f.slope = *config.Slope
	}
	switch {
	case f.unit == nil:
		return f, device.KeyErrorf("unit", "is %q; allowed: dbm, db, w, mw, uw, nw, or raw for volts and counts", config.Unit)
	case f.unit == raw && config.Slope == nil:
		return f, device.KeyErrorf("unit", "is raw, which needs slope and offset: dBm = slope × number + offset")
	case f.slope == 0:
		return f, device.KeyErrorf("slope", "is 0; allowed: any other number")
	case strings.ContainsAny(config.Terminator, `0123456789.-\`):
		return f, device.KeyErrorf("terminator", `is %q; allowed: characters that are no part of a number, with escapes such as "\n" in double quotes`, config.Terminator)
	case config.Pattern != "" && config.Field != 0:
		return f, device.KeyErrorf("pattern", "cannot be used with field; allowed: one of the two")
	case f.idField != 0 && (f.field == 0 || f.field == f.idField):
		return f, device.KeyErrorf("id_field", "needs field, to say which other field is the number; in a pattern, write (?P<id>...) around the id")
	case config.Pattern != "":
		var err error
		if f.pattern, err = regexp.Compile(config.Pattern); err != nil || f.pattern.NumSubexp() != 1+min(f.idGroup(), 1) {
			return f, device.KeyErrorf("pattern", "is %q; allowed: a regular expression with one group, around the number, and perhaps (?P<id>...) around an id", config.Pattern)
		}
	}
	return f, cmp.Or(
		device.InRangeIfSet("field", f.field, 1, 100),
		device.InRangeIfSet("id_field", f.idField, 1, 100),
		device.InRange("slope", f.slope, -1e9, 1e9),
		device.InRange("offset", f.offset, -1e6, 1e6),
	)
}

// idGroup is the number of the pattern's group around the id, or zero.
func (f format) idGroup() int {
	if f.pattern == nil {
		return 0
	}
	return max(f.pattern.SubexpIndex("id"), 0)
}

func (f format) givesIDs() bool { return f.idField != 0 || f.idGroup() != 0 }

// parse returns the line's reading, or why it has none.
func (f format) parse(line []byte) (reading device.Reading, problem string) {
	word, id, problem := f.find(line)
	if problem != "" {
		return reading, problem
	}
	reading, problem = f.convert(word)
	if problem != "" || !f.givesIDs() {
		return reading, problem
	}
	return identify(reading, string(id))
}

func (f format) convert(word []byte) (reading device.Reading, problem string) {
	number, suffix := splitNumber(word)
	value, err := strconv.ParseFloat(string(number), 64)
	switch {
	case err != nil && isOneOf(word, failures):
		return device.Reading{State: device.Invalid}, ""
	case err != nil:
		return reading, "not a number"
	case len(suffix) > 0 && unitOfSuffix(suffix) != f.unit:
		return reading, "the number is followed by something other than the unit that is set"
	}
	value = f.slope*value + f.offset
	if f.unit.milliWatts != 0 {
		value = float64(units.MilliWatt(value * f.unit.milliWatts).DBm())
	}
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return device.Reading{State: device.Invalid}, ""
	}
	return device.Reading{Power: units.DBm(value), State: device.Good}, ""
}

// find returns the parts of the line that should be a number, perhaps with its unit, and an id.
func (f format) find(line []byte) (word, id []byte, problem string) {
	switch {
	case f.pattern != nil:
		match := f.pattern.FindSubmatch(line)
		if match == nil {
			return nil, nil, "the pattern does not match"
		}
		if f.idGroup() == 1 {
			return trim(match[2]), match[1], ""
		}
		return trim(match[1]), match[f.idGroup()], ""
	case f.idField != 0 && bytes.ContainsAny(line, columnSeparators):
		word, problem = f.findNumber(column(line, f.field), 0)
		return word, column(line, f.idField), problem
	case f.idField != 0:
		line = hyphenateMACs(line)
		id, _ = nthField(line, f.idField)
	}
	word, problem = f.findNumber(line, f.field)
	return word, id, problem
}

// findNumber takes a field's position, or zero if the number must be all of the text.
func (f format) findNumber(text []byte, position int) (word []byte, problem string) {
	field, rest := nthField(text, position)
	following, afterIt := nextField(rest)
	if named := unitOfSuffix(following); named != nil {
		if named != f.unit {
			return nil, "the number is followed by something other than the unit that is set"
		}
		rest = afterIt
	}
	switch {
	case len(field) == 0:
		return nil, "the field is missing or empty"
	case position == 0 && len(rest) > 0:
		return nil, "more than one number or word: set field if one of them is the reading"
	}
	return field, ""
}

func nthField(line []byte, position int) (field, rest []byte) {
	field, rest = nextField(line)
	for range position - 1 {
		field, rest = nextField(rest)
	}
	return field, rest
}

// nextField cuts at spaces, or at one separator with the spaces around it, so that an empty field
// keeps its place.
func nextField(line []byte) (field, rest []byte) {
	const separators = ",;:=|\t"
	end := bytes.IndexAny(line, separators+" ")
	if end < 0 {
		return line, nil
	}
	rest = bytes.TrimLeft(line[end:], " ")
	if len(rest) > 0 && strings.IndexByte(separators, rest[0]) >= 0 {
		rest = bytes.TrimLeft(rest[1:], " ")
	}
	return line[:end], rest
}

func splitNumber(word []byte) (number, suffix []byte) {
	if rest, ok := bytes.CutPrefix(word, []byte("−")); ok {
		word = append([]byte("-"), rest...)
	}
	suffix = bytes.TrimLeft(word, "+-.0123456789eE")
	return word[:len(word)-len(suffix)], suffix
}

func trim(text []byte) []byte { return bytes.Trim(text, " \r\n") }
