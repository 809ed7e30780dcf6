package export

import (
	"bytes"
	"encoding/csv"
	"errors"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/powerlog"
)

// The test survey has 4 × 3 cells of 10 m in two layers. Each has a power of its own.
func powerOf(c geo.Cell) float64 { return -float64(100+50*c.Layer+10*c.Col+c.Row) - 0.25 }

var (
	indoors      = geo.Cell{Col: 0, Row: 0}
	measuredCell = geo.Cell{Col: 3, Row: 1}
)

func testSurvey(tb testing.TB, corner geo.LatLon) Survey {
	grid, err := geo.NewGrid(corner, 40, 30, 10, []float64{2, 30.5})
	if err != nil {
		tb.Fatal(err)
	}
	m := radiomap.New(grid)
	m.Model.Method = "kriging"
	for i := range grid.Len() {
		if c := grid.Cell(i); c != indoors {
			m.PowerDBm[i], m.SigmaDB[i] = float32(powerOf(c)), 1.5+float32(c.Col)
		}
	}
	sample := survey.Sample{
		Position: grid.Frame.LatLon(grid.Centre(measuredCell)), HeightM: 1.5, HasHeight: true, Power: -70.5, AtFloor: true,
		UTC: time.Date(2026, 5, 4, 3, 2, 1, 5e8, time.UTC),
	}
	return Survey{
		Name: `=cmd|"<b>&'`,
		Site: site.Site{Grid: grid, Transmitter: &site.Transmitter{Position: corner, HeightM: 9, Frequency: 2.6e9, Power: new(units.DBm(30))}},
		Map:  m,
		Cells: []survey.CellStats{
			{Cell: measuredCell, Stats: survey.Stats{Samples: 7, Looks: 3, WeightM: 1, Mean: units.DBm(-70.5).MilliWatt()}},
		},
		Samples: func(visit func(survey.Sample) error) error {
			return errors.Join(visit(sample), visit(survey.Sample{Position: corner, Power: -90}))
		},
	}
}

func written(tb testing.TB, s Survey, what What, format Format) string {
	tb.Helper()
	var out strings.Builder
	if err := s.Write(&out, what, format); err != nil {
		tb.Fatal(err)
	}
	return out.String()
}

func TestCSV(t *testing.T) {
	s := testSurvey(t, geo.LatLon{Lat: 0, Lon: 10})
	for what, want := range map[What][]string{
		Map: {
			"lat,lon,height_m,power_dbm,sigma_db,samples,gain_db,level,height_datum\n0.00004522,10.00013475,2,-110.25,2.50,0,-140.25,dbm,above_ground\n",
			"\n0.00013566,10.00031441,2,-131.25,4.50,7,-161.25,dbm,above_ground\n",
			"\n0.00004522,10.00004492,30.5,-150.25,1.50,0,",
		},
		Cells: {"lat,lon,height_m,power_dbm,samples,looks,upper_bound,gain_db,level,height_datum\n" +
			"0.00013566,10.00031441,2,-70.50,7,3,0,-100.50,dbm,above_ground\n"},
		Samples: {"time,lat,lon,height_m,power_dbm,at_floor,clipped,gain_db,level,height_datum\n" +
			"2026-05-04T03:02:01.500Z,0.00013566,10.00031441,1.50,-70.50,1,0,-100.50,dbm,above_ground\n" +
			",0.00000000,10.00000000,,-90.00,0,0,-120.00,dbm,above_ground\n"},
	} {
		got := written(t, s, what, CSV)
		for _, part := range want {
			if !strings.Contains(got, part) {
				t.Errorf("the %s lacks\n%s\nin\n%s", what, part, got)
			}
		}
	}
	if rows := strings.Count(written(t, s, Map, CSV), "\n") - 1; rows != s.Site.Grid.Len()-1 {
		t.Errorf("%d rows: the indoor cell alone should be left out", rows)
	}
}

