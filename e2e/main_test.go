// Package e2e_test tests the real binaries together. All such tests are here, so that they are built once.
package e2e_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
	"cgmap/sim/experiment/watch"
)

func TestMain(m *testing.M) {
	testenv.Overlap(4)
	testrig.Main(m)
}

// endToEnd starts a test of the real binaries. They are built without the race detector, so the short run has no use for it.
func endToEnd(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it runs the real binaries")
	}
	t.Parallel()
}

// smallSite is an open field with a transmitter, which is quick to drive and to fit.
func smallSite(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "site.yaml")
	const text = `transmitter: {lat: -33.8996, lon: 151.2005, height_m: 9, frequency_hz: 2600000000, power_dbm: 30}
area: {south: -33.9, west: 151.2, width_m: 100, length_m: 100, cell_m: 5, heights_m: [2]}
`
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// receivedMap is the power in each cell of a subscriber's map.
func receivedMap(view watch.View) map[testrig.Place]float64 {
	grid, power := view.Site.Grid, map[testrig.Place]float64{}
	for i, value := range view.Map.PowerDBm {
		if centre := grid.Centre(grid.Cell(i)); view.Map.Has(i) {
			position := grid.Frame.LatLon(centre)
			power[testrig.NewPlace(position.Lat, position.Lon, centre.Z)] = float64(value)
		}
	}
	return power
}

// checkAgainstTruth scores a subscriber's map on the world that the simulator's flags describe.
func checkAgainstTruth(t *testing.T, view watch.View, limitDB float64, worldFlags ...string) {
	t.Helper()
	dir := t.TempDir()
	testrig.Run(t, testrig.Binary(t, "cgmap-sim"), append([]string{"scene", "--dir", dir, "--readings-hz", "1"}, worldFlags...)...)
	truth := testrig.Column(t, filepath.Join(dir, "truth.csv"), "power_dbm")
	differences := testrig.Differences(truth, receivedMap(view))
	var sum float64
	for _, d := range differences {
		sum += d * d
	}
	rmse := math.Sqrt(sum / float64(len(differences)))
	t.Logf("RMSE %.2f dB over %d of %d cells, %d measured", rmse, len(differences), len(truth), len(view.Cells))
	if len(differences) < len(truth)*95/100 || !(rmse < limitDB) {
		t.Errorf("want the whole map, within %g dB", limitDB)
	}
}
