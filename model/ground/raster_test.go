package ground_test

import (
	"math"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/ground"
)

func TestASlopeIsTheSameFromAnyFrame(t *testing.T) {
	var values []float32
	for i := range 50 * 40 {
		values = append(values, float32(100+i%50+2*(i/50)))
	}
	r, err := ground.NewRaster(geo.LatLon{Lat: 60, Lon: 179.99}, 30, 50, 40, values)
	if err != nil {
		t.Fatal(err)
	}
	frame := geo.NewFrame(geo.LatLon{Lat: 60.05, Lon: -179.98})
	for at, want := range map[geo.Point]float64{
		{}: 100, {X: 45, Y: 15}: 102.5, {X: 1470, Y: 1170}: 227, {X: -500, Y: 30}: 102, {X: 9000, Y: 9000}: 227,
	} {
		if got := r.In(frame).At(frame.Local(r.Frame.LatLon(at), 0)); math.Abs(got-want) > 1e-4 {
			t.Errorf("%v m at %+v, want %v", got, at, want)
		}
	}
	values[7] = float32(math.NaN())
	if _, err := ground.NewRaster(geo.LatLon{}, 30, 50, 40, values); err == nil {
		t.Error("a void was accepted")
	}
}

func TestRangeFindsAPeakBetweenTheCornersOfABox(t *testing.T) {
	r, err := ground.NewRaster(geo.LatLon{Lat: 47, Lon: 8}, 10, 3, 3, []float32{0, 0, 0, 0, 8, 0, 0, 0, -4})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ west, south, east, north, least, greatest float64 }{
		{5, 5, 12, 12, 2, 8}, {2, 5, 5, 15, 0.8, 4}, {-50, -50, 90, 90, -4, 8}, {30, 30, 40, 40, -4, -4},
	} {
		least, greatest := r.In(r.Frame).Range(geo.Point{X: c.west, Y: c.south}, geo.Point{X: c.east, Y: c.north})
		if math.Abs(least-c.least) > 1e-4 || math.Abs(greatest-c.greatest) > 1e-4 {
			t.Errorf("%+v: got %g to %g", c, least, greatest)
		}
	}
}
