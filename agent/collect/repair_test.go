package collect

import (
	"errors"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

func TestMissingTilesAreAskedForAgainLessAndLessOften(t *testing.T) {
	grid, err := geo.NewGrid(geo.LatLon{}, 100, 100, 5, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	const instance = "0000000000000001"
	j := newJoint(&Collector{options: Options{Prefix: "cgm", Log: slog.New(slog.DiscardHandler)}}, "s")
	now := time.Now()
	expect := func(what string, err error, want ...int) {
		t.Helper()
		var asked []int
		for second := range 30 {
			if now = now.Add(time.Second + 1); len(j.dueFilters(now)) > 0 {
				asked = append(asked, second)
			}
		}
		if err != nil || !slices.Equal(asked, want) {
			t.Fatalf("%s: asked at %v s, want %v; error %v", what, asked, want, err)
		}
	}
	status := func(stored int64) error {
		return j.takeStatus("a", wire.Status{Header: wire.NewHeader(instance), Online: true, Report: &wire.Report{
			Readings: survey.Counters{survey.Accepted: stored + 5, survey.NoFix: 7}, Storage: wire.Storage{StoredReadings: stored + 7}, Uplink: &wire.Uplink{},
		}}, false)
	}
	tile := func(samples int64) error {
		header := wire.NewTileHeader(instance, uint64(samples), units.Calibrated, grid, survey.Tile{})
		return j.takeCells(wire.Topic{Rig: wire.Rig{Device: "a"}, Kind: wire.KindCells}, wire.NewCells(header, []survey.CellStats{{
			Stats: survey.Stats{Samples: samples, Looks: 1, WeightM: 1, Mean: 1},
		}}))
	}
	expect("a status without a site", status(0), 2, 7, 16)
	err = j.takeSite("a", wire.NewSite(instance, site.Site{Grid: grid, Level: units.Calibrated}))
	j.chooseSite()
	j.unsubscribeAll()
	expect("a new connection", err, 0, 3)
	expect("a tile", tile(10))
	expect("all is held", status(10))
	expect("a tile was lost", status(20), 2, 7, 16)
	expect("it has come", tile(20))
	expect("all is held again", status(20))
	expect("a shortfall that later tiles hide", errors.Join(status(25), tile(40)), 2)
	expect("the will", j.takeStatus("a", wire.Status{}, false), 4)
}

func TestNamesCannotBecomeFormulas(t *testing.T) {
	var out strings.Builder
	err := State{Surveys: []SurveyState{{Name: "=1", Rigs: []RigState{{Device: "a;@b", Offset: -4}}}}}.WriteRigs(&out)
	if err != nil || !strings.HasSuffix(out.String(), "\n'=1,a;'@b,0,0,0,-4.0,0.00,\n") {
		t.Errorf("%q, %v", out.String(), err)
	}
}
