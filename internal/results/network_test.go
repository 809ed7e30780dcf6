package results_test

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"cgmap/agent/offline"
	"cgmap/agent/refit"
	"cgmap/internal/results"
	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/export"
	"cgmap/storage/store"
)

// road is 400 m long. Only the transmitter "d" is listed.
func road() site.Site {
	return site.Site{
		Grid:    need(geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 400, 20, 10, []float64{2})),
		Network: &site.Network{Listed: []site.Listing{{ID: "d"}}},
	}
}

// heardAround is a transmitter that is strongest in one cell of the road, and heard for so many to each side.
func heardAround(id string, col, reach int, peak units.DBm) survey.SourceCells {
	part := survey.SourceCells{Source: survey.Source{Transmitter: id}}
	for c := max(col-reach, 0); c <= min(col+reach, 39); c++ {
		power := peak - units.DBm(2*max(c-col, col-c))
		part.Cells = append(part.Cells, survey.CellStats{Cell: geo.Cell{Col: c}, Stats: survey.Stats{Samples: 9, Looks: 9, WeightM: 9, Mean: power.MilliWatt()}})
	}
	return part
}

func fourTransmitters() []survey.SourceCells {
	return []survey.SourceCells{heardAround("a", 5, 6, -60), heardAround("b", 15, 12, -60), heardAround("c", 26, 8, -60), heardAround("d", 37, 3, -60)}
}

// mapped returns a part as CSV, and the log.
func mapped(ctx context.Context, f results.Fitter, place site.Site, parts []survey.SourceCells, what export.What) (csv, log string, err error) {
	var out, logged strings.Builder
	f.Log = slog.New(slog.NewTextHandler(&logged, nil))
	s, err := f.Measured(ctx, export.Survey{Site: place, Network: network.New(place, parts)}, what, "")
	if err == nil {
		err = s.Write(&out, what, export.CSV)
	}
	return out.String(), logged.String(), err
}

func TestTheCoresDoNotChangeTheResult(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for _, what := range []export.What{export.Map, export.Best} {
		one, _, err1 := mapped(t.Context(), results.Fitter{}, road(), fourTransmitters(), what)
		all, _, err2 := mapped(t.Context(), results.Fitter{AllCores: true}, road(), fourTransmitters(), what)
		if err := errors.Join(err1, err2); err != nil || one != all || !strings.Contains(all, ",d,") {
			t.Errorf("%s: %v\n%s\n%s", what, err, one, all)
		}
	}
}

func TestOfTooManyTheListedAndBestMeasuredAreMapped(t *testing.T) {
	csv, log, err := mapped(t.Context(), results.Fitter{MostTransmitters: 2}, road(), fourTransmitters(), export.Map)
	if err != nil || strings.Count(csv, ",d,") != 80 || strings.Count(csv, ",b,") != 80 || strings.Count(csv, "\n") != 161 || !strings.Contains(log, "only 2 of 4") {
		t.Errorf("%v\n%s\n%s", err, log, csv)
	}
}

func TestOneTransmitterThatCannotBeFittedLeavesTheOthers(t *testing.T) {
	parts := fourTransmitters()
	parts[0].Cells[0].Mean = 1e60
	csv, log, err := mapped(t.Context(), results.Fitter{AllCores: true}, road(), parts, export.Best)
	if err != nil || strings.Contains(csv, ",a,") || !strings.Contains(csv, ",c,") || !strings.Contains(log, `no map of \"a\"`) {
		t.Errorf("%v\n%s\n%s", err, log, csv)
	}
}

