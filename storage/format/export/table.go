package export

import (
	"errors"
	"iter"
	"math"
	"slices"
	"strconv"

	"cgmap/model/geo"
	"cgmap/model/survey"
)

// table is the map or the measured cells, as every format sees them.
type table struct {
	Survey
	what     What
	grid     geo.Grid
	powerDBm []float32 // by Grid.Index; NaN for a cell that is left out
	measured map[int]survey.Stats
	fields   []field
}

// field is a number that a format gives for each cell.
type field struct {
	name, unit string
	decimals   int
	value      func(index int) float64
}

func (s Survey) table(what What) (*table, error) {
	t := &table{Survey: s, what: what, grid: s.Site.Grid, measured: make(map[int]survey.Stats, len(s.Cells))}
	for _, c := range s.Cells {
		if !t.grid.Contains(c.Cell) {
			return nil, errors.New("a measured cell is outside the site's grid")
		}
		t.measured[t.grid.Index(c.Cell)] = c.Stats
	}
	power := func(i int) float64 { return float64(t.powerDBm[i]) }
	t.fields = []field{{"power_dbm", t.powerUnit(), 2, power}}
	samples := field{"samples", "", 0, func(i int) float64 { return float64(t.measured[i].Samples) }}

	if what == Map {
		if s.Map == nil || !s.Map.Grid.Equal(t.grid) {
			return nil, errors.New("there is no map of this site yet")
		}
		t.powerDBm = s.Map.PowerDBm
		t.fields = append(t.fields, field{"sigma_db", "dB", 2, func(i int) float64 { return float64(s.Map.SigmaDB[i]) }}, samples)
	} else {
		t.powerDBm = slices.Repeat([]float32{float32(math.NaN())}, t.grid.Len())
		for i, stats := range t.measured {
			t.powerDBm[i] = float32(stats.Power())
		}
		t.fields = append(t.fields, samples,
			field{"looks", "", 0, func(i int) float64 { return float64(t.measured[i].Looks) }},
			field{"upper_bound", "", 0, func(i int) float64 { return indicator(t.measured[i].UpperBound()) }})
	}
	if offset, known := s.gain(0); known {
		t.fields = append(t.fields, field{"gain_db", "dB", 2, func(i int) float64 { return power(i) + offset }})
	}
	return t, t.checkFinite()
}

func (t *table) has(index int) bool { return !math.IsNaN(float64(t.powerDBm[index])) }

// indices are those of the cells to write.
func (t *table) indices() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := range t.powerDBm {
			if t.has(i) && !yield(i) {
				return
			}
		}
	}
}

// box is a rectangle in degrees. Across the antimeridian, east is beyond 180.
type box struct{ west, south, east, north float64 }

func (t *table) box(col, row, cols, rows int) box {
	corner := func(col, row int) geo.LatLon {
		return t.grid.Frame.LatLon(geo.Point{X: float64(col), Y: float64(row)}.Scale(t.grid.CellM))
	}
	low, high := corner(col, row), corner(col+cols, row+rows)
	if high.Lon < low.Lon {
		high.Lon += 360
	}
	return box{low.Lon, low.Lat, high.Lon, high.Lat}
}

func (t *table) extent() box { return t.box(0, 0, t.grid.Cols, t.grid.Rows) }

func (t *table) square(c geo.Cell) box { return t.box(c.Col, c.Row, 1, 1) }

// ring is closed, and runs anticlockwise.
func (b box) ring() [5]geo.LatLon {
	return [...]geo.LatLon{
		{Lat: b.south, Lon: b.west}, {Lat: b.south, Lon: b.east}, {Lat: b.north, Lon: b.east}, {Lat: b.north, Lon: b.west}, {Lat: b.south, Lon: b.west},
	}
}

// checkFinite keeps the promise that every value written is a number.
func (t *table) checkFinite() error {
	for i, power := range t.powerDBm {
		sum := float64(power)
		if t.what == Map {
			sum += float64(t.Map.SigmaDB[i])
		}
		if t.has(i) && (math.IsNaN(sum) || math.IsInf(sum, 0)) {
			return errors.New("the " + string(t.what) + " holds a value that is not finite")
		}
	}
	return nil
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// degreeDecimals places a position to a millimetre.
const degreeDecimals = 8

// appendFixed is strconv.AppendFloat with a number of decimals, at several times the speed and with no "-0".
func appendFixed(b []byte, v float64, decimals int) []byte {
	scale := math.Pow10(decimals)
	scaled := math.Round(math.Abs(v) * scale)
	if !(scaled < 1<<53) {
		return strconv.AppendFloat(b, v, 'f', decimals, 64)
	}
	if v < 0 && scaled > 0 {
		b = append(b, '-')
	}
	whole, fraction := int64(scaled)/int64(scale), int64(scaled)%int64(scale)
	b = strconv.AppendInt(b, whole, 10)
	if decimals > 0 {
		// The leading 1 keeps the fraction's zeros, and then gives way to the point.
		point := len(b)
		b = strconv.AppendInt(b, int64(scale)+fraction, 10)
		b[point] = '.'
	}
	return b
}