func TestRelativeLevelWithoutTransmitter(t *testing.T) {
	s := testSurvey(t, geo.LatLon{Lat: 1, Lon: 1})
	s.Site.Level, s.Site.Transmitter = units.Relative, nil
	for _, format := range []Format{CSV, GeoJSON, GeoTIFF} {
		if got := written(t, s, Map, format); strings.Contains(got, "gain_db") || strings.Contains(got, "dBm") || !strings.Contains(got, "relative") {
			t.Errorf("%s: got %.600q", format, got)
		}
	}
}

func TestNoFieldCanBeAFormula(t *testing.T) {
	s := testSurvey(t, geo.LatLon{Lat: -1, Lon: -1})
	s.Site.Level, s.Map.Model.Method = "=1+1", "@SUM(A1)"
	for _, what := range []What{Map, Cells, Samples} {
		rows, err := csv.NewReader(strings.NewReader(written(t, s, what, CSV))).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		for _, row := range rows {
			for _, field := range row {
				if _, err := strconv.ParseFloat(field, 64); err != nil && strings.IndexAny(field, "=+-@\t\r") == 0 {
					t.Errorf("the %s has the field %q", what, field)
				}
			}
		}
	}
}

func TestSamplesReadBackAsALog(t *testing.T) {
	s := testSurvey(t, geo.LatLon{Lat: 1, Lon: 1})
	s.Site.Level = units.Relative
	log, err := powerlog.NewReader(strings.NewReader(written(t, s, Samples, CSV)), powerlog.Options{})
	if err != nil {
		t.Fatal(err)
	}
	row, err := log.Read()
	if err != nil || row.Power != -70.5 || !row.AtFloor || row.Clipped || row.HeightM != 1.5 || row.Time.Nanosecond() != 5e8 || !log.Relative() {
		t.Errorf("got %+v, %v", row, err)
	}
}

func TestPNG(t *testing.T) {
	for _, what := range []What{Map, Cells} {
		if _, err := png.Decode(strings.NewReader(written(t, testSurvey(t, geo.LatLon{}), what, PNG))); err != nil {
			t.Errorf("%s: %v", what, err)
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestFailuresAreReported(t *testing.T) {
	s := testSurvey(t, geo.LatLon{})
	for _, what := range []What{Cells, Samples} {
		for _, format := range what.Formats() {
			if err := s.Write(fullDisk{}, what, format); !errors.Is(err, io.ErrShortWrite) || format.MediaType() == "" {
				t.Errorf("%s as %s (%s) on a full disk: got %v", what, format, format.MediaType(), err)
			}
		}
	}
	s.Map.SigmaDB[5] = float32(math.Inf(1))
	if err := s.Write(io.Discard, Map, CSV); err == nil {
		t.Error("wrote an infinite sigma")
	}
	if s.Map = nil; s.Write(io.Discard, Map, CSV) == nil {
		t.Error("wrote a map that is not there")
	}
}

func TestFormatOf(t *testing.T) {
	if got, err := Map.FormatOf("a.b/MAP.TIFF"); got != GeoTIFF || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := Samples.FormatOf("samples.tif"); err == nil || !strings.HasSuffix(err.Error(), ".csv, .geojson") {
		t.Errorf("got %v", err)
	}
}

func TestAppendFixedRoundsToTheNearest(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 10_000 {
		v, decimals := random.NormFloat64()*math.Pow10(random.IntN(20)-8), random.IntN(9)
		text := appendFixed(nil, v, decimals)
		got, err := strconv.ParseFloat(string(text), 64)
		_, fraction, _ := bytes.Cut(text, []byte("."))
		if err != nil || len(fraction) != decimals || math.Abs(got-v) > 0.5*math.Pow10(-decimals)+1e-15*math.Abs(v) || got == 0 && text[0] == '-' {
			t.Fatalf("%v to %d decimals: got %s", v, decimals, text)
		}
	}
}
