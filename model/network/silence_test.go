package network_test

import (
	"testing"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

func cellAt(col, row int, power units.DBm, floorShare float64) survey.CellStats {
	return survey.CellStats{
		Cell: geo.Cell{Col: col, Row: row}, Stats: survey.Stats{Samples: 10, Looks: 10, WeightM: 10, Mean: power.MilliWatt(), FloorShare: floorShare},
	}
}

// alongARoad maps an access point of unknown position that was heard in the first cells of a road of 600 m.
func alongARoad(t *testing.T, scanned []survey.CellStats, heard ...survey.CellStats) *radiomap.Map {
	t.Helper()
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 600, 30, 10, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	n := network.New(site.Site{Grid: grid, Network: &site.Network{}}, []survey.SourceCells{{Cells: scanned}, {Source: survey.Source{Transmitter: "ap"}, Cells: heard}})
	estimator, err := estimate.New("", n.Transmitters[0].Site, estimate.Options{})
	if err != nil {
		t.Fatal(err)
	}
	m, err := estimator.Fit(t.Context(), n.Observations(&n.Transmitters[0]))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestATransmitterHeardInOneCellFadesAwayFromIt(t *testing.T) {
	m := alongARoad(t, nil, cellAt(0, 0, -50, 0))
	if here, far := m.PowerDBm[0], m.PowerDBm[59]; here < -51 || here > -49 || far > -85 || m.SigmaDB[59] < 10 {
		t.Errorf("%.1f dBm where it was heard, and %.1f ± %.1f at 590 m", here, far, m.SigmaDB[59])
	}
}

func TestAMapStaysBelowTheBoundsAndDoesNotRiseToThem(t *testing.T) {
	for _, bound := range []units.DBm{-95, -40} {
		var scanned []survey.CellStats
		for col := range 60 {
			scanned = append(scanned, cellAt(col, 0, bound, 1))
		}
		m := alongARoad(t, scanned, cellAt(0, 0, -70, 0), cellAt(1, 0, -72, 0))
		for col := 5; col < 60; col++ {
			if m.PowerDBm[col] > min(float32(bound)+1, -75) {
				t.Errorf("%.1f dBm in cell %d, under a bound of %g", m.PowerDBm[col], col, bound)
			}
		}
		if m.Model.Cells != 2 {
			t.Errorf("%d cells count as measured", m.Model.Cells)
		}
	}
}

func TestVeryManyBoundsAreThinnedEvenlyAndStayAsTheSurveyGrows(t *testing.T) {
	var scanned []survey.CellStats
	for row := range 70 {
		for col := range 100 {
			scanned = append(scanned, cellAt(col, row, -100, 1))
		}
	}
	heard := []survey.CellStats{cellAt(3, 3, -60, 0)}
	kept, byRow := map[geo.Cell]bool{}, map[int]int{}
	for _, o := range network.Observations(heard, scanned) {
		kept[o.Cell] = true
		byRow[o.Cell.Row]++
	}
	if len(kept) < 500 || len(kept) > 1100 || len(byRow) != 70 || !kept[heard[0].Cell] {
		t.Errorf("%d observations in %d rows", len(kept), len(byRow))
	}
	for _, o := range network.Observations(heard, scanned[:5000]) {
		if !kept[o.Cell] {
			t.Fatalf("the bound at %v is lost", o.Cell)
		}
	}
}
