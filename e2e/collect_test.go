package e2e_test

import (
	"encoding/csv"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"cgmap/agent/control"
	"cgmap/internal/testrig"
	"cgmap/model/geo"
	"cgmap/sim/route"
	"cgmap/sim/world"
)

var jointWorlds = flag.Int("joint-worlds", 1, "how many simulated worlds three rigs survey together")

// threeRigs sweep the paper's 300 m square in lanes; or they cross it once each, east and west,
// north and south, and around a diamond, and then share only about one cell in twenty.
var threeRigs = []struct {
	device   string
	offsetDB float64
	spacingM string
	crossing []geo.Point
}{
	{"plain", 0, "60", []geo.Point{{X: 5, Y: 60}, {X: 295, Y: 60}, {X: 295, Y: 240}, {X: 5, Y: 240}}},
	{"high", 6, "75", []geo.Point{{X: 60, Y: 5}, {X: 60, Y: 295}, {X: 240, Y: 295}, {X: 240, Y: 5}}},
	{"low", -4, "100", []geo.Point{{X: 150, Y: 5}, {X: 295, Y: 150}, {X: 150, Y: 295}, {X: 5, Y: 150}, {X: 140, Y: 140}}},
}

func TestThreeRigsMakeABetterMapThanAnyOfThem(t *testing.T) {
	endToEnd(t)
	for seed := 1; seed <= *jointWorlds; seed++ {
		t.Run(fmt.Sprint("world ", seed), func(t *testing.T) {
			if joint, bestAlone, missDB := surveyTogether(t, seed, false); !(joint < bestAlone && missDB <= 1) {
				t.Fail()
			}
		})
	}
}

// With so few cells in common an offset can miss by over a decibel, but the map must still gain.
func TestThreeRigsThatOnlyCrossStillGain(t *testing.T) {
	if *jointWorlds == 1 {
		t.Skip("run make joint")
	}
	for seed := 1; seed <= *jointWorlds; seed++ {
		t.Run(fmt.Sprint("world ", seed), func(t *testing.T) {
			if joint, bestAlone, _ := surveyTogether(t, seed, true); !(joint < bestAlone) {
				t.Fail()
			}
		})
	}
}

func surveyTogether(t *testing.T, seed int, crossing bool) (joint, bestAlone, worstMissDB float64) {
	dir, cgmap, broker := t.TempDir(), testrig.Binary(t, "cgmap"), testrig.Broker(t)
	database := filepath.Join(dir, "centre.db")
	collector := testrig.Start(t, cgmap, "collect", "--broker", broker, "--db", database)
	var simulators []*testrig.Simulator
	var agents []*testrig.Process
	for i, rig := range threeRigs {
		way := "--spacing-m=" + rig.spacingM
		if crossing {
			way = "--waypoints=" + writeRoute(t, seed, rig.crossing)
		}
		s := testrig.Simulate(t, "run", "--seed", strconv.Itoa(seed), "--noise-seed", strconv.Itoa(i+1), "--broker", broker, "--device", rig.device,
			"--offset-db", fmt.Sprint(rig.offsetDB), way, "--speed", "50", "--readings-hz", "30")
		simulators, agents = append(simulators, s), append(agents, testrig.Agent(t, s.Settings))
	}
	testrig.Run(t, testrig.Binary(t, "cgmap-sim"), "scene", "--seed", strconv.Itoa(seed), "--dir", dir, "--readings-hz", "1")
	truth := testrig.Column(t, filepath.Join(dir, "truth.csv"), "power_dbm")
	export := func(database, what, column string) map[testrig.Place]float64 {
		out := filepath.Join(t.TempDir(), what+".csv")
		testrig.Run(t, cgmap, "export", "--db", database, "--what", what, "--out", out)
		return testrig.Column(t, out, column)
	}
	rmse := func(database string, offsetDB float64) float64 {
		estimate := export(database, "map", "power_dbm")
		for place := range estimate {
			estimate[place] -= offsetDB
		}
		var sum float64
		differences := testrig.Differences(truth, estimate)
		for _, d := range differences {
			sum += d * d
		}
		return math.Sqrt(sum / float64(len(differences)))
	}

	samples, bestAlone := map[testrig.Place]float64{}, math.Inf(1)
	for i, rig := range threeRigs {
		simulators[i].Succeeds()
		testrig.Subscribe(t, broker, rig.device).Settled()
		agents[i].Stop()
		for place, n := range export(simulators[i].Database, "cells", "samples") {
			samples[place] += n
		}
		// A rig alone is even granted its true offset.
		bestAlone = min(bestAlone, rmse(simulators[i].Database, rig.offsetDB))
	}
	testrig.Eventually(t, "the joint map is of all the cells", func() bool { return cellsBehindMap(t, database) == len(samples) })
	testrig.Eventually(t, "the joint cells hold each reading once", func() bool { return maps.Equal(export(database, "cells", "samples"), samples) })
	collector.Stop()

	joint, worstMissDB = rmse(database, 0), worstOffsetError(t, collector.Stdout.String())
	t.Logf("joint map %.2f dB, best rig alone %.2f dB; worst offset off by %.1f dB", joint, bestAlone, worstMissDB)
	return joint, bestAlone, worstMissDB
}

// writeRoute moves a waypoint that is in a building towards the middle of the area.
func writeRoute(t *testing.T, seed int, waypoints []geo.Point) string {
	place, path := world.PaperSite(uint64(seed), 2), filepath.Join(t.TempDir(), "route.csv")
	navigator := route.Navigator{Grid: place.Grid, Buildings: place.Buildings()}
	var text []byte
	for _, p := range waypoints {
		for !navigator.Free(p) {
			p = p.Lerp(geo.Point{X: 150, Y: 150}, 0.02)
		}
		at := place.Grid.Frame.LatLon(p)
		text = fmt.Appendf(text, "%.8f,%.8f\n", at.Lat, at.Lon)
	}
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func cellsBehindMap(t *testing.T, database string) int {
	db, err := control.OpenReadOnly(t.Context(), database)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	for _, s := range db.Surveys() {
		if model, _, err := s.Model(); err == nil {
			return model.Cells
		}
	}
	return 0
}

func worstOffsetError(t *testing.T, table string) (worstDB float64) {
	rows, err := csv.NewReader(strings.NewReader(table)).ReadAll()
	if err != nil || len(rows) != 1+len(threeRigs) {
		t.Fatalf("the collector printed %q: %v", table, err)
	}
	const deviceColumn, offsetColumn = 1, 5
	found := map[string]string{}
	for _, row := range rows {
		found[row[deviceColumn]] = row[offsetColumn]
	}
	for _, rig := range threeRigs {
		offsetDB, err := strconv.ParseFloat(found[rig.device], 64)
		if err != nil {
			t.Fatal(err)
		}
		worstDB = max(worstDB, math.Abs(offsetDB-rig.offsetDB))
	}
	return worstDB
}
