package powerlog

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"cgmap/model/geo"
	"cgmap/storage/format/internal/table"
)

// end is the position of one end of a link. Both may be in one column.
type end struct{ lat, lon table.Column }

// place is how a row's position is read and judged.
type place struct {
	end
	perDegree                                float64      // zero for plain degrees
	northSouth, eastWest                     table.Column // the hemispheres, where they stand apart
	fix, accuracy, age, dilution, satellites table.Column
}

// findEnds returns the positions that the header has, the plainly named one first. There is always one entry.
func findEnds(header []table.Column, options Options) ([]end, error) {
	if options.Unplaced {
		return []end{{}}, nil
	}
	lat, latErr := latRole.find(header, options.Lat)
	lon, lonErr := lonRole.find(header, options.Lon)
	plain, err := end{lat, lon}, cmp.Or(latErr, lonErr)
	var ends []end
	if lat.Present() && lon.Present() && err == nil {
		ends = []end{plain}
	}
	if options.Lat == "" && options.Lon == "" {
		for _, e := range qualifiedEnds(header) {
			if len(ends) == 0 || e.lat.Index != ends[0].lat.Index {
				ends = append(ends, e)
			}
		}
		if pair := optional(header, pairStems); len(ends) == 0 && pair.Present() && !lat.Present() && !lon.Present() {
			ends = []end{{pair, pair}}
		}
	}
	switch {
	case len(ends) > 0 && table.IsLength(ends[0].lat.Unit):
		return ends, fmt.Errorf("column %q is a length: positions must be WGS 84 degrees", ends[0].lat.Name)
	case len(ends) > 0:
		return ends, nil
	case err != nil:
		return []end{plain}, err
	case !lat.Present():
		return []end{plain}, latRole.absent(header)
	}
	return []end{plain}, lonRole.absent(header)
}

// qualifiedEnds pairs the likes of "sender lat" and "sender long".
func qualifiedEnds(header []table.Column) []end {
	const mostEnds = 16
	qualifier := func(c table.Column, stems string) (string, bool) {
		rest := slices.DeleteFunc(slices.Clone(c.Words), func(word string) bool { return table.Among(word, stems) })
		return strings.Join(rest, " "), len(rest) == len(c.Words)-1 && !c.HasWord("dir hemisphere error err sigma std sd accuracy") && !table.IsLength(c.Unit)
	}
	lons := map[string]table.Column{}
	for _, c := range slices.Backward(header) {
		if q, ok := qualifier(c, lonStems); ok {
			lons[q] = c
		}
	}
	var ends []end
	for _, c := range header {
		if q, ok := qualifier(c, latStems); ok && lons[q].Present() && len(ends) < mostEnds {
			ends = append(ends, end{c, lons[q]})
		}
	}
	return ends
}

func (c *columns) findPlace(header []table.Column, ends []end, options Options, rows sample) error {
	if options.Unplaced {
		return nil
	}
	c.northSouth, c.eastWest = spelled(header, "ns latdir lathemisphere"), spelled(header, "ew londir lonhemisphere")
	c.end = ends[0]
	if len(ends) > 1 && len(rows) > 0 {
		if err := c.chooseEnd(ends, options, rows); err != nil {
			return err
		}
	}
	const leastRows = 10 // any fewer may each be of another transmitter by chance
	if len(rows) >= leastRows && len(c.serving.id) > 0 && !c.moves(c.end, c.serving.id, options, rows) && c.moves(c.end, nil, options, rows) {
		c.notes = append(c.notes, fmt.Sprintf("in the first rows, each transmitter keeps to one position: if %q and %q say where it stands, "+
			"and not where it was heard, the map is wrong", c.lat.Name, c.lon.Name))
	}
	header = c.ofEnd(header)
	c.fix, c.accuracy, c.dilution = optional(header, fixStems), optional(header, accuracyStems), optional(header, dilutionStems)
	if !c.fix.Present() {
		// Receivers number a status in different ways, so only one in words is read.
		c.fix = table.First(table.Filter(header, func(column table.Column) bool {
			return column.HasWord("gps gnss") && (column.Stem == "valid" || column.Stem == "status" && len(rows.values(column)) == 0)
		}))
	}
	if age := optional(header, ageStems); age.Spelling() != "age" { // alone, it may be that of anything
		c.age, c.age.Unit = age, cmp.Or(age.Unit, c.logger.ageUnit)
	}
	// A logger that cannot count satellites writes 0 throughout.
	if count := optional(header, satelliteStems); slices.ContainsFunc(rows.values(count), func(v string) bool { return v != "0" && v != "-1" }) {
		c.satellites = count
	}
	var err error
	if c.perDegree, err = c.scale(options, rows); c.perDegree > 0 && options.DegreeScale == 0 {
		c.notes = append(c.notes, fmt.Sprintf("positions are read as degrees times %.0f; --degree-scale gives another factor", c.perDegree))
	}
	return err
}

