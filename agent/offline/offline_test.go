package offline

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/powerlog"
	"cgmap/storage/store"
)

var frame = geo.NewFrame(geo.LatLon{Lat: 10, Lon: 20})

func square(tb testing.TB, sideM, cellM float64, heightsM ...float64) site.Site {
	grid, err := geo.NewGrid(frame.Origin(), sideM, sideM, cellM, heightsM)
	if err != nil {
		tb.Fatal(err)
	}
	return site.Site{Grid: grid, Level: units.Calibrated}
}

// row is a log's line for a place in metres, with the fields that follow.
func row(x, y float64, rest string) string {
	p := frame.LatLon(geo.Point{X: x, Y: y})
	return fmt.Sprintf("%.8f,%.8f,%s\n", p.Lat, p.Lon, rest)
}

func gridded(tb testing.TB, log io.Reader, s site.Site, rules LogRules) Measured {
	tb.Helper()
	opened, err := OpenLog(log, powerlog.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	m, err := opened.Grid(tb.Context(), s, rules)
	if err != nil {
		tb.Fatal(err)
	}
	return m
}

func TestAStopWeighsLittleOnlyInATimedLog(t *testing.T) {
	var rows string
	for i := range 1000 {
		rows += row(0.5, 5, fmt.Sprint("-60,", i))
	}
	for i := range 9 {
		rows += row(1.5+float64(i), 5, fmt.Sprint("-90,", 1000+i))
	}
	power := func(header string) units.DBm {
		return gridded(t, strings.NewReader(header+rows), square(t, 10, 10, 2), LogRules{}).Cells[0].Power()
	}
	if timed, untimed := power("lat,lon,dbm,time\n"), power("lat,lon,dbm,row\n"); timed > -68 || math.Abs(float64(untimed)+60.04) > 0.01 {
		t.Errorf("%.2f dBm with times, and %.2f dBm without", timed, untimed)
	}
}

func TestAltitudesBecomeHeights(t *testing.T) {
	rows := strings.Repeat(row(5, 5, "-50,412"), 6) + row(5, 5, "-70,442") + row(5, 5, "-80,472") + row(5, 5, "-40,")
	s := square(t, 10, 10, 30, 60)
	for _, c := range []struct {
		column string
		rules  LogRules
		want   string
	}{
		{"alt_msl", LogRules{}, "[-70 at 30 -80 at 60]"},
		{"alt", LogRules{Heights: AboveSea, GroundM: new(382.0)}, "[-50 at 30 -70 at 60]"},
		{"alt", LogRules{GroundM: new(382.0)}, "[]"},
		{"alt_msl", LogRules{Heights: AboveGround}, "[]"},
	} {
		m := gridded(t, strings.NewReader("lat,lon,dbm,"+c.column+"\n"+rows), s, c.rules)
		var got []string
		for _, cell := range m.Cells {
			got = append(got, fmt.Sprintf("%.0f at %g", cell.Power(), s.Grid.HeightsM[cell.Cell.Layer]))
		}
		if fmt.Sprint(got) != c.want || m.Counters.Total() != 9 || (got == nil) != strings.Contains(m.Hint(s.Grid), "--heights above-sea") {
			t.Errorf("%s, %+v: got %v from %v, with the hint %q", c.column, c.rules, got, m.Counters, m.Hint(s.Grid))
		}
	}
}

func TestPowersTooStrongForDBmGetAWarning(t *testing.T) {
	rows := row(5, 5, "-80") + row(5, 5, "7") + row(5, 5, "0")
	for column, want := range map[string]int{"rssi": 1, "power_dbfs": 0} {
		m := gridded(t, strings.NewReader("lat,lon,"+column+"\n"+rows), square(t, 10, 10, 2), LogRules{})
		if len(m.Warnings) != want || want == 1 && !strings.Contains(m.Warnings[0], "2 readings are 0 dBm or more, the first 7 at line 3") {
			t.Errorf("%s gave %q", column, m.Warnings)
		}
	}
}

func TestAltitudesWithoutAGroundGetAHint(t *testing.T) {
	s := square(t, 10, 10, 30)
	m := gridded(t, strings.NewReader("lat,lon,dbm,alt_msl\n"+row(5, 5, "-80,430")), s, LogRules{})
	if hint := m.Hint(s.Grid); !strings.Contains(hint, "--ground-m") {
		t.Errorf("the hint is %q", hint)
	}
}

// longLog is a drive in circles over a 500 m square, made as it is read.
func longLog(tb testing.TB, rows int, atEnd func()) io.Reader {
	r, w := io.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		out := bufio.NewWriter(w)
		fmt.Fprintln(out, "lat,lon,rsrp_dbm,unix_s")
		for i := range rows {
			n := float64(i)
			fmt.Fprint(out, row(250+249*math.Sin(n/500), 250+249*math.Sin(n/777), fmt.Sprintf("-%d.5,%.1f", 70+i%20, 1.7e9+n/10)))
		}
		atEnd()
		w.CloseWithError(out.Flush())
	}()
	tb.Cleanup(func() {
		r.Close()
		<-done
	})
	return r
}

// liveMB is the memory still in use as a log of so many rows comes to its end.
func liveMB(tb testing.TB, rows int, s site.Site) float64 {
	var memory runtime.MemStats
	log := longLog(tb, rows, func() {
		runtime.GC()
		runtime.ReadMemStats(&memory)
	})
	if got := gridded(tb, log, s, LogRules{}).Counters[survey.Accepted]; got != int64(rows) {
		tb.Fatalf("%d rows of %d reached a cell", got, rows)
	}
	return float64(memory.HeapAlloc) / 1e6
}

