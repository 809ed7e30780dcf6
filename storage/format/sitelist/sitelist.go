// Package sitelist reads tables of transmitters, such as an operator's site list.
package sitelist

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/internal/table"
)

// maxRows holds a large country's list.
const maxRows = 500_000

// Read returns the listed transmitters. idColumns names the columns of their ids, with commas between
// them, and may be empty. A value that cannot be read is refused, since the map would rest on it.
func Read(file io.Reader, idColumns string) ([]site.Listing, error) {
	var c columns
	rows, err := table.Open(file, "", func(names []string) (m table.Match) {
		c, m = matchColumns(names, idColumns)
		return m
	})
	if errors.Is(err, table.ErrNoHeader) {
		return nil, fmt.Errorf("%w: one of the first lines must name the columns, such as id,lat,lon,height_m,frequency_hz", err)
	}
	if err != nil {
		return nil, err
	}
	c, _ = matchColumns(rows.Header.Fields, idColumns) // a workbook's later sheets were tried too
	var listed []entry
	for {
		record, err := rows.Next()
		switch {
		case errors.Is(err, io.EOF):
			return distinct(listed)
		case err != nil:
			return nil, err
		case len(listed) == maxRows:
			return nil, fmt.Errorf("over the limit of %d transmitters: list only the region's", maxRows)
		case table.Blank(record.Fields), table.IsComment(record.Fields[0]) && !slices.ContainsFunc(record.Fields, table.IsNumeric),
			slices.Equal(record.Fields, rows.Header.Fields), len(listed) == 0 && c.takeUnits(record.Fields):
			continue
		}
		e, err := c.parse(record.Fields)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", record.Line, err)
		}
		e.line = record.Line
		listed = append(listed, e)
	}
}

// entry is a listing with what may tell it from another of the same id.
type entry struct {
	site.Listing
	channel string
	line    int
}

// distinct adds the channel to ids that are used on several, as PCIs are.
func distinct(entries []entry) ([]site.Listing, error) {
	uses := map[string]int{}
	for _, e := range entries {
		uses[survey.CanonicalID(e.ID)]++
	}
	listed, lines := make([]site.Listing, len(entries)), map[string]int{}
	for i, e := range entries {
		if uses[survey.CanonicalID(e.ID)] > 1 && e.channel != "" {
			e.ID += "@" + e.channel
		}
		id := survey.CanonicalID(e.ID)
		if first := lines[id]; first > 0 {
			return nil, fmt.Errorf("line %d: %q is on line %d too: keep the one that was surveyed, or name other columns in transmitters.id_column", e.line, e.ID, first)
		}
		if len(e.ID) > survey.MaxIDBytes {
			return nil, fmt.Errorf("line %d: an id has at most %d bytes", e.line, survey.MaxIDBytes)
		}
		listed[i], lines[id] = e.Listing, e.line
	}
	return listed, nil
}

// row reads the fields of a record, and keeps the first error.
type row struct {
	fields []string
	mark   byte
	err    error
}

// value is nil if the field is empty or bad.
func (r *row) value(c table.Column, low, high float64, parse func(s, unit string, mark byte) (float64, error)) *float64 {
	s := c.In(r.fields)
	if table.Missing(s) || r.err != nil {
		return nil
	}
	v, err := parse(s, c.Unit, r.mark)
	if err == nil && !(v >= low && v <= high) {
		err = fmt.Errorf("it must be from %g to %g", low, high)
	}
	if err != nil {
		r.err = c.Blame(r.fields, err)
		return nil
	}
	return &v
}

func degrees(positive, negative byte) func(s, unit string, mark byte) (float64, error) {
	return func(s, _ string, _ byte) (float64, error) { return table.ParseDegrees(s, positive, negative, 180) }
}

func angle(s, unit string, _ byte) (float64, error) {
	v, _, err := table.ParseQuantity(strings.TrimRight(s, "°º"), unit, 0)
	return v, err
}

func hertz(s, unit string, mark byte) (float64, error) {
	v, err := table.ParseFrequency(s, unit, mark)
	return float64(v), err
}

func dBm(s, unit string, _ byte) (float64, error) {
	v, err := table.ParsePower(s, unit)
	return float64(v), err
}

func (c *columns) parse(fields []string) (entry, error) {
	if len(fields) > c.count && !table.Blank(fields[c.count:]) {
		return entry{}, fmt.Errorf("the row has %s and the header %d; decimal commas need quotes, or semicolons between the fields", units.Count(len(fields), "field"), c.count)
	}
	var parts []string
	for _, column := range c.id {
		if part := table.ParseID(column.Ungrouped(column.Text(fields))); part != "" {
			parts = append(parts, strings.Clone(part))
		}
	}
	if len(parts) == 0 {
		return entry{}, fmt.Errorf("there is no id in %s", table.Listed(c.id))
	}
	e := entry{Listing: site.Listing{ID: strings.Join(parts, "/")}, channel: table.ParseID(c.channel.Ungrouped(c.channel.In(fields)))}
	r := row{fields: fields, mark: table.DecimalMark(c.lat.In(fields), c.lon.In(fields))}
	switch lat, lon := r.value(c.lat, -85, 85, degrees('N', 'S')), r.value(c.lon, -180, 180, degrees('E', 'W')); {
	case r.err == nil && (lat == nil) != (lon == nil):
		return entry{}, errors.New("a position needs both a latitude and a longitude")
	case r.err == nil && lat != nil && (*lat != 0 || *lon != 0):
		e.Position = &geo.LatLon{Lat: *lat, Lon: *lon}
	}
	e.HeightM = r.value(c.height, 0, site.MaxHeightM, table.ParseMetres)
	e.Power = (*units.DBm)(r.value(c.power, -site.MaxPowerDBm, site.MaxPowerDBm, dBm))
	if number, err := strconv.Atoi(e.channel); err == nil {
		e.Frequency = table.ChannelFrequency(c.channel.Technology(), number)
	}
	if frequency := r.value(c.frequency, 0, math.Inf(1), hertz); frequency != nil {
		e.Frequency = units.Hertz(*frequency)
	}
	e.Antenna = c.antenna(&r)
	return e, r.err
}

func (c *columns) antenna(r *row) *site.Antenna {
	azimuth, beamwidth := r.value(c.azimuth, -180, 360, angle), r.value(c.beamwidth, 0, 360, angle)
	if azimuth == nil || beamwidth != nil && (*beamwidth == 0 || *beamwidth == 360) { // lists write either for an omnidirectional one
		return nil
	}
	a := &site.Antenna{AzimuthDeg: *azimuth, BeamwidthDeg: site.DefaultBeamwidthDeg, DowntiltDeg: site.DefaultDowntiltDeg}
	if beamwidth != nil {
		a.BeamwidthDeg = max(1, *beamwidth)
	}
	sum, stated := 0.0, false
	for _, column := range c.tilts {
		if tilt := r.value(column, -90, 90, angle); tilt != nil {
			sum, stated = sum+*tilt, true
		}
	}
	if stated {
		a.DowntiltDeg = max(-90, min(sum, 90))
	}
	return a
}
