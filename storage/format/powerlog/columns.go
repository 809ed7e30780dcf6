package powerlog

import (
	"fmt"
	"slices"
	"strings"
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
	northSouth, eastWest                     column // the hemispheres, where they stand apart
	level, atFloor, clipped                  column // of this project's exports
	count                                    int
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
	if m.err == nil && c.power.unit == voltage {
		m.err = fmt.Errorf("column %q is a voltage or a field strength: convert it to dBm", c.power.name)
	}
	if _, isLength := metresIn[c.lat.unit]; m.err == nil && isLength && c.lat.unit != "" {
		m.err = fmt.Errorf("column %q is a length: positions must be WGS 84 degrees", c.lat.name)
	}
	if date := optional(header, "date datum"); options.Time != None && date.name != c.time.name {
		c.date = date
	}
	c.northSouth, c.eastWest = spelled(header, "ns latdir lathemisphere"), spelled(header, "ew londir lonhemisphere")
	c.fix = optional(header, "fix fixtype fixquality fixstatus fixvalid hasfix")
	c.level, c.atFloor, c.clipped = optional(header, "level"), optional(header, "atfloor upperbound"), optional(header, "clipped")
	return c, m
}

// takeUnits reports whether the fields are a second header row, of units, and if so applies them.
func (c *columns) takeUnits(fields []string) bool {
	found := false
	for _, quantity := range []*column{&c.power, &c.height, &c.time} {
		if unit := newColumn(0, quantity.in(fields)); unit.unit != "" && unit.stem == unit.unit {
			quantity.unit, found = unit.unit, true
		}
	}
	return found
}

// spelled is the first column with one of the names, apart from case and punctuation.
func spelled(header []column, names string) column {
	for _, c := range header {
		if slices.Contains(strings.Fields(names), strings.Join(splitWords(c.name), "")) {
			return c
		}
	}
	return column{}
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
