package results_test

import (
	"log/slog"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"cgmap/internal/results"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/export"
	"cgmap/storage/store"
)

func need[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestAMapIsWrittenAsStoredOnlyIfItIsThatOfTheCellsAndTheSite(t *testing.T) {
	db := need(store.Open(filepath.Join(t.TempDir(), "survey.db"), store.Options{}))
	defer db.Close()
	place := site.Site{
		Grid:        need(geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 50, 50, 5, []float64{2})),
		Transmitter: &site.Transmitter{Position: geo.LatLon{Lat: 48.001, Lon: 11}, HeightM: 9, Frequency: 2.6e9},
	}
	stored := need(db.Begin(store.Description{Name: "street", Site: place}))
	drive := func(power units.DBm) {
		var batch store.Batch
		for col := range 10 {
			stats := survey.Stats{Samples: 50, Looks: 50, WeightM: 5, Mean: power.MilliWatt()}
			batch.Cells = append(batch.Cells, survey.CellStats{Cell: geo.Cell{Col: col}, Stats: stats})
		}
		if err := stored.Commit(batch); err != nil {
			t.Fatal(err)
		}
	}
	expect := func(asStored bool, want float64, says string, threshold units.DB) {
		t.Helper()
		var log strings.Builder
		s := need(results.Fitter{Log: slog.New(slog.NewTextHandler(&log, nil))}.Stored(t.Context(), stored, export.Map, asStored))
		if got := float64(s.Map.PowerDBm[5]); math.Abs(got-want) > 1 || !strings.Contains(log.String(), says) || says == "" && log.Len() > 0 {
			t.Errorf("%g dBm and the log %q, want %g and %q", got, log.String(), want, says)
		}
		if err := stored.SaveMap(s.Map, threshold); err != nil {
			t.Fatal(err)
		}
	}
	drive(-90)
	expect(false, -90, "fitted", 0)
	expect(false, -90, "", 0)

	drive(-60) // the same street again
	expect(true, -90, "level=WARN", 0)
	expect(false, -60, "fitting again", 0)
	expect(true, -60, "", 0)

	drive(-62)
	expect(false, -62, "fitting again", 20) // which leaves the stored tiles behind
	expect(false, -62, "fitting again", 0)

	place.Transmitter = &site.Transmitter{Position: place.Transmitter.Position, HeightM: 9, Frequency: 2.6e9, Antenna: &site.Antenna{BeamwidthDeg: 65}}
	need(db.Begin(store.Description{Name: "street", Site: place}))
	expect(false, -62, "fitting again", 0)
}