func TestANetworkThatCannotBeMappedAtAllFails(t *testing.T) {
	large := road()
	large.Grid.Cols, large.Grid.Rows = 700, 700
	if _, _, err := mapped(t.Context(), results.Fitter{Budget: refit.NewBudget(16, "")}, large, fourTransmitters(), export.Map); !errors.Is(err, refit.ErrOverBudget) {
		t.Errorf("over the budget: %v", err)
	}
	if _, _, err := mapped(t.Context(), results.Fitter{}, road(), nil, export.Best); !errors.Is(err, results.ErrNoCells) {
		t.Errorf("with nothing heard: %v", err)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := mapped(cancelled, results.Fitter{AllCores: true}, road(), fourTransmitters(), export.Map); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func TestOnlyAStoredNetworksStaleMapsAreFittedAgain(t *testing.T) {
	db := need(store.Open(filepath.Join(t.TempDir(), "survey.db"), store.Options{}))
	defer db.Close()
	stored := need(db.Begin(store.Description{Name: "road", Site: road()}))
	commit := func(parts ...survey.SourceCells) {
		if err := stored.Commit(store.Batch{Members: parts}); err != nil {
			t.Fatal(err)
		}
	}
	expect := func(asStored bool, wantA float64, says string) {
		t.Helper()
		var log strings.Builder
		s := need(results.Fitter{Log: slog.New(slog.NewTextHandler(&log, nil))}.Stored(t.Context(), stored, export.Map, asStored))
		if got := float64(s.Network.Transmitters[0].Map.PowerDBm[5]); math.Abs(got-wantA) > 2 || !strings.Contains(log.String(), says) ||
			says == "" && strings.Contains(log.String(), "stored map") {
			t.Errorf("%g dBm and the log %q, want %g and %q", got, log.String(), wantA, says)
		}
		for _, tx := range s.Network.Transmitters {
			if err := stored.Member(tx.Source).SaveMap(tx.Map, 0); err != nil {
				t.Fatal(err)
			}
		}
	}
	commit(fourTransmitters()...)
	expect(false, -60, "fitted 4 transmitters")
	expect(false, -60, "")
	commit(heardAround("a", 5, 6, -40))
	expect(true, -60, "for 1 transmitter, ")
	expect(false, -40, "fitted 1 transmitter whose")

	scans := heardAround("", 0, 0, -120)
	scans.Cells[0].FloorShare = 1
	commit(scans) // a bound for all but "a", which was heard there
	expect(false, -40, "fitted 3 transmitters")

	chooser := results.Fitter{Log: slog.New(slog.DiscardHandler), Transmitters: []string{"C"}}
	if s := need(chooser.Stored(t.Context(), stored, export.Cells, false)); len(s.Network.Transmitters) != 1 || s.Network.Transmitters[0].ID != "c" {
		t.Errorf("chose %+v", s.Network.Transmitters)
	}
	chooser.Transmitters = []string{"e"}
	if _, err := chooser.Stored(t.Context(), stored, export.Cells, false); err == nil || !strings.Contains(err.Error(), `["d" "b" "c" "a"]`) {
		t.Errorf("an id that was not heard: %v", err)
	}
}

func TestAHeldOutCellIsHiddenFromEveryFit(t *testing.T) {
	// "e" is the strongest in its one cell, and unknown without it.
	n := network.New(road(), append(fourTransmitters(), heardAround("e", 15, 0, -57)))
	e := offline.Evaluation{Methods: []estimate.Method{estimate.Scatterer}, Folds: 4, BlockM: 40, Seed: 1}
	all := need(results.Fitter{Log: slog.New(slog.DiscardHandler)}.Evaluate(t.Context(), e, n))
	best := all[0].All.Best.Overall()
	if len(all) != 2 || best.Cells != 40 || best.Right == 1 || best.Right < 0.75 || all[0].ByTransmitter[4].Levels.Errors().Cells != 0 {
		t.Errorf("%d results, the first with %+v", len(all), best)
	}
}

func TestATransmitterHeardInOneCellServesOnlyNearIt(t *testing.T) {
	csv, _, err := mapped(t.Context(), results.Fitter{}, road(), append(fourTransmitters(), heardAround("e", 15, 0, -50)), export.Best)
	if served := strings.Count(csv, ",e,"); err != nil || served == 0 || served > 2*13 { // two rows, 60 m each way
		t.Errorf("%v\n%s", err, csv)
	}
}

func TestChangedGroundMakesAStoredMapStale(t *testing.T) {
	ridge := func(heightM float32) *ground.Raster {
		return need(ground.NewRaster(road().Grid.Frame.Origin(), 200, 3, 2, []float32{0, heightM, 0, 0, heightM, 0}))
	}
	lone := road()
	lone.Network = nil
	for name, place := range map[string]site.Site{"network": road(), "lone": lone} {
		db := need(store.Open(filepath.Join(t.TempDir(), "survey.db"), store.Options{}))
		defer db.Close()
		part := heardAround("a", 5, 6, -60)
		for i, step := range []struct {
			terrain, trees *ground.Raster
			stale          bool
		}{{nil, nil, true}, {nil, nil, false}, {ridge(20), nil, true}, {ridge(20), nil, false}, {ridge(30), nil, true}, {ridge(30), ridge(10), true}} {
			place.Terrain, place.Vegetation = step.terrain, step.trees
			stored := need(db.Begin(store.Description{Name: "road", Site: place}))
			batch := store.Batch{Cells: part.Cells}
			if place.Network != nil {
				batch = store.Batch{Members: []survey.SourceCells{part}}
			}
			if err := stored.Commit(batch); err != nil {
				t.Fatal(err)
			}
			fitted := false
			f := results.Fitter{Log: slog.New(slog.DiscardHandler), Fitted: func(context.Context, string, site.Site, *radiomap.Map, *estimate.Estimator) error {
				fitted = true
				return nil
			}}
			s := need(f.Stored(t.Context(), stored, export.Map, false))
			if fitted != step.stale {
				t.Errorf("%s, step %d: fitted %t, want %t", name, i, fitted, step.stale)
			}
			if s.Network != nil {
				stored, s.Map = stored.Member(part.Source), s.Network.Transmitters[0].Map
			}
			if err := stored.SaveMap(s.Map, 0); err != nil {
				t.Fatal(err)
			}
		}
	}
}
