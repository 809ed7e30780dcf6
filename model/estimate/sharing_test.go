package estimate_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

func sure[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func openField(mast geo.Point) site.Site {
	grid := sure(geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 1200, 1200, 40, []float64{2}))
	return site.Site{Grid: grid, Member: true, Transmitter: &site.Transmitter{Position: grid.Frame.LatLon(mast), HeightM: 10, Frequency: 2e9}}
}

// measure takes every step-th cell that passes the test, where the path loss exponent is 4.5.
func measure(s site.Site, step int, where func(p geo.Point, distanceM float64) bool) (cells []radiomap.Observation) {
	random := rand.New(rand.NewPCG(1, uint64(step)))
	for i := 0; i < s.Grid.Len(); i += step {
		p := s.Grid.Centre(s.Grid.Cell(i))
		if d := p.Distance(s.Transmitter.In(s.Grid.Frame)); where(p, d) {
			cells = append(cells, radiomap.Observation{Cell: s.Grid.Cell(i), Power: units.DBm(-45*math.Log10(d) + random.NormFloat64()), Looks: 1})
		}
	}
	return cells
}

func TestATransmitterTakesTheExponentOfItsPlaceFromTheOthers(t *testing.T) {
	var others []estimate.Evidence
	for _, mast := range []geo.Point{{X: 200, Y: 200}, {X: 1000, Y: 300}, {X: 300, Y: 1000}, {X: 900, Y: 900}} {
		s := openField(mast)
		e := sure(estimate.New("", s, estimate.Options{}))
		sure(e.Fit(t.Context(), measure(s, 11, func(geo.Point, float64) bool { return true })))
		others = append(others, e.Evidence())
	}
	s := openField(geo.Point{X: 600, Y: 600})
	ring := measure(s, 1, func(_ geo.Point, d float64) bool { return math.Abs(d-300) < 5 }) // says nothing of the exponent
	exponent := func(others []estimate.Evidence) float64 {
		e := sure(estimate.New("", s, estimate.Options{}))
		e.Share(others)
		return sure(e.Fit(t.Context(), ring)).Model.PathLossExponent
	}
	if alone, shared := exponent(nil), exponent(others); alone > 3.6 || math.Abs(shared-4.5) > 0.5 {
		t.Errorf("the exponent is %.2f alone and %.2f with the others", alone, shared)
	}
}

func TestHillsAndTreesShadeCellsThatWereNotMeasured(t *testing.T) {
	belt := func(heightM float32) *ground.Raster {
		values := make([]float32, 31*31)
		for row := range 31 {
			values[row*31+20], values[row*31+21] = heightM, heightM
		}
		return sure(ground.NewRaster(geo.LatLon{Lat: 48, Lon: 11}, 40, 31, 31, values))
	}
	contrast := func(terrain, trees *ground.Raster) float32 {
		s := openField(geo.Point{X: 600, Y: 600})
		s.Terrain, s.Vegetation = terrain, trees
		m := sure(sure(estimate.New("", s, estimate.Options{})).Fit(t.Context(), measure(s, 3, func(p geo.Point, _ float64) bool { return math.Abs(p.X-600) < 120 })))
		return m.PowerDBm[s.Grid.Index(geo.Cell{Col: 4, Row: 15})] - m.PowerDBm[s.Grid.Index(geo.Cell{Col: 25, Row: 15})]
	}
	if level, ridge, wood := contrast(nil, nil), contrast(belt(40), nil), contrast(nil, belt(20)); ridge < level+6 || wood < level+2 {
		t.Errorf("west less east is %.1f dB on level ground, %.1f behind a ridge and %.1f behind a wood", level, ridge, wood)
	}
}
