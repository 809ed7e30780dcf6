package powerlog

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"cgmap/model/units"
	"cgmap/storage/format/internal/table"
)

// state is what a Reader keeps between rows.
type state struct {
	queue    []Row // the readings of the latest record
	taken    int
	leftOut  map[string]int64
	txPowers []string
	firstIDs map[string]string // by the name of a column that may hold ids
	mixedIDs []string          // the names of those whose value has changed
}

func (s *state) noteIDs(possible []table.Column, fields []string) {
	for _, c := range possible {
		switch id, first := idIn(c, fields), s.firstIDs[c.Name]; {
		case id == "" || id == first:
		case first == "":
			s.firstIDs[c.Name] = strings.Clone(id)
		case !slices.Contains(s.mixedIDs, c.Name):
			s.mixedIDs = append(s.mixedIDs, c.Name)
		}
	}
}

func (s *state) noteTxPower(c table.Column, fields []string) {
	const most = 5
	if text := c.In(fields); !table.Missing(text) && text != "0" && len(s.txPowers) < most && !slices.Contains(s.txPowers, text) {
		s.txPowers = append(s.txPowers, strings.Clone(text))
	}
}

// Use is a purpose for which columns are read.
type Use struct {
	Purpose string
	Columns []string
}

// Uses lists every column in use.
func (r *Reader) Uses() []Use {
	c := r.columns
	var uses []Use
	add := func(purpose string, columns ...table.Column) {
		var names []string
		for _, column := range table.Filter(columns, table.Column.Present) {
			names = append(names, column.Name)
		}
		if len(names) > 0 {
			uses = append(uses, Use{purpose, slices.Compact(names)})
		}
	}
	add("position", c.lat, c.lon)
	add("power", c.power)
	add("time", c.date, c.time)
	if c.aboveSea {
		add("altitude", c.height)
	} else {
		add("height", c.height)
	}
	add("transmitter", c.serving.id...)
	add("channel", c.serving.channel, c.serving.frequency)
	var neighbours []table.Column
	for _, n := range c.neighbours {
		neighbours = append(neighbours, n.power)
	}
	add("neighbours", neighbours...)
	add("scan", c.scan)
	add("receiver", c.receiver)
	add("fix", c.fix, c.accuracy, c.age, c.dilution, c.satellites)
	return uses
}

// Logger names the program or device that wrote the log. It is empty unless the header tells.
func (r *Reader) Logger() string { return r.columns.logger.name }

// DatumUnsure reports whether the log's heights may as well be altitudes, by all that its header says.
func (r *Reader) DatumUnsure() bool {
	c := r.columns
	return c.plainAltitude() && !c.aboveSea && !c.logger.aboveGround
}

// LeftOut counts the rows that were skipped so far, by the reason in words.
func (r *Reader) LeftOut() map[string]int64 { return maps.Clone(r.state.leftOut) }

// Warnings lists what a person should know about the rows so far.
func (r *Reader) Warnings() []string {
	warnings := slices.Clone(r.columns.notes)
	if r.counts.Unreadable > 0 {
		warnings = append(warnings, fmt.Sprintf("skipped %s, the first at %v", units.Count(r.counts.Unreadable, "unreadable row"), r.firstUnreadable))
	}
	if warning := r.clock.calendar.warning(); warning != "" {
		warnings = append(warnings, warning)
	}
	if r.sources.reused != "" {
		warnings = append(warnings, r.sources.reused)
	}
	if mixed := r.state.mixedIDs; len(mixed) > 0 {
		warnings = append(warnings, fmt.Sprintf("the map mixes rows that differ in %.40q: if such a column names transmitters, give it to --id-column, "+
			"and if it names receivers, to --device-column", mixed))
	}
	// A phone's own power changes all the time, and has no bearing on what it receives.
	if c := r.columns; len(r.state.txPowers) > 1 && !c.identity.cellular && !c.identity.wiFi && !strings.EqualFold(r.options.ID, c.txPower.Name) {
		warnings = append(warnings, fmt.Sprintf("the transmitted power changes (%.12q), and the map mixes those: --id-column %q gives a map for each",
			r.state.txPowers, c.txPower.Name))
	}
	return warnings
}
