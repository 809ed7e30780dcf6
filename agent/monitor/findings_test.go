package monitor_test

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"cgmap/agent/monitor"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/storage/store"
)

func TestAStoredEstimateAndItsFindingsAreShownAsSuch(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	grid, _ := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 50, 50, 5, []float64{2})
	db, err := store.Open(filepath.Join(t.TempDir(), "survey.db"), store.Options{})
	must(err)
	defer db.Close()
	stored, err := db.Begin(store.Description{Name: "campus", Device: "van", Site: site.Site{Grid: grid, Level: units.Calibrated}})
	must(err)
	m := radiomap.New(grid)
	m.Model = radiomap.Model{
		Method: "scatterer", Weights: []radiomap.Weight{{Model: "rays", Share: 1}},
		Scatterers: []radiomap.Scatterer{{SRC: []units.DB{-3}, Fitted: true}},
		Findings:   []radiomap.Finding{{Subject: radiomap.TransmitterPosition, Stated: 1, Found: 80, Error: 9, At: geo.Point{X: 3}, Text: "stands 80 m away"}},
		Location: &radiomap.Location{
			Position: geo.Point{Z: 20}, RadiusM: 34.2, Sector: 0.9, AzimuthDeg: 70, AzimuthErrorDeg: 15,
			Region: []radiomap.Patch{{Centre: geo.Point{X: -8, Y: 2.5}, SideM: 16, Probability: 0.75}},
		},
	}
	must(stored.SaveMap(m, 0))
	if got, _, err := stored.Model(); err != nil || !reflect.DeepEqual(got, m.Model) {
		t.Errorf("the stored model is %+v, %v", got, err)
	}
	surveys, err := monitor.Summarise(db)
	must(err)
	var out strings.Builder
	must(monitor.WriteStored(&out, surveys))
	const want = "Source    estimated at 48.000000, 11.000000, within 35 m with 90 % probability, facing about 70° (±15°)\n" +
		"Finding   the transmitter stands 80 m away\n"
	if !strings.HasSuffix(out.String(), want) {
		t.Errorf("got %s", &out)
	}
}