// ofEnd drops the latitude's prefix from the stems, so that "node_alt" is an "alt" beside "node_lat".
func (e end) ofEnd(header []table.Column) []table.Column {
	n := slices.IndexFunc(e.lat.Words, func(word string) bool { return table.Among(word, latStems) })
	if n <= 0 || table.StemOf(e.lat.Words[:n]) == "" {
		return header
	}
	header = slices.Clone(header)
	for i, c := range header {
		if len(c.Words) > n && slices.Equal(c.Words[:n], e.lat.Words[:n]) {
			header[i].Stem = table.StemOf(c.Words[n:])
		}
	}
	return header
}

// chooseEnd takes the end that moves.
func (c *columns) chooseEnd(ends []end, options Options, rows sample) error {
	moving := slices.DeleteFunc(slices.Clone(ends), func(e end) bool { return !c.moves(e, c.serving.id, options, rows) })
	first := ends[0].lat
	switch plain := table.Among(first.Stem, latStems) && !first.HasWord("rx"); {
	case plain && (len(moving) == 0 || moving[0].lat.Index == first.Index):
	case len(moving) == 1:
		c.end = moving[0]
		c.notes = append(c.notes, fmt.Sprintf("positions are from %q and %q, the end of the link that moves", c.lat.Name, c.lon.Name))
	default:
		var lats []table.Column
		for _, e := range ends {
			lats = append(lats, e.lat)
		}
		return fmt.Errorf("the position could be in any of the columns %s, of which %d move in the first rows: "+
			"choose with --lat-column and --lon-column", table.Listed(lats), len(moving))
	}
	return nil
}

// moves reports whether an end goes further than a parked receiver wanders, while the id stays the same.
func (c *columns) moves(e end, idParts []table.Column, options Options, rows sample) bool {
	const wanderM = 30
	p, starts := place{end: e}, map[string]geo.LatLon{}
	p.perDegree, _ = e.scale(options, rows)
	for _, fields := range rows {
		position, err := p.position(fields)
		if err != nil {
			continue
		}
		id := joinID(idParts, fields)
		if start, seen := starts[id]; !seen {
			starts[id] = position
		} else if geo.NewFrame(start).Local(position, 0).GroundNorm() > wanderM {
			return true
		}
	}
	return false
}

// scale finds by what the degrees were multiplied to make whole numbers of them.
func (e end) scale(options Options, rows sample) (float64, error) {
	switch name := e.lat.Spelling(); {
	case options.DegreeScale != 0:
		return options.DegreeScale, nil
	case strings.HasSuffix(name, "e7"):
		return 1e7, nil
	case strings.HasSuffix(name, "e6"):
		return 1e6, nil
	case strings.HasSuffix(name, "semicircles"):
		return (1 << 31) / 180.0, nil
	}
	largest := 0.0 // as a share of what degrees can be
	for limit, column := range map[float64]table.Column{90: e.lat, 180: e.lon} {
		for _, text := range rows.values(column) {
			v, err := table.ParseNumber(text, 0)
			if err != nil || strings.Count(text, ".") > 1 { // a spreadsheet may have taken the decimals for thousands
				continue
			}
			if v != math.Trunc(v) {
				return 0, nil
			}
			if share := math.Abs(v) / limit; share <= 1e7 { // beyond it lie codes for no fix
				largest = max(largest, share)
			}
		}
	}
	switch {
	case largest > 1e6:
		return 1e7, nil
	case largest > 1e3:
		return 0, fmt.Errorf("column %q holds large whole numbers: if they are degrees times 1e6 or the like, give that with --degree-scale; "+
			"otherwise convert the positions to WGS 84 degrees", e.lat.Name)
	}
	return 0, nil
}

