package export

import (
	"bufio"
	"fmt"
	"io"
	"time"

	"cgmap/model/survey"
)

// The CSV files hold only numbers, times and this package's own words. No text that a user or a
// remote rig chose goes into them, so none needs quoting or can become a spreadsheet's formula.

func (t *table) writeCSV(w io.Writer) error {
	out := bufio.NewWriter(w)
	fmt.Fprint(out, "lat,lon,height_m")
	for _, f := range t.fields {
		fmt.Fprint(out, ","+f.name)
	}
	fmt.Fprint(out, ",level,height_datum\n")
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
		for _, f := range t.fields {
			row = appendFixed(append(row, ','), f.value(i), f.decimals)
		}
		row = append(row, ending...)
		if _, err := out.Write(row); err != nil {
			return err
		}
	}
	return out.Flush()
}

const timeLayout = "2006-01-02T15:04:05.000Z"

func appendTime(b []byte, t time.Time) []byte { return t.UTC().AppendFormat(b, timeLayout) }

func (s Survey) writeSamplesCSV(w io.Writer) error {
	out := bufio.NewWriter(w)
	fmt.Fprint(out, "time,lat,lon,height_m,power_dbm,at_floor,clipped")
	if _, known := s.gain(0); known {
		fmt.Fprint(out, ",gain_db")
	}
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
		row = append(row, ending...)
		_, err := out.Write(row)
		return err
	})
	if err != nil {
		return err
	}
	return out.Flush()
}