func TestMemoryDoesNotGrowWithTheRows(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 100,000 rows")
	}
	s := square(t, 500, 50, 2)
	if few, many := liveMB(t, 1000, s), liveMB(t, 100_000, s); many > few+0.5 {
		t.Errorf("%.2f MB for a thousand rows, and %.2f MB for a hundred thousand", few, many)
	}
}

func BenchmarkTenMillionRows(b *testing.B) {
	s := square(b, 500, 5, 2)
	for b.Loop() {
		b.ReportMetric(liveMB(b, 100_000, s), "MB-live-at-1e5")
		b.ReportMetric(liveMB(b, 10_000_000, s), "MB-live-at-1e7")
	}
}

// storedSurvey has four cells of 5 m along the south edge, each of one reading. It keeps the last few samples.
func storedSurvey(t *testing.T, kept int) *store.Survey {
	db, err := store.Open(filepath.Join(t.TempDir(), "survey.db"), store.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	s := square(t, 20, 5, 2)
	gridder := survey.NewGridder(s, survey.Rules{})
	var samples []survey.Sample
	for i, power := range []units.DBm{-70, -70, -80, -90} {
		samples = append(samples, survey.Sample{Position: frame.LatLon(geo.Point{X: 2 + 5*float64(i), Y: 2}), Power: power})
		gridder.Add(samples[i])
	}
	stored, err := db.Begin(store.Description{Name: "test", Site: s})
	if err == nil {
		err = stored.Commit(store.Batch{Cells: gridder.Cells(), Samples: samples[4-kept:]})
	}
	if err != nil {
		t.Fatal(err)
	}
	return stored
}

func TestRegrid(t *testing.T) {
	for _, c := range []struct {
		kept  int
		cellM float64
		want  string
	}{
		{4, 10, "-70.0 -82.6 []"},
		{2, 10, "-82.6 [only 2 of the survey's 4 readings"},
		{2, 5, "-70.0 -70.0 -80.0 -90.0 []"},
		{0, 10, "[] the survey holds cells but no samples"},
	} {
		m, err := Regrid(t.Context(), storedSurvey(t, c.kept), square(t, 20, c.cellM, 2), survey.Rules{})
		var got string
		for _, cell := range m.Cells {
			got += fmt.Sprintf("%.1f ", cell.Power())
		}
		if got += fmt.Sprint(m.Warnings, err); !strings.HasPrefix(got, c.want) {
			t.Errorf("%d samples into cells of %g m: got %q, want %q", c.kept, c.cellM, got, c.want)
		}
	}
}

func evaluated(t *testing.T, power func(x, y float64) float64) (cells, blocks Result) {
	s := square(t, 120, 10, 2)
	var measured []radiomap.Observation
	for i := range s.Grid.Len() {
		p := s.Grid.Centre(s.Grid.Cell(i))
		measured = append(measured, radiomap.Observation{Cell: s.Grid.Cell(i), Power: units.DBm(power(p.X, p.Y)), Samples: 1, Looks: 1})
	}
	results, err := Evaluation{Site: s, Methods: []estimate.Method{estimate.Kriging}, Folds: 3, BlockM: 40}.Run(t.Context(), measured)
	if err != nil || len(results) != 2 || results[0].Cells != len(measured) || results[1].Cells != len(measured) {
		t.Fatalf("got %+v, %v", results, err)
	}
	return results[0], results[1]
}

func TestBlocksAreHarderThanCellsOnASmoothField(t *testing.T) {
	cells, blocks := evaluated(t, func(x, y float64) float64 { return -80 + 10*math.Sin(x/15)*math.Cos(y/15) })
	if cells.HoldOut != RandomCells || !(1.5*cells.RMSE < blocks.RMSE) {
		t.Errorf("cells %+v, blocks %+v", cells, blocks)
	}
}

func TestHeldCellsDoNotLeakIntoTheFit(t *testing.T) {
	const noiseDB = 5
	random := rand.New(rand.NewPCG(1, 2))
	cells, _ := evaluated(t, func(_, _ float64) float64 { return -80 + noiseDB*random.NormFloat64() })
	if cells.RMSE < 0.85*noiseDB || cells.Coverage < 0.8 {
		t.Errorf("pure noise gave %+v", cells)
	}
}

func TestADistanceTrendPredictsTheSideThatWasNotVisited(t *testing.T) {
	s := square(t, 200, 20, 2)
	mast := geo.Point{X: -30, Y: -30, Z: 10}
	s.Transmitter = &site.Transmitter{Position: s.Grid.Frame.LatLon(mast), HeightM: mast.Z, Frequency: 1e9}
	var measured []radiomap.Observation
	for i := range s.Grid.Len() {
		power := -20 - 40*math.Log10(s.Grid.Centre(s.Grid.Cell(i)).Distance(mast))
		measured = append(measured, radiomap.Observation{Cell: s.Grid.Cell(i), Power: units.DBm(power), Samples: 1, Looks: 1})
	}
	e := Evaluation{Site: s, Methods: []estimate.Method{estimate.Kriging, estimate.KrigingTrend}, Folds: 2, BlockM: 1000, Sides: true}
	results, err := e.Run(t.Context(), measured)
	if err != nil || len(results) != 4 {
		t.Fatalf("got %+v, %v", results, err)
	}
	near, far, trend := results[0], results[2], results[3]
	if far.HoldOut != Side || far.Cells != 4*60 || far.RMSE < 3*near.RMSE || far.Expected <= near.Expected || trend.RMSE > far.RMSE/4 {
		t.Errorf("cells %+v\nside %+v\nwith a trend %+v", near, far, trend)
	}
}