// texts are a row's latitude and longitude as they are written.
func (e end) texts(fields []string) (lat, lon string) {
	lat = e.lat.In(fields)
	if e.lat.Index != e.lon.Index {
		return lat, e.lon.In(fields)
	}
	lonFirst := table.Among(e.lat.Stem, lonFirstStems)
	if _, rest, found := strings.Cut(lat, "("); found && strings.Contains(strings.ToUpper(lat), "POINT") {
		lat, lonFirst = rest, true
	}
	lat = strings.Trim(lat, "()[] ")
	for _, separator := range []string{";", "/", ", ", " ", ","} {
		parts := slices.DeleteFunc(strings.Split(lat, separator), func(s string) bool { return s == "" })
		if len(parts) == 4 && !table.HasDigit(parts[1]) { // 47.1 N 8.2 E
			parts = []string{parts[0] + parts[1], parts[2] + parts[3]}
		}
		if len(parts) != 2 && len(parts) != 3 { // the third is an altitude
			continue
		}
		if lat, lon = strings.TrimSpace(parts[0]), strings.TrimSpace(parts[1]); lonFirst {
			return lon, lat
		}
		return lat, lon
	}
	return lat, ""
}

func (p *place) position(fields []string) (geo.LatLon, error) {
	lat, lon := p.texts(fields)
	if table.Missing(lat) || table.Missing(lon) {
		return geo.LatLon{}, errNoPosition
	}
	scale := cmp.Or(p.perDegree, 1)
	var at geo.LatLon
	var err error
	if at.Lat, err = table.ParseDegrees(lat+p.northSouth.In(fields), 'N', 'S', 90*scale); err != nil {
		return at, fmt.Errorf("%s %.40q: %w", p.lat.Name, lat, err)
	}
	if at.Lon, err = table.ParseDegrees(lon+p.eastWest.In(fields), 'E', 'W', 180*scale); err != nil {
		return at, fmt.Errorf("%s %.40q: %w", p.lon.Name, lon, err)
	}
	if at == (geo.LatLon{}) { // what receivers report before their first fix
		return at, errNoPosition
	}
	return geo.LatLon{Lat: at.Lat / scale, Lon: at.Lon / scale}, nil
}

// badFix is a reason to distrust a row's position.
type badFix string

func (b badFix) Error() string { return string(b) }

var (
	errNoPosition error = badFix("no position")
	errNoFix      error = badFix("the logger says that it has no fix")
	errFewInView  error = badFix("fewer than 3 satellites, or an HDOP over 20")
	errInaccurate error = badFix("the stated accuracy is worse than --max-error-m")
	errStale      error = badFix("the fix is older than --max-fix-age-s")
)

// judge returns a badFix if the row says that its position is not to be trusted.
func (p *place) judge(fields []string, options Options) error {
	const leastSatellites, worstDilution = 3, 20
	if p.saysNoFix(fields) {
		return errNoFix
	}
	if n, _ := stated(p.satellites, fields); n < leastSatellites {
		return errFewInView
	}
	if dilution, _ := stated(p.dilution, fields); dilution > worstDilution {
		return errFewInView
	}
	if text := p.accuracy.In(fields); text != "" {
		if metres, err := table.ParseMetres(text, p.accuracy.Unit, 0); err == nil && metres > cmp.Or(options.MaxErrorM, DefaultMaxErrorM) {
			return errInaccurate
		}
	}
	if age, unit := stated(p.age, fields); age*cmp.Or(secondsIn[unit], 1) > cmp.Or(options.MaxFixAgeS, DefaultMaxFixAgeS) {
		return errStale
	}
	return nil
}

// stated is NaN, which fails every comparison, where the row does not give the number.
func stated(c table.Column, fields []string) (float64, string) {
	if text := c.In(fields); text != "" {
		if v, unit, err := table.ParseQuantity(text, c.Unit, 0); err == nil {
			return v, unit
		}
	}
	return math.NaN(), ""
}

var noFixValues = []string{"0", "0.0", "v", "no", "none", "false", "no fix", "nofix", "no_fix", "invalid"}

func (p *place) saysNoFix(fields []string) bool {
	switch fix := strings.ToLower(p.fix.In(fields)); fix {
	case "":
		return false
	case "1": // a fix as a quality, but none as a type, in NMEA, MAVLink and UBX alike
		return p.fix.Stem == "fixtype"
	case "6", "7", "8": // NMEA's dead-reckoned, manual and simulated
		return p.fix.Stem == "fixquality"
	default:
		return slices.Contains(noFixValues, fix)
	}
}
