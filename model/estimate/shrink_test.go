package estimate

import (
	"math"
	"slices"
	"testing"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

func TestShrinkingHardlyChangesLaterResults(t *testing.T) {
	s := field(t, nil)
	for _, x := range []float64{20, 60} {
		at := func(dx, dy float64) geo.LatLon { return s.Grid.Frame.LatLon(geo.Point{X: x + dx, Y: 70 - x + dy}) }
		s.Footprints = append(s.Footprints, buildings.Footprint{Rings: [][]geo.LatLon{{at(0, 0), at(15, 0), at(15, 15), at(0, 15)}}, HeightM: 12, HeightKnown: true})
	}
	near := func(a, b float32) bool {
		return !(math.Abs(float64(a-b)) > 0.05) && math.IsNaN(float64(a)) == math.IsNaN(float64(b))
	}
	for _, method := range Methods(s) {
		plain, _ := New(method, s, Options{})
		shrunk, _ := New(method, s, Options{})
		// A first fit, an update, one without news, and a refit.
		for _, count := range []int{40, 44, 44, 70} {
			cells := make([]radiomap.Observation, count)
			for i := range cells {
				cells[i] = radiomap.Observation{Cell: s.Grid.Cell(5 * i), Power: units.DBm(-50 - i/3 - i%7), Looks: 5}
			}
			want, _ := plain.Fit(t.Context(), cells)
			got, err := shrunk.Fit(t.Context(), cells)
			if err != nil || !slices.EqualFunc(got.PowerDBm, want.PowerDBm, near) || !slices.EqualFunc(got.SigmaDB, want.SigmaDB, near) {
				t.Fatalf("%s differs at %d cells: %v", method, count, err)
			}
			shrunk.Shrink()
		}
		if method == Scatterer || method == Kriging {
			want, _ := plain.Uncertainty(t.Context(), []geo.Cell{{Col: 1}, {Col: 2}})
			got, err := shrunk.Uncertainty(t.Context(), []geo.Cell{{Col: 1}, {Col: 2}})
			if err != nil || math.Abs(got.Covariance.At(0, 1)/want.Covariance.At(0, 1)-1) > 0.01 {
				t.Errorf("%s has another covariance: %v", method, err)
			}
		}
	}
}
