package sweep

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"cgmap/model/units"
)

// maxSurplus is how many values beyond its bins a row may have: rtl_power repeats the last, and
// its cropping can add two more.
const maxSurplus = 3

// row is "date, time, low Hz, high Hz, step Hz, samples, dB, dB, ...", perhaps saved again by a
// spreadsheet with another separator, quotes or decimal commas.
type row struct {
	date, clock     []byte
	low, high, step units.Hertz
	bins, values    int

	separator []byte
	rest      []byte
}

func parseRow(line []byte) (r row, problem string) {
	const notARow = "not a row of date, time, low, high, step, samples and levels"
	line = bytes.TrimRight(line, ",;\t ")
	first := bytes.IndexAny(line, ",;\t")
	if first < 0 {
		return r, notARow
	}
	r.separator, r.rest = line[first:first+1], line
	r.date, r.clock = r.next(), r.next()
	low, high, step := r.number(r.next()), r.number(r.next()), r.number(r.next())
	r.next()
	if !bytes.ContainsRune(r.clock, ':') || !(low >= 0 && high > low && high < 1e13 && step > 0) {
		return r, notARow
	}
	values, bins := float64(bytes.Count(r.rest, r.separator)+1), max(math.Round((high-low)/step), 1)
	// The step is printed to a hundredth of a hertz, which adds up over many bins.
	slack := math.Floor(bins * 0.005 / step)
	if len(r.rest) == 0 || values < bins-slack || values > bins+maxSurplus+slack {
		return r, "the number of levels does not fit the row's range, so it may be cut off"
	}
	r.bins, r.values = int(min(bins, values)), int(values)
	r.low, r.high, r.step = units.Hertz(low), units.Hertz(high), units.Hertz((high-low)/float64(r.bins))
	return r, ""
}

func (r *row) next() (field []byte) {
	field, r.rest, _ = bytes.Cut(r.rest, r.separator)
	return bytes.Trim(field, " \"\u00a0")
}

// number is NaN if the field is not one.
func (r *row) number(field []byte) float64 {
	value, err := strconv.ParseFloat(string(field), 64)
	if err != nil {
		field = bytes.Replace(field, []byte("−"), []byte("-"), 1)
		if value, err = strconv.ParseFloat(string(bytes.Replace(field, []byte(","), []byte("."), 1)), 64); err != nil {
			return math.NaN()
		}
	}
	return value
}

// level is not finite for a bin that the program could not measure.
func (r *row) level(field []byte) (level units.DBm, ok bool) {
	value := r.number(field)
	missing := math.IsNaN(value) && (slices.Contains([]string{"", "nan", "-nan", "-nan(ind)"}, string(bytes.ToLower(field))) ||
		bytes.Contains(field, []byte("1.#"))) // Windows prints -1.#J and the like
	return units.DBm(value), missing || !math.IsNaN(value)
}

// erasesMiddle reports whether the row is from rtl_power, which repeats its last value, and puts a
// copy of a neighbour in place of the bin at the frequency that it is tuned to.
func (r *row) erasesMiddle(levels []units.DBm) bool {
	if r.values == r.bins || r.bins == 1 {
		return false
	}
	levels = levels[:r.values-1]
	middle := len(levels) / 2
	return levels[middle] == levels[(middle+1)%len(levels)] || levels[middle] == levels[middle-1]
}

// printed is zero unless the row has the year first, as the programs print it. Other orders are ambiguous.
func (r *row) printed() time.Time {
	printed, _ := time.Parse(time.DateTime, strings.ReplaceAll(string(r.date), "/", "-")+" "+string(r.clock))
	return printed
}
