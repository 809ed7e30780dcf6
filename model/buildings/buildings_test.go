package buildings

import (
	"math"
	"math/rand/v2"
	"testing"

	"cgmap/model/geo"
)

var frame = geo.NewFrame(geo.LatLon{Lat: -33, Lon: 151})

func square(x, y, sideM, turn float64) (ring []geo.LatLon) {
	for i := range 5 {
		sin, cos := math.Sincos(turn + (float64(i%4)+0.5)*math.Pi/2)
		ring = append(ring, frame.LatLon(geo.Point{X: x + sin*sideM/math.Sqrt2, Y: y + cos*sideM/math.Sqrt2}))
	}
	return ring
}

func TestCourtyardIsOutdoorsAndWallsFaceOut(t *testing.T) {
	set := NewSet(frame, []Footprint{
		{Rings: [][]geo.LatLon{square(0, 0, 30, 0), square(0, 0, 10, 0)}},
		{Rings: [][]geo.LatLon{square(90, 0, 30, 0)[:2]}},
		{Rings: [][]geo.LatLon{{{Lat: math.NaN()}, {Lat: 1}, {Lon: 1}}}},
		{},
	})
	if len(set.Buildings) != 1 {
		t.Fatalf("kept %d buildings, want only the one with an area", len(set.Buildings))
	}
	if b := set.Buildings[0]; math.Abs(b.AreaM2-800) > 1e-3 || b.HeightM != DefaultHeightM || b.Centre.GroundNorm() > 1e-6 {
		t.Errorf("got %+v, want 800 m² of default height about the origin", b)
	}
	if set.Indoors(geo.Point{Z: 2}) || !set.Indoors(geo.Point{X: 10, Z: 2}) || set.Indoors(geo.Point{X: 10, Z: 13}) {
		t.Error("only the ring below the roof should be indoors")
	}
	for _, w := range set.Walls {
		if middle := w.A.Lerp(w.B, 0.5); set.Indoors(middle.Add(w.Normal())) || !set.Indoors(middle.Sub(w.Normal())) {
			t.Errorf("wall %+v faces inwards", w)
		}
	}
}

func TestVisibilityAgreesWithWalkingTheLine(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var footprints []Footprint
	for range 25 {
		ring := square(200*rng.Float64(), 200*rng.Float64(), 8+20*rng.Float64(), rng.Float64())
		footprints = append(footprints, Footprint{Rings: [][]geo.LatLon{ring}, HeightM: 3 + 20*rng.Float64()})
	}
	set, blocked := NewSet(frame, footprints), 0
	indoors := func(p geo.Point) bool {
		for i := range set.Buildings {
			if b := &set.Buildings[i]; p.Z < b.HeightM && b.Covers(p) {
				return true
			}
		}
		return false
	}
	random := func() geo.Point {
		return geo.Point{X: 300*rng.Float64() - 50, Y: 300*rng.Float64() - 50, Z: 25 * rng.Float64()}
	}
	for trial := range 300 {
		a, b := random(), random()
		if trial%10 == 0 {
			b.Y = a.Y
		}
		if set.Indoors(a) != indoors(a) {
			t.Fatalf("Indoors(%+v) is wrong", a)
		}
		checkIndex(t, set, a, b)
		if indoors(a) || indoors(b) {
			continue
		}
		open := true
		for share := 0.0; share < 1 && open; share += 1.0 / 4000 {
			open = !indoors(a.Lerp(b, share))
		}
		if set.Clear(a, b) != open {
			t.Errorf("Clear(%+v, %+v) is %t", a, b, !open)
		}
		if !open {
			blocked++
		}
	}
	if blocked < 50 || blocked > 250 {
		t.Errorf("%d lines were blocked: the scene does not test both answers", blocked)
	}
}

func checkIndex(t *testing.T, set *Set, a, b geo.Point) {
	t.Helper()
	crossed := 0
	for i := range set.Walls {
		if _, crosses := set.Walls[i].crossing(a, b); crosses {
			crossed++
		}
	}
	if got := len(set.Crossings(nil, a, b)); got != crossed {
		t.Errorf("%+v to %+v crosses %d walls, but the index found %d", a, b, crossed, got)
	}
	listed := map[int]int{}
	for _, wall := range set.WallsNear(nil, a, b) {
		listed[wall]++
	}
	for _, c := range set.Crossings(nil, a, b) {
		if listed[c.Wall] != 1 {
			t.Errorf("wall %d is listed %d times near %+v and %+v", c.Wall, listed[c.Wall], a, b)
		}
	}
}

func TestNoGapOpensAtAPartyWall(t *testing.T) {
	at := func(x, y float64) geo.LatLon { return frame.LatLon(geo.Point{X: x, Y: y}) }
	set := NewSet(frame, []Footprint{
		{Rings: [][]geo.LatLon{{at(0, 0), at(10, 0), at(13, 20), at(0, 20)}}},
		{Rings: [][]geo.LatLon{{at(10, 0), at(25, 0), at(25, 20), at(13, 20)}}},
	})
	rng := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		side := math.Copysign(20, rng.NormFloat64())
		a, b := geo.Point{X: 12 + side, Y: 1 + 18*rng.Float64()}, geo.Point{X: 12 - side, Y: 1 + 18*rng.Float64()}
		if c := set.Crossings(nil, a, b); len(c) != 4 || !c[0].Entering || !c[1].Entering || c[2].Entering {
			t.Fatalf("from %v to %v: %+v", a, b, c)
		}
	}
}
