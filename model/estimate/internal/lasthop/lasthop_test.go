package lasthop

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"cgmap/model/geo"
)

func TestPathGainFallsWithDistanceBeyondOneMetre(t *testing.T) {
	for _, c := range []struct{ distance, exponent, want float64 }{{10, 2, 1e-2}, {10, 3, 1e-3}, {0.1, 2.5, 1}, {0, 2, 1}} {
		if got := PathGain(geo.Point{}, geo.Point{Y: c.distance}, c.exponent); !(math.Abs(got/c.want-1) < 1e-12) {
			t.Errorf("%+v: got %g", c, got)
		}
	}
}

func TestLogGainGradientMatchesFiniteDifferences(t *testing.T) {
	to := geo.Point{X: 3, Y: -20, Z: 2}
	for _, from := range []geo.Point{{X: 40, Y: 7, Z: 11}, {X: 3.2, Y: -20, Z: 2}} {
		want := fd.Gradient(nil, func(x []float64) float64 {
			return math.Log(PathGain(geo.Point{X: x[0], Y: x[1], Z: x[2]}, to, 2.7))
		}, []float64{from.X, from.Y, from.Z}, &fd.Settings{Formula: fd.Central})
		if g := LogGainGradient(from, to, 2.7); !floats.EqualApprox([]float64{g.X, g.Y, g.Z}, want, 1e-8) {
			t.Errorf("from %v: got %v, want %v", from, g, want)
		}
	}
}

func TestCorrelationWrapsAndIsGaussianInSmallAngles(t *testing.T) {
	got := Correlation(Angles(2*math.Pi-0.05, 0), Angles(0.05, 0), 0.1)
	if want := math.Exp(-0.5); !(math.Abs(got-want) < 1e-3) {
		t.Errorf("one width apart across north: got %g, want %g", got, want)
	}
}

func TestCorrelationIsPositiveDefiniteAtEveryWidth(t *testing.T) {
	s := Sectors{Azimuths: 16, Elevations: 3}
	for _, width := range []float64{0.1, 0.5, 1, 2, 5} {
		k := mat.NewSymDense(s.Len(), nil)
		for i := range s.Len() {
			for j := range i + 1 {
				k.SetSym(i, j, Correlation(s.Centre(i), s.Centre(j), width))
			}
		}
		var eigen mat.EigenSym
		if !eigen.Factorize(k, false) || floats.Min(eigen.Values(nil)) < -1e-12 {
			t.Errorf("width %g: the kernel has a negative eigenvalue", width)
		}
	}
}

func TestEveryDirectionHasASector(t *testing.T) {
	s := Sectors{Azimuths: 12, Elevations: 5}
	for sector := range s.Len() {
		if got := s.Of(geo.Point(s.Centre(sector))); got != sector {
			t.Errorf("the centre of sector %d lies in %d", sector, got)
		}
	}
	for d, want := range map[geo.Point]int{{Z: 1}: 48, {Z: -1}: 0, {}: 24, {X: -1e-300, Y: 1}: 35, {X: 1, Y: -0.1}: 27} {
		if got := s.Of(d); got != want {
			t.Errorf("%v lies in sector %d, want %d", d, got, want)
		}
	}
}
