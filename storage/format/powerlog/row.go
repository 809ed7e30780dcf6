package powerlog

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"cgmap/model/units"
	"cgmap/storage/format/internal/table"
)

// errNotARow is a reason to pass over a record without counting it.
var errNotARow = errors.New("not a row of data")

// parse queues the record's readings. An error is that of the serving cell's.
func (r *Reader) parse(record table.Record) error {
	c, fields := r.columns, record.Fields
	lat, lon := c.texts(fields)
	if r.options.Unplaced {
		lat, lon = c.power.In(fields), c.power.In(fields)
	}
	if table.Missing(lat) || table.Missing(lon) || c.isComment(fields) {
		return r.withoutPosition(fields)
	}
	if count := len(c.names); len(fields) > count && !table.Blank(fields[count:]) && !r.headless {
		return fmt.Errorf("the row has %s and the header %d; decimal commas need quotes, or semicolons between the fields", units.Count(len(fields), "field"), count)
	}
	mark := table.DecimalMark(lat, lon)
	row, err := r.parseShared(record, mark)
	if err != nil {
		return err
	}
	serving := row
	serving.Source = r.sources.read(c, c.serving, fields, mark)
	serving.Neighbour = table.Among(strings.ToLower(c.isServing.In(fields)), "false 0 no") || table.Among(strings.ToLower(c.isNeighbour.In(fields)), "true 1 yes")
	serving.Power, err = c.read(c.power, fields)
	if err == nil && r.looksCutOff(record, serving.Power) {
		err = c.power.Blame(fields, errors.New("the file ends here, and seems to be cut off"))
	}
	if err == nil {
		r.state.queue = append(r.state.queue, serving)
	}
	row.Neighbour = true
	for _, neighbour := range c.neighbours {
		power, err := c.read(neighbour.power, fields)
		if err != nil || record.Unended && neighbour.power.Index == len(fields)-1 && power > r.strongest+cutOffLeapDB {
			continue
		}
		row.Power, row.Source = power, r.sources.read(c, neighbour, fields, mark)
		repeated := slices.ContainsFunc(r.state.queue, func(earlier Row) bool { return earlier.Source.Transmitter == row.Source.Transmitter })
		if row.Source.Transmitter != "" && !repeated {
			r.state.queue = append(r.state.queue, row)
		}
	}
	return err
}

// isComment spares an id that starts with "#".
func (c *columns) isComment(fields []string) bool {
	return table.IsComment(fields[0]) && (len(c.serving.id) == 0 || c.serving.id[0].Index > 0 || strings.HasPrefix(fields[0], "# "))
}

// parseShared reads what all of a record's readings have in common.
func (r *Reader) parseShared(record table.Record, mark byte) (row Row, err error) {
	c, fields := r.columns, record.Fields
	row = Row{
		Line: record.Line, AtFloor: c.atFloor.In(fields) == "1", Clipped: c.clipped.In(fields) == "1",
		Receiver: table.ParseID(c.receiver.Text(fields)), Quantity: c.quantityIn(fields),
	}
	if !r.options.Unplaced {
		if err = c.judge(fields, r.options); err != nil {
			return Row{}, err
		}
		if row.Position, err = c.position(fields); err != nil {
			return Row{}, err
		}
	}
	if height := c.height.In(fields); !table.Missing(height) {
		const spaceM = 100e3
		if row.HeightM, err = table.ParseMetres(height, c.height.Unit, mark); err == nil && math.Abs(row.HeightM) > spaceM {
			err = errors.New("not a height")
		}
		if row.HasHeight = true; err != nil {
			return Row{}, c.height.Blame(fields, err)
		}
	}
	if row.Time, err = r.clock.read(c, fields, mark, record.Line); err != nil {
		return Row{}, err
	}
	row.Clock = r.clock.kind
	if c.level.In(fields) == string(units.Relative) {
		r.relative, row.Quantity = true, units.Uncalibrated
	}
	r.state.noteTxPower(c.txPower, fields)
	r.state.noteIDs(c.possibleIDs, fields)
	row.Scan = r.sources.scanOf(c, fields)
	return row, nil
}

const cutOffLeapDB = 20

// looksCutOff finds the -7 that a power cut leaves of -72 at the very end of a log. A last line often
// lacks its ending, so that alone proves nothing.
func (r *Reader) looksCutOff(record table.Record, power units.DBm) bool {
	return record.Unended && r.columns.power.Index == len(record.Fields)-1 && r.counts.Read > 0 && power > r.strongest+cutOffLeapDB
}

// withoutPosition tells a row that lacks a fix from a remark, or from the header of a log joined on.
func (r *Reader) withoutPosition(fields []string) error {
	c := r.columns
	if table.Blank(fields) || slices.Equal(fields, c.names) {
		return errNotARow
	}
	if !slices.ContainsFunc(fields, isNumber) {
		if _, m := matchColumns(fields, r.options, nil, nil); m.Err == nil && !r.headless {
			return r.changeHeader(slices.Clone(fields))
		}
		if c.takeUnits(fields) {
			return errNotARow
		}
	}
	switch {
	case table.IsComment(fields[0]):
		return errNotARow
	case r.options.Unplaced:
		return errNoValue
	}
	return errNoPosition
}

// isNumber tells a value from a name, which may start with a digit as "1RSS(dB)" does.
func isNumber(field string) bool {
	return table.IsNumeric(field) && !strings.ContainsAny(field, "(_[")
}

func (r *Reader) changeHeader(names []string) error {
	const mostHeaders = 1000 // each has its own first rows looked at
	r.headers++
	if r.headers > mostHeaders {
		return table.Ambiguous(fmt.Sprintf("over the limit of %d changes of header", mostHeaders))
	}
	before := r.columns
	if err := r.takeHeader(names); err != nil {
		return table.Ambiguous(err.Error())
	}
	if r.columns.aboveSea != before.aboveSea {
		return table.Ambiguous("a second header changes what heights are measured from")
	}
	if r.counts.Read > 0 && r.columns.relative() != before.relative() {
		return table.Ambiguous("a second header changes whether the levels are calibrated")
	}
	return errNotARow
}

// takeHeader settles the columns by the rows that follow, down to any further header.
func (r *Reader) takeHeader(names []string) error {
	var rows sample
	var unitRow []string
	for _, record := range r.table.Peek() {
		fields := record.Fields
		if slices.ContainsFunc(fields, isNumber) {
			if len(fields) <= len(names) || table.Blank(fields[len(names):]) || r.options.isData(names) {
				rows = append(rows, fields)
			}
			continue
		}
		if table.Blank(fields) || table.IsComment(fields[0]) {
			continue
		}
		if len(rows) == 0 && unitRow == nil {
			unitRow = fields
		} else if len(fields) > 2 && !slices.Equal(fields, names) {
			break
		}
	}
	c, m := matchColumns(names, r.options, rows, unitRow)
	r.columns, r.headless = c, m.IsData
	return m.Err
}
