package powerlog

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cgmap/storage/format/internal/table"
)

// columns is how a header's rows are read.
type columns struct {
	names  []string
	logger logger

	place
	levels
	naming
	date, time, height      table.Column
	aboveSea                bool
	receiver                table.Column
	level, atFloor, clipped table.Column // of this project's exports

	// notes say what was inferred from the first rows.
	notes []string
}

// sample is a log's first rows, which settle what its header leaves open.
type sample [][]string

// values are those of a column that hold a digit.
func (s sample) values(c table.Column) []string {
	var values []string
	for _, fields := range s {
		if v := c.In(fields); !table.Missing(v) {
			values = append(values, v)
		}
	}
	return values
}

func (s sample) varies(c table.Column) bool { return len(slices.Compact(s.values(c))) > 1 }

// named returns the column that a flag names or numbers.
func named(header []table.Column, flag, chosen string) ([]table.Column, error) {
	chosen = strings.TrimSpace(chosen)
	if matches := table.Filter(header, func(c table.Column) bool { return strings.EqualFold(c.Name, chosen) }); len(matches) > 0 {
		return matches, nil
	}
	if n, err := strconv.Atoi(chosen); err == nil && n >= 1 && n <= len(header) {
		c := header[n-1]
		c.Name = cmp.Or(c.Name, "column "+chosen)
		return []table.Column{c}, nil
	}
	return nil, fmt.Errorf("%s names %q, but the columns are %s", flag, chosen, table.Listed(header))
}

// find returns the column that plays the role, which is absent if there is none.
func (r role) find(header []table.Column, chosen string) (table.Column, error) {
	if chosen == None {
		return table.Column{}, nil
	}
	if chosen != "" {
		matches, err := named(header, r.flag, chosen)
		if err != nil {
			return table.Column{}, err
		}
		return r.only(matches)
	}
	return r.only(table.Ranked(header, r.ranks...))
}

func (r role) only(matches []table.Column) (table.Column, error) {
	// The project's own names win over any other.
	own := table.Filter(matches, func(c table.Column) bool { return table.Among(strings.ToLower(c.Name), "lat lon power_dbm height_m") })
	if len(own) == 1 {
		return own[0], nil
	}
	if len(matches) > 1 && !r.anyWillDo {
		return matches[0], fmt.Errorf("the %s could be in any of the columns %s: choose one with %s", r.what, table.Listed(matches), r.flag)
	}
	return table.First(matches), nil
}

func (r role) absent(header []table.Column) error {
	return fmt.Errorf("none of the columns %s is known to be the %s: name it with %s", table.Listed(header), r.what, r.flag)
}

// optional is the first column with one of the stems.
func optional(header []table.Column, stems string) table.Column {
	return table.First(table.Ranked(header, stems))
}

// isData reports whether a line is the first row of a log with no header, whose columns the options number.
func (o Options) isData(fields []string) bool {
	numbered := []string{o.Power, o.Lat, o.Lon}
	if o.Unplaced {
		numbered = numbered[:1]
	}
	for _, chosen := range numbered {
		if n, err := strconv.Atoi(chosen); err != nil || n < 1 || n > len(fields) {
			return false
		}
	}
	return slices.ContainsFunc(numbered, func(chosen string) bool {
		n, _ := strconv.Atoi(chosen)
		_, err := table.ParseNumber(strings.TrimSpace(fields[n-1]), 0)
		return err == nil
	})
}

// matchColumns reads a line as the header. Without a sample it leaves open what only the rows can settle.
func matchColumns(names []string, options Options, rows sample, unitRow []string) (*columns, table.Match) {
	m := table.Match{IsData: options.isData(names)}
	if m.IsData {
		names = make([]string, len(names))
		for _, fields := range rows {
			names = append(names, make([]string, max(0, len(fields)-len(names)))...)
		}
	}
	header := table.NewHeader(names)
	c := &columns{names: slices.Clone(names), logger: recognise(header)}
	ends, placeErr := findEnds(header, options)
	powerErr := c.findPower(header, options)
	for _, found := range []bool{ends[0].lat.Present(), ends[0].lon.Present(), c.power.Present()} {
		if found {
			m.Found++
		}
	}
	if m.Err = cmp.Or(placeErr, powerErr); m.Err != nil {
		return c, m
	}
	table.TakeUnits(unitRow, &c.power)
	m.Err = cmp.Or(
		c.findTime(header, options, rows),
		c.findNames(header, options, rows),
		c.findPlace(header, ends, options, rows),
		c.findHeight(header, options, rows),
		c.findReceiver(header, options),
		c.settleLevels(options, rows),
	)
	c.findScans(header, rows)
	switch {
	case options.ID != "" || len(c.serving.id) > 0 || c.lat.HasWord(senderWords):
	case m.IsData:
		c.notes = append(c.notes, "without a header, all rows are taken for one transmitter's: --id-column numbers a column of ids, and none says that there is no such column")
	default:
		c.findPossibleIDs(header, rows)
		if rows.varies(c.serving.frequency) && !c.logger.finalIDs {
			c.notes = append(c.notes, "no column names the transmitter, so each frequency is taken for one: if a single one hops among them, give --id-column none")
		}
	}
	c.level, c.atFloor, c.clipped = optional(header, "level"), optional(header, "atfloor upperbound"), optional(header, "clipped")
	return c, m
}

