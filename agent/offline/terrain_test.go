package offline

import (
	"path/filepath"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

func TestStoredHeightsAreSetOnTheTerrainOnlyOnce(t *testing.T) {
	db, err := store.Open(filepath.Join(t.TempDir(), "survey.db"), store.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	flat := square(t, 100, 10, 10, 30)
	hilly := flat
	if hilly.Terrain, err = ground.NewRaster(frame.Origin(), 100, 2, 2, []float32{500, 522, 500, 522}); err != nil {
		t.Fatal(err)
	}
	samples := []survey.Sample{
		{Position: frame.LatLon(geo.Point{X: 2, Y: 2}), HasHeight: true, Power: -50},
		{Position: frame.LatLon(geo.Point{X: 95, Y: 2}), HeightM: 30, HasHeight: true, Power: -70},
	}
	for name, c := range map[string]struct {
		takeoff *geo.LatLon
		layer   int
	}{"flown without terrain": {nil, 0}, "flown with it": {&samples[0].Position, 1}} {
		stored, err := db.Begin(store.Description{Name: name, Site: flat})
		if err == nil {
			err = stored.Commit(store.Batch{Samples: samples, GroundM: new(480.0), Takeoff: c.takeoff})
		}
		if err != nil {
			t.Fatal(err)
		}
		if m, err := Regrid(t.Context(), stored, hilly, survey.Rules{}); err != nil || len(m.Cells) != 1 || m.Cells[0].Cell.Layer != c.layer {
			t.Errorf("%s: %+v, %v", name, m.Cells, err)
		}
	}
}
