package world

import (
	"math"
	"slices"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/site"
)

// eastward is a raster over the paper's site whose value depends on the distance east.
func eastward(t *testing.T, s site.Site, value func(x float64) float64) *ground.Raster {
	t.Helper()
	const nodes, stepM = 61, 5
	values := make([]float32, nodes*nodes)
	for i := range values {
		values[i] = float32(value(float64(i % nodes * stepM)))
	}
	r, err := ground.NewRaster(s.Grid.Frame.Origin(), stepM, nodes, nodes, values)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// lossDB is by how much a landscape lowers the power at a point of a site.
func lossDB(t *testing.T, level site.Site, terrain, trees *ground.Raster, p geo.Point) float64 {
	t.Helper()
	changed := level
	changed.Terrain, changed.Vegetation = terrain, trees
	var powers []float64
	for _, s := range []site.Site{level, changed} {
		w, err := New(s, 1)
		if err != nil {
			t.Fatal(err)
		}
		powers = append(powers, float64(w.Power(p).DBm()))
	}
	return powers[0] - powers[1]
}

func TestAPlateauIsLikeLevelGround(t *testing.T) {
	s := PaperSite(1)
	s.Footprints = s.Footprints[:8]
	for _, p := range []geo.Point{{X: 2, Y: 2, Z: 1.5}, {X: 298, Y: 140, Z: 1.5}, {X: 150, Y: 298, Z: 1.5}} {
		if got := lossDB(t, s, eastward(t, s, func(float64) float64 { return 800 }), nil, p); math.Abs(got) > 1e-3 {
			t.Errorf("at %v the plateau costs %.3f dB", p, got)
		}
	}
}

func TestARidgeIsAKnifeEdge(t *testing.T) {
	s := PaperSite(1)
	s.Footprints = nil
	ridge := eastward(t, s, func(x float64) float64 { return 100 + max(0, 15-math.Abs(x-220)) })
	// The ridge stands 6 m above the line, 70 m from each end. J(v) is the approximation of ITU-R P.526.
	v := 6 * math.Sqrt(2/s.Transmitter.Frequency.WavelengthM()*(2.0/70))
	want := 6.9 + 20*math.Log10(math.Hypot(v-0.1, 1)+v-0.1)
	if got := lossDB(t, s, ridge, nil, geo.Point{X: 289.9999, Y: 150, Z: 9}); math.Abs(got-want) > 0.3 {
		t.Errorf("behind the ridge %.2f dB are lost, want %.2f", got, want)
	}
	if got := lossDB(t, s, ridge, nil, geo.Point{X: 10, Y: 150, Z: 9}); math.Abs(got) > 1e-3 {
		t.Errorf("on the other side %.2f dB are lost", got)
	}
}

func TestAWoodAttenuatesOnlyWhatPassesThroughIt(t *testing.T) {
	s := PaperSite(1)
	s.Footprints, s.Transmitter.Frequency = nil, 949e6
	wood := eastward(t, s, func(x float64) float64 {
		if x > 200 && x <= 250 {
			return 18
		}
		return 0
	})
	want := 24.4 * (1 - math.Exp(-50*0.18/24.4))
	if got := lossDB(t, s, nil, wood, geo.Point{X: 290, Y: 150, Z: 9}); math.Abs(got-want) > 0.5 {
		t.Errorf("50 m of trees cost %.2f dB, want %.2f", got, want)
	}
	if got := lossDB(t, s, nil, wood, geo.Point{X: 290, Y: 150, Z: 60}); got != 0 {
		t.Errorf("a path above the trees loses %.2f dB", got)
	}
}

func TestALandscapeHasWhatWasAskedFor(t *testing.T) {
	s, err := Landscape{HillsM: 40, Trees: 0.3}.Place(PaperSite(2), 2)
	if err != nil {
		t.Fatal(err)
	}
	if reliefM := slices.Max(s.Terrain.Values) - slices.Min(s.Terrain.Values); math.Abs(float64(reliefM)-40) > 0.01 {
		t.Errorf("the hills are %g m high", reliefM)
	}
	wooded := len(slices.DeleteFunc(slices.Clone(s.Vegetation.Values), func(v float32) bool { return v == 0 }))
	share := float64(wooded) / float64(len(s.Vegetation.Values))
	if atMastM := s.Vegetation.In(s.Grid.Frame).At(s.Transmitter.In(s.Grid.Frame)); share < 0.25 || share > 0.31 || atMastM != 0 {
		t.Errorf("trees cover %.2f, and are %g m high at the mast", share, atMastM)
	}
	if level, err := (Landscape{}).Place(PaperSite(2), 2); err != nil || level.Terrain != nil || level.Vegetation != nil {
		t.Errorf("no landscape gives rasters, or %v", err)
	}
	for _, bad := range []Landscape{{HillsM: -1}, {HillsM: math.NaN()}, {Trees: 30}} {
		if _, err := bad.Place(s, 1); err == nil {
			t.Errorf("%+v is accepted", bad)
		}
	}
}
