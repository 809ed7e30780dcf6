package plan

import (
	"math"
	"slices"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/ground"
)

// terrainOf covers the test site with nodes a metre apart.
func terrainOf(t *testing.T, altitudeM func(x, y float64) float64) *ground.Raster {
	t.Helper()
	const cols, rows = 121, 101
	values := make([]float32, cols*rows)
	for i := range values {
		values[i] = float32(altitudeM(float64(i%cols), float64(i/cols)))
	}
	r, err := ground.NewRaster(frame.Origin(), 1, cols, rows, values)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestAFlightGoesRoundACrag(t *testing.T) {
	s := field(t, 10, []float64{20})
	s.Terrain = terrainOf(t, func(x, y float64) float64 {
		if math.Hypot(x-60, y-50) < 2 {
			return 540
		}
		return 500
	})
	l, err := newPlanner(t, s, Rules{ClearanceM: 5}).leg(geo.Point{X: 10, Y: 50, Z: 20}, geo.Point{X: 110, Y: 50, Z: 20})
	if err != nil {
		t.Fatal(err)
	}
	l.walk(0.1, func(at geo.Point) {
		if math.Hypot(at.X-60, at.Y-50) < 2+5 {
			t.Fatalf("%v passes the crag at %v", l, at)
		}
	})
}

func TestARoofOnASlopeIsHigherFromBelow(t *testing.T) {
	s := field(t, 10, []float64{20}, building(rectangle(40, 30, 80, 70), 10))
	for _, c := range []struct {
		slope   float64
		goRound bool
	}{{0, false}, {0.2, true}} {
		s.Terrain = terrainOf(t, func(_, y float64) float64 { return 500 + c.slope*y })
		l, err := newPlanner(t, s, Rules{ClearanceM: 5}).leg(geo.Point{X: 10, Y: 35, Z: 20}, geo.Point{X: 110, Y: 35, Z: 20})
		if wentRound := slices.ContainsFunc(l, func(at geo.Point) bool { return at.Y < 25 }); err != nil || wentRound != c.goRound {
			t.Errorf("on a slope of %g: %v, error %v", c.slope, l, err)
		}
	}
}
