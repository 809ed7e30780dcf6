package estimate

import (
	"slices"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

func TestShrinkingChangesNoLaterResult(t *testing.T) {
	s := field(t, nil)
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
			if err != nil || !slices.Equal(got.PowerDBm, want.PowerDBm) || !slices.Equal(got.SigmaDB, want.SigmaDB) {
				t.Fatalf("%s differs at %d cells: %v", method, count, err)
			}
			shrunk.Shrink()
		}
		if method == Scatterer || method == Kriging {
			want, _ := plain.Uncertainty(t.Context(), []geo.Cell{{Col: 1}, {Col: 2}})
			got, err := shrunk.Uncertainty(t.Context(), []geo.Cell{{Col: 1}, {Col: 2}})
			if err != nil || got.Covariance.At(0, 1) != want.Covariance.At(0, 1) {
				t.Errorf("%s has another covariance: %v", method, err)
			}
		}
	}
}
