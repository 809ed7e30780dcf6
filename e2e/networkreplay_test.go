package e2e_test

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
)

// replayToACollector plays a log through a rig and Mosquitto into a collector, whose cells and scans must
// be the rig's. It returns how far each of the collector's cells is from that of `cgmap fit`, in
// ascending order, and how many cells only one of the two has.
func replayToACollector(t *testing.T, site, log string) (differencesDB []float64, unshared int) {
	dir, cgmap, broker := t.TempDir(), testrig.Binary(t, "cgmap"), testenv.StartMosquitto(t).URL()
	centre := filepath.Join(dir, "centre.db")
	collector := testrig.Start(t, cgmap, "collect", "--broker", broker, "--db", centre, "--listen", "off", "--cpu-share", "0.1")
	sim := testrig.Simulate(t, "replay", log, "--site", site, "--speed", "1000", "--broker", broker)
	sim.AddSettings("estimator: {cpu_share: 0.1}")
	agent := testrig.Agent(t, sim.Settings)
	sim.Succeeds()
	testrig.Eventually(t, "the rig has no backlog of cells to leave with", func() bool {
		return sameNetworkCells(storedNetwork(t, centre), storedNetwork(t, sim.Database))
	})
	agent.Stop()
	rig := storedNetwork(t, sim.Database)
	testrig.Eventually(t, "the collector has the rig's cells", func() bool { return sameNetworkCells(storedNetwork(t, centre), rig) })
	collector.Stop()

	collected, fitted := filepath.Join(dir, "collect.csv"), filepath.Join(dir, "fit.csv")
	testrig.Run(t, cgmap, "export", "--db", centre, "--what", "cells", "--out", collected)
	testrig.Run(t, cgmap, "fit", "--config", site, "--measurements", log, "--what", "cells", "--out", fitted)
	got, want := testrig.Columns(t, collected, "power_dbm"), testrig.Columns(t, fitted, "power_dbm")
	if ids := slices.Sorted(maps.Keys(want)); len(ids) < 2 || len(rig.Scans) == 0 || !slices.Equal(slices.Sorted(maps.Keys(got)), ids) {
		t.Fatalf("the collector has the transmitters %v and %d scanned channels, and fit has %v", slices.Sorted(maps.Keys(got)), len(rig.Scans), ids)
	}
	for id := range want {
		differences := testrig.Differences(got[id], want[id])
		differencesDB, unshared = append(differencesDB, differences...), unshared+len(got[id])+len(want[id])-2*len(differences)
	}
	slices.Sort(differencesDB)
	n := len(differencesDB)
	t.Logf("%d transmitters: the collector and fit share %d cells and not %d; they differ by %.2f dB at the median, %.2f at the 99th percentile and %.2f at most",
		len(want), n, unshared, differencesDB[n/2], differencesDB[n*99/100], differencesDB[n-1])
	return differencesDB, unshared
}

// A timed log's positions pass through a receiver's fixes, so its cells are close to those of fit, not equal.
func TestASimulatedScannersLogGivesTheSameCellsOnTheRigAndInACollector(t *testing.T) {
	endToEnd(t)
	dir := t.TempDir()
	keyring{t, dir}.write("field.yaml", "area: {south: 48, west: 11, width_m: 100, length_m: 100, cell_m: 5, heights_m: [2]}\n")
	testrig.Run(t, testrig.Binary(t, "cgmap-sim"), "scene", "--site", filepath.Join(dir, "field.yaml"), "--sites", "1", "--sectors", "3", "--readings-hz", "20", "--dir", dir)
	differences, unshared := replayToACollector(t, filepath.Join(dir, "cgmap.yaml"), filepath.Join(dir, "log.csv"))
	if unshared > len(differences)/20 || differences[len(differences)/2] >= 0.5 {
		t.Error("want 95 % of the cells shared, and a median under 0.5 dB")
	}
}

func TestARealScannersLogGivesTheSameCellsOnTheRigAndInACollector(t *testing.T) {
	endToEnd(t)
	dir := t.TempDir()
	keyring{t, dir}.write("site.yaml", fmt.Sprintf(`transmitters: {file: %q}
area: {south: 41.0989, west: 29.01545, width_m: 1190, length_m: 1040, cell_m: 10, heights_m: [2]}
buildings: {file: %q}
`, testenv.Shared(t, "sites/istanbul/transmitters.csv"), testenv.Shared(t, "sites/istanbul/buildings.geojson")))
	differences, unshared := replayToACollector(t, filepath.Join(dir, "site.yaml"), testenv.Shared(t, "logs/istanbul-scanner.csv"))
	if unshared > 0 || differences[len(differences)-1] > 0.011 {
		t.Error("want the cells of fit, to the 0.01 dB of a message")
	}
}
