package export

import (
	"errors"
	"iter"
	"maps"
	"math"
	"slices"
	"strconv"

	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/survey"
)

// table is one map, one transmitter's measured cells or the best server, as every format sees them.
type table struct {
	Survey
	what     What
	grid     geo.Grid
	measured map[int]survey.Stats // by Grid.Index
	fields   []field
	// id gives the transmitter of a cell's row. It is nil if rows name none.
	id      func(index int) string
	member  *network.Transmitter // set if the table is one of a network's
	service *service             // set if it is of the best server
}

const gainField = "gain_db"

// field is a number that a format gives for each cell. A value of NaN is left empty.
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
	t.fields = []field{{"power_dbm", t.powerUnit(), 2, t.power}}
	samples := field{"samples", "", 0, func(i int) float64 { return float64(t.measured[i].Samples) }}

	if what == Map {
		if s.Map == nil || !s.Map.Grid.Equal(t.grid) {
			return nil, errors.New("there is no map of this site yet")
		}
		t.fields = append(t.fields, field{"sigma_db", "dB", 2, func(i int) float64 { return float64(s.Map.SigmaDB[i]) }}, samples)
	} else {
		t.fields = append(t.fields, samples,
			field{"looks", "", 0, func(i int) float64 { return float64(t.measured[i].Looks) }},
			field{"upper_bound", "", 0, func(i int) float64 { return indicator(t.measured[i].UpperBound()) }})
	}
	if offset, known := s.gain(0); known {
		t.fields = append(t.fields, field{gainField, "dB", 2, func(i int) float64 { return t.power(i) + offset }})
	}
	return t, t.checkFinite()
}

// power is NaN for a cell that is left out.
func (t *table) power(index int) float64 {
	if t.what == Map {
		return float64(t.Map.PowerDBm[index])
	}
	if t.what == Best {
		return float64(t.service.powerDBm[index])
	}
	if stats, found := t.measured[index]; found {
		return float64(float32(stats.Power()))
	}
	return math.NaN()
}

func (t *table) has(index int) bool { return !math.IsNaN(t.power(index)) }

// indices are those of the cells to write.
func (t *table) indices() iter.Seq[int] {
	if t.what == Cells {
		return slices.Values(slices.DeleteFunc(slices.Sorted(maps.Keys(t.measured)), func(i int) bool { return !t.has(i) }))
	}
	return func(yield func(int) bool) {
		for i := range t.grid.Len() {
			if t.has(i) && !yield(i) {
				return
			}
		}
	}
}

// box is a rectangle in degrees. Across the antimeridian, east is beyond 180.
type box struct{ west, south, east, north float64 }

func boxOf(grid geo.Grid, col, row, cols, rows int) box {
	corner := func(col, row int) geo.LatLon {
		return grid.Frame.LatLon(geo.Point{X: float64(col), Y: float64(row)}.Scale(grid.CellM))
	}
	low, high := corner(col, row), corner(col+cols, row+rows)
	if high.Lon < low.Lon {
		high.Lon += 360
	}
	return box{low.Lon, low.Lat, high.Lon, high.Lat}
}

func extentOf(grid geo.Grid) box { return boxOf(grid, 0, 0, grid.Cols, grid.Rows) }

func (t *table) square(c geo.Cell) box { return boxOf(t.grid, c.Col, c.Row, 1, 1) }

// ring is closed, and runs anticlockwise.
func (b box) ring() [5]geo.LatLon {
	return [...]geo.LatLon{
		{Lat: b.south, Lon: b.west}, {Lat: b.south, Lon: b.east}, {Lat: b.north, Lon: b.east}, {Lat: b.north, Lon: b.west}, {Lat: b.south, Lon: b.west},
	}
}

// checkFinite keeps the promise that every value written is a number.
func (t *table) checkFinite() error {
	for i := range t.indices() {
		sum := t.power(i)
		if t.what == Map {
			sum += float64(t.Map.SigmaDB[i])
		}
		if math.IsNaN(sum) || math.IsInf(sum, 0) {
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
