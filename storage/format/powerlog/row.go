package powerlog

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"cgmap/model/geo"
	"cgmap/model/units"
)

// Reasons to pass over a row without complaint.
var (
	errNotARow = errors.New("not a row of data")
	errNoFix   = errors.New("no fix")
	errNoValue = errors.New("no value")
)

// maxLevelDBm is beyond any instrument. Phones and loggers write such numbers for "no value".
const maxLevelDBm = 300

var (
	metresIn     = map[string]float64{"": 1, "m": 1, "ft": 0.3048, "cm": 0.01, "mm": 0.001, "km": 1000}
	milliWattsIn = map[string]float64{"w": 1e3, "mw": 1, "uw": 1e-3, "nw": 1e-6, "pw": 1e-9}
	noFixValues  = []string{"0", "0.0", "v", "no", "none", "false", "no fix", "nofix", "no_fix", "invalid"}
)

func (r *Reader) parse(fields []string, line int) (Row, error) {
	c := &r.columns
	lat, lon := c.lat.in(fields), c.lon.in(fields)
	if missing(lat) || missing(lon) || isComment(fields[0]) {
		return Row{}, r.withoutPosition(fields)
	}
	if len(fields) > c.count && !blank(fields[c.count:]) {
		return Row{}, fmt.Errorf("the row has %d fields and the header %d; decimal commas need quotes, or semicolons between the fields",
			len(fields), c.count)
	}
	if c.saysNoFix(fields) {
		return Row{}, errNoFix
	}
	row := Row{Line: line, AtFloor: c.atFloor.in(fields) == "1", Clipped: c.clipped.in(fields) == "1"}
	var err error
	if row.Position, err = c.position(lat+c.northSouth.in(fields), lon+c.eastWest.in(fields)); err != nil {
		return Row{}, err
	}
	if row.Power, err = parsePower(c.power.in(fields), c.power.unit); err != nil {
		return Row{}, c.power.blame(fields, err)
	}
	if r.looksCutOff(fields, row.Power) {
		return Row{}, c.power.blame(fields, errors.New("the file ends here, and seems to be cut off"))
	}
	mark := decimalMark(lat, lon)
	if height := c.height.in(fields); !missing(height) {
		if row.HeightM, err = parseHeight(height, c.height.unit, mark); err != nil {
			return Row{}, c.height.blame(fields, err)
		}
		row.HasHeight = true
	}
	if row.Time, err = r.clock.read(c, fields, mark, line); err != nil {
		return Row{}, err
	}
	r.relative = r.relative || c.level.in(fields) == string(units.Relative)
	return row, nil
}

func (c *columns) saysNoFix(fields []string) bool {
	switch fix := strings.ToLower(c.fix.in(fields)); fix {
	case "1": // a fix as a quality, but none as a type, in NMEA, MAVLink and UBX alike
		return c.fix.stem == "fixtype"
	case "6", "7", "8": // NMEA's dead-reckoned, manual and simulated
		return c.fix.stem == "fixquality"
	default:
		return slices.Contains(noFixValues, fix)
	}
}

// looksCutOff finds the -7 that a power cut leaves of -72 at the very end of a log. A last line often
// lacks its ending, so that alone proves nothing.
func (r *Reader) looksCutOff(fields []string, power units.DBm) bool {
	const leapDB = 20
	return r.end.bytes == r.table.InputOffset() && r.end.last != '\n' &&
		r.columns.power.index == len(fields)-1 && r.counts.Read > 0 && power > r.strongest+leapDB
}

// withoutPosition tells a row that lacks a fix from a remark, or from the header of a log joined on.
func (r *Reader) withoutPosition(fields []string) error {
	if blank(fields) {
		return errNotARow
	}
	if !slices.ContainsFunc(fields, isNumeric) {
		if next, problem := matchColumns(fields, r.options); problem.err == nil {
			if next.height.aboveSea != r.columns.height.aboveSea {
				return ambiguous("a second header changes what heights are measured from")
			}
			r.columns = next
			return errNotARow
		}
		if r.columns.takeUnits(fields) {
			return errNotARow
		}
	}
	if isComment(fields[0]) {
		return errNotARow
	}
	return errNoFix
}

func (c *columns) position(lat, lon string) (geo.LatLon, error) {
	var p geo.LatLon
	var err error
	if p.Lat, err = parseDegrees(lat, 'N', 'S', 90); err != nil {
		return p, fmt.Errorf("%s %.40q: %w", c.lat.name, lat, err)
	}
	if p.Lon, err = parseDegrees(lon, 'E', 'W', 180); err != nil {
		return p, fmt.Errorf("%s %.40q: %w", c.lon.name, lon, err)
	}
	if p == (geo.LatLon{}) { // what receivers report before their first fix
		return p, errNoFix
	}
	return p, nil
}

func (c column) blame(fields []string, err error) error {
	if errors.Is(err, errNoValue) {
		return err
	}
	return fmt.Errorf("%s %.40q: %w", c.name, c.in(fields), err)
}

func parsePower(s, unit string) (units.DBm, error) {
	if missing(s) {
		return 0, errNoValue
	}
	v, unit, err := parseQuantity(s, unit, 0)
	if err != nil {
		return 0, err
	}
	var power units.DBm
	switch unit {
	case "", "dbm", "db", "dbfs":
		power = units.DBm(v)
	case "dbw":
		power = units.DBm(v + 30)
	case "w", "mw", "uw", "nw", "pw":
		power = units.MilliWatt(v * milliWattsIn[unit]).DBm()
	case voltage:
		return 0, errors.New("a voltage or a field strength: convert it to dBm")
	default:
		return 0, fmt.Errorf("%s is not a unit of power", unit)
	}
	if !(math.Abs(float64(power)) <= maxLevelDBm) {
		return 0, errNoValue
	}
	return power, nil
}

func parseHeight(s, unit string, mark byte) (float64, error) {
	v, unit, err := parseQuantity(s, unit, mark)
	if err != nil {
		return 0, err
	}
	metres, ok := metresIn[unit]
	if !ok {
		return 0, fmt.Errorf("%s is not a unit of height", unit)
	}
	const spaceM = 100e3
	if math.Abs(v*metres) > spaceM {
		return 0, errors.New("not a height")
	}
	return v * metres, nil
}

func blank(fields []string) bool {
	return !slices.ContainsFunc(fields, func(s string) bool { return strings.TrimSpace(s) != "" })
}

// isComment spares a spreadsheet's error values, such as #N/A and #DIV/0!, and row numbers.
func isComment(first string) bool {
	rest, found := strings.CutPrefix(first, "#")
	return found && rest != "N/A" && !strings.HasSuffix(rest, "!") && (rest == "" || strings.Trim(rest, "0123456789") != "")
}
