package export

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"cgmap/model/survey"
)

// CSVText makes users' text one field that a spreadsheet will not take for a formula, nor a terminal for a command.
func CSVText(s string) string {
	s = printable(s)
	if start := strings.TrimSpace(s); start != "" && strings.ContainsRune("=+-@＝＋－＠", []rune(start)[0]) {
		s = "'" + s
	}
	// Spreadsheets in many countries split at a semicolon, whatever the quotes around it.
	s = formulaAfterSemicolon.ReplaceAllString(s, ";'$1")
	if strings.ContainsAny(s, `,;"`) {
		return `"` + strings.ReplaceAll(s, `"`, `""`) + `"`
	}
	return s
}

var formulaAfterSemicolon = regexp.MustCompile(`;([ "]*[-=+@])`)

// printable replaces control characters, and bytes that are not UTF-8.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

// remembered spares escaping an id again for each of its rows.
func remembered(escape func(string) string) func(string) string {
	const most = 1 << 14
	known := map[string]string{}
	return func(s string) string {
		if len(known) > most {
			clear(known)
		}
		if _, found := known[s]; !found {
			known[s] = escape(s)
		}
		return known[s]
	}
}

func (h *sheet) writeCSV(w io.Writer) error {
	out, text := bufio.NewWriter(w), remembered(CSVText)
	fmt.Fprint(out, "lat,lon,height_m")
	if h.tables[0].id != nil {
		fmt.Fprint(out, ",transmitter")
	}
	for _, f := range h.tables[0].fields {
		fmt.Fprint(out, ","+f.name)
	}
	fmt.Fprint(out, ",level,height_datum\n")
	for _, t := range h.tables {
		if err := t.writeRows(out, text); err != nil {
			return err
		}
	}
	return out.Flush()
}

func (t *table) writeRows(out io.Writer, text func(string) string) error {
	ending := "," + string(t.level()) + "," + heightDatum + "\n"
	heights := make([]string, len(t.grid.HeightsM))
	for layer, h := range t.grid.HeightsM {
		heights[layer] = "," + number(h)
	}
	var row []byte
	for i := range t.indices() {
		cell := t.grid.Cell(i)
		centre := t.grid.Frame.LatLon(t.grid.Centre(cell))
		row = appendFixed(row[:0], centre.Lat, degreeDecimals)
		row = appendFixed(append(row, ','), centre.Lon, degreeDecimals)
		row = append(row, heights[cell.Layer]...)
		if t.id != nil {
			row = append(append(row, ','), text(t.id(i))...)
		}
		for _, f := range t.fields {
			row = appendKnown(append(row, ','), f.value(i), f.decimals)
		}
		row = append(row, ending...)
		if _, err := out.Write(row); err != nil {
			return err
		}
	}
	return nil
}

func appendKnown(b []byte, v float64, decimals int) []byte {
	if math.IsNaN(v) {
		return b
	}
	return appendFixed(b, v, decimals)
}

const timeLayout = "2006-01-02T15:04:05.000Z"

func appendTime(b []byte, t time.Time) []byte { return t.UTC().AppendFormat(b, timeLayout) }

func (s Survey) writeSamplesCSV(w io.Writer) error {
	out := bufio.NewWriter(w)
	fmt.Fprint(out, "time,lat,lon,height_m,power_dbm,at_floor,clipped")
	if _, known := s.gain(0); known {
		fmt.Fprint(out, ",gain_db")
	}
	if s.Network != nil {
		fmt.Fprint(out, ",transmitter,channel,frequency_hz,scan")
	}
	idOf, text := s.sampleIDs(), remembered(CSVText)
	fmt.Fprint(out, ",level,height_datum\n")
	ending := "," + string(s.level()) + "," + heightDatum + "\n"

	var row []byte
	err := s.Samples(func(sample survey.Sample) error {
		row = row[:0]
		if !sample.UTC.IsZero() {
			row = appendTime(row, sample.UTC)
		}
		row = appendFixed(append(row, ','), sample.Position.Lat, degreeDecimals)
		row = appendFixed(append(row, ','), sample.Position.Lon, degreeDecimals)
		if row = append(row, ','); sample.HasHeight {
			row = appendFixed(row, sample.HeightM, 2)
		}
		row = appendFixed(append(row, ','), float64(sample.Power), 2)
		row = appendFixed(append(row, ','), indicator(sample.AtFloor), 0)
		row = appendFixed(append(row, ','), indicator(sample.Clipped), 0)
		if gain, known := s.gain(float64(sample.Power)); known {
			row = appendFixed(append(row, ','), gain, 2)
		}
		if s.Network != nil {
			row = fmt.Appendf(row, ",%s,%s,", text(idOf(sample.Source)), text(sample.Source.Channel))
			if sample.Source.Frequency > 0 {
				row = appendFixed(row, float64(sample.Source.Frequency), 0)
			}
			if row = append(row, ','); sample.Scan != 0 {
				row = strconv.AppendUint(row, sample.Scan, 10)
			}
		}
		row = append(row, ending...)
		_, err := out.Write(row)
		return err
	})
	if err != nil {
		return err
	}
	return out.Flush()
}
