package pipeline

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"cgmap/agent/wire"
	"cgmap/model/geo"
)

func TestSuggestionsMoveOnOnceOneIsMeasured(t *testing.T) {
	for name, settings := range map[string]string{"scatterer": mast, "paper": mast + "estimator: {method: paper, interval_s: 0}\n", "unplaced": "", "kriging": "estimator: {method: kriging, interval_s: 0}\n"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			const west = `{"type":"Polygon","coordinates":[[[10.99,47.99],[11,47.99],[11,48.01],[10.99,48.01],[10.99,47.99]]]}`
			if err := os.WriteFile(filepath.Join(dir, "west.geojson"), []byte(west), 0o600); err != nil {
				t.Fatal(err)
			}
			r := start(t, dir, smallArea+settings+"planning: {suggestions: 2, target_rmse_db: 0.5, keep_out: west.geojson}\n")
			r.switchOn(geo.Point{})
			next := east
			for cells := range 3 {
				var advice wire.Advice
				r.await("advice", func(s wire.Status) bool {
					if s.Advice != nil {
						advice = *s.Advice
					}
					return s.Advice != nil && advice.Cells == cells
				})
				if len(advice.Next) != 2 || advice.TargetRMSE != 0.5 || advice.TargetReached || (advice.ExpectedRMSE > 0) != (cells > 0) {
					t.Fatalf("after %d cells: %+v", cells, advice)
				}
				first := home.Local(geo.LatLon{Lat: advice.Next[0].Lat, Lon: advice.Next[0].Lon}, 0)
				if first.X < 1 || cells > 0 && first.Distance(next) < 1 {
					t.Fatalf("after %d cells, the last at %v, the suggestion is %v", cells, next, first)
				}
				next = first
				if cells < 2 {
					r.hover(next, -60)
				}
			}
		})
	}
}

func TestAMissingKeepOutFileIsFoundAtTheStart(t *testing.T) {
	if _, err := open(t, t.TempDir(), "planning: {keep_out: absent.geojson}\n"); !errors.As(err, new(SettingsError)) {
		t.Errorf("got %v", err)
	}
}
