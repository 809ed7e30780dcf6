package report

import (
	"math"
	"slices"
	"strings"
	"testing"

	"cgmap/agent/settings"
	"cgmap/internal/coverage"
	"cgmap/internal/measurements"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// freeSpace is one transmitter of unknown position, measured along a row with an exponent of 2 and errors of ±3 dB.
func freeSpace(at *radiomap.Location) *Report {
	grid, _ := geo.NewGrid(geo.LatLon{Lat: 50, Lon: 8}, 1000, 10, 10, []float64{2})
	t := network.Transmitter{ID: "7"}
	for col := range grid.Cols {
		cell := geo.Cell{Col: col}
		level := units.DBm(-30 - 20*math.Log10(grid.Centre(cell).Distance(geo.Point{X: -50, Z: 2})) + float64(col%2*6-3))
		t.Cells = append(t.Cells, survey.CellStats{Cell: cell, Stats: survey.Stats{Mean: level.MilliWatt()}})
	}
	n := &network.Survey{Transmitters: []network.Transmitter{t}}
	listed := site.Listing{ID: "8", Position: new(grid.Frame.LatLon(geo.Point{X: 5, Y: 5}))}
	return &Report{
		survey:  measurements.Survey{Settings: &settings.Settings{}, Network: n, Site: site.Site{Network: &site.Network{Listed: []site.Listing{listed}}}},
		network: n, area: coverage.NewArea(grid, 0, nil), servers: []int{0}, served: []int{1}, mapped: []int{0, 1},
		models: map[string]radiomap.Model{"7": {Location: at, Findings: []radiomap.Finding{{Text: "points to about 70°, not 300°"}}}},
	}
}

func TestAnEstimatedPositionGivesAnExponentOnlyIfItIsSharp(t *testing.T) {
	for radiusM, want := range map[float64]string{30: "2.0 3.0", 400: none + " " + none} {
		row := freeSpace(&radiomap.Location{Position: geo.Point{X: -50, Z: 2}, RadiusM: radiusM}).transmitters().Rows[0]
		if got := row.Exponent + " " + row.Spread; got != want || row.Radius != metres(radiusM) {
			t.Errorf("within %s: %s, want %s", row.Radius, got, want)
		}
	}
}

func TestTheSiteRecordsHaveFaultsThenGaps(t *testing.T) {
	got := freeSpace(&radiomap.Location{RadiusM: 29.2}).siteRecords()
	if len(got) != 3 || got[0] != (record{"7", "Transmitter 7 points to about 70°, not 300°."}) ||
		!strings.Contains(got[1].Text, "within 30\u00a0m of 50.00000, 8.00000") || got[2].ID != "8" {
		t.Errorf("got %q", got)
	}
}

func TestAVerdictNeedsTheWholeIntervalOnOneSide(t *testing.T) {
	r := freeSpace(nil)
	r.level, r.sigma = []float32{0, 0}, []float32{1, 1}
	for i := range 100 {
		r.shares = append(r.shares, float64(i)/100)
	}
	for percent, want := range map[float64]string{4.5: "met", 5.5: "undecided", 93.5: "undecided", 94.5: "failed"} {
		if r.request.Percent = percent; r.verdict().Class != want {
			t.Errorf("%g %% is %s, want %s", percent, r.verdict().Class, want)
		}
	}
}

func TestACautionKeepsItsFactAndLosesItsRemedy(t *testing.T) {
	for note, want := range map[string]string{
		"the area leaves out 4; this would hold them: area: {south: 1}":   "the area leaves out 4",
		"14 % is filled in: join the tiles with: gdalwarp A B":            "14 % is filled in",
		"only 2 of 9 are mapped: raise --max-transmitters":                "only 2 of 9 are mapped",
		"12 cells from 40 readings: 38 accepted; 2 rows have no position": "12 cells from 40 readings: 38 accepted; 2 rows have no position",
	} {
		if got := withoutRemedy(note); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAMapThatIsFarFromTheMeasurementsGetsNoVerdict(t *testing.T) {
	for wrong, want := range map[int]string{10: "Requirement met", 30: "No verdict"} {
		r := freeSpace(nil)
		r.shares, r.request.Percent, r.mapped = coverage.Shares{1}, 95, r.area.Cells
		r.level, r.sigma = slices.Repeat([]float32{-70}, 100), slices.Repeat([]float32{4}, 100)
		for col := range 100 {
			r.measured = append(r.measured, radiomap.Observation{Cell: geo.Cell{Col: col}, Power: map[bool]units.DBm{true: -105, false: -72}[col < wrong]})
		}
		if got := r.Summary(); !strings.HasPrefix(got, want) {
			t.Errorf("with %d wrong cells: %s", wrong, got)
		}
	}
}