// takeUnits reports whether the fields are a second header row, of units, and if so applies them.
func (c *columns) takeUnits(fields []string) bool {
	return table.TakeUnits(fields, &c.power, &c.height, &c.time, &c.serving.frequency, &c.accuracy, &c.age)
}

var (
	spelledTime = regexp.MustCompile(`^(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ,_]+\d\d?[:.]\d\d|\d\d?:\d\d:\d\d(?:[.,]\d+)?Z?$)`)
	unixTime    = regexp.MustCompile(`^[12]\d{9}(?:\d{3}){0,3}(?:[.,]\d+)?$`)
)

func (c *columns) findTime(header []table.Column, options Options, rows sample) (err error) {
	if c.time, err = timeRole.find(header, options.Time); err != nil || options.Time == None {
		return err
	}
	if date := optional(header, dateStems); date.Name != c.time.Name {
		c.date = date
	}
	if c.time.Present() {
		return nil
	}
	// Under any other name, a time is known by its looks.
	c.time = table.First(table.Filter(header, func(column table.Column) bool {
		values, timely := rows.values(column), column.HasWord("time timestamp at seen utc epoch")
		return column.Name != c.date.Name && len(values) > 0 && !slices.ContainsFunc(values, func(v string) bool {
			counted := timely && (unixTime.MatchString(v) || compactTime.MatchString(strings.ToLower(v)))
			return !counted && !spelledTime.MatchString(v)
		}) && (timely || values[0] != values[len(values)-1])
	}))
	return nil
}

func (c *columns) findHeight(header []table.Column, options Options, rows sample) (err error) {
	if options.Height == "" {
		header = c.ofEnd(c.logger.trusted(header))
	}
	if c.height, err = heightRole.find(header, options.Height); err != nil {
		return err
	}
	if options.Height == "" && !c.height.Present() {
		if other := table.First(table.Filter(header, func(column table.Column) bool { return column.HasWord(heightWords) && rows.varies(column) })); other.Present() {
			c.notes = append(c.notes, fmt.Sprintf("column %q is not read: if it is the height of a flight, name it with --height-column", other.Name))
		}
	}
	if c.heightInMillimetres(rows) {
		c.height.Unit = "mm"
		c.notes = append(c.notes, fmt.Sprintf("column %q is read as millimetres, as MAVLink and u-blox give heights beside whole-number degrees", c.height.Name))
	}
	if options.Height == "" && c.lat.HasWord(senderWords) && c.height.HasWord("rx") {
		c.height = table.Column{} // it is of the other end
	}
	// GPX and its converters call the altitude "elevation".
	c.aboveSea = c.height.HasWord(seaWords) || strings.HasPrefix(c.height.Stem, "ele") || c.logger.aboveSea && c.plainAltitude()
	return nil
}

func (c *columns) heightInMillimetres(rows sample) bool {
	const aboveAnySummitM = 9000
	values := rows.values(c.height)
	if c.perDegree != 1e7 || c.height.Unit != "" || slices.ContainsFunc(values, func(v string) bool { return strings.ContainsAny(v, ".,") }) {
		return false
	}
	return c.height.Stem == "relativealt" || slices.ContainsFunc(values, func(v string) bool {
		n, err := strconv.Atoi(v)
		return err == nil && n > aboveAnySummitM
	})
}

// aboveTakeoff reports whether the height counts from an aircraft's home, as a radio's telemetry does.
func (c *columns) aboveTakeoff() bool {
	return !c.aboveSea && (c.height.HasWord("rel relative takeoff home") || strings.Contains(c.height.Stem, "takeoff") ||
		table.Among(c.height.Stem, "relalt altrel relativealt relativealtitude") || c.logger.aboveGround && c.plainAltitude())
}

// plainAltitude reports whether the height's name leaves open what it is measured from.
func (c *columns) plainAltitude() bool { return table.Among(c.height.Stem, "alt altitude") }

func (c *columns) findReceiver(header []table.Column, options Options) (err error) {
	if c.receiver, err = receiverRole.find(header, options.Device); options.Device != "" {
		return err
	}
	if own := spelled(header, c.logger.receiver); own.Present() {
		c.receiver = own
	}
	switch {
	case slices.ContainsFunc(c.serving.id, func(id table.Column) bool { return id.Name == c.receiver.Name }):
		c.receiver = table.Column{}
	case c.identity.sender && c.lat.HasWord(senderWords):
		// The senders move, so the map is that of the fixed end, and each of them is one of its receivers.
		c.receiver, c.naming = c.serving.id[0], naming{}
	}
	return nil
}
