package paper

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

type box struct{ west, south, east, north, heightM float64 }

// newSite is 150 m square, in cells of 5 m.
func newSite(tb testing.TB, tx geo.Point, heightsM []float64, boxes ...box) site.Site {
	tb.Helper()
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 150, 150, 5, heightsM)
	if err != nil {
		tb.Fatal(err)
	}
	s := site.Site{Grid: grid, Transmitter: &site.Transmitter{Position: grid.Frame.LatLon(tx), HeightM: tx.Z, Frequency: 2.6e9}}
	for _, b := range boxes {
		var ring []geo.LatLon
		for _, p := range []geo.Point{{X: b.west, Y: b.south}, {X: b.east, Y: b.south}, {X: b.east, Y: b.north}, {X: b.west, Y: b.north}} {
			ring = append(ring, grid.Frame.LatLon(p))
		}
		s.Footprints = append(s.Footprints, buildings.Footprint{Rings: [][]geo.LatLon{ring}, HeightM: b.heightM, HeightKnown: true})
	}
	return s
}

func town(tb testing.TB, heightsM ...float64) site.Site {
	return newSite(tb, geo.Point{X: 74, Y: 76, Z: 9}, heightsM,
		box{100, 60, 130, 90, 20}, box{20, 100, 50, 125, 18}, box{30, 20, 55, 40, 15}, box{85, 110, 100, 125, 12})
}

func traced(tb testing.TB, s site.Site) *scene {
	tb.Helper()
	sc := newScene(s)
	if err := sc.trace(tb.Context(), nil); err != nil {
		tb.Fatal(err)
	}
	return sc
}

// trueSource is a source of the model that test data is drawn from.
type trueSource struct {
	origin int
	at     geo.Point
	src    func(azimuth float64) float64
}

func even(level float64) func(float64) float64 { return func(float64) float64 { return level } }

// townSources stand off the buildings' centres, and their responses vary smoothly.
func townSources(sc *scene) []trueSource {
	sources := []trueSource{{transmitter, sc.origins[transmitter].centre, even(1e-4)}}
	for n := 1; n < len(sc.origins); n++ {
		at := sc.origins[n].centre.Add(geo.Point{X: 6, Y: -5, Z: -2})
		sources = append(sources, trueSource{n, at, func(a float64) float64 { return 1e-5 * (1 + 0.4*math.Cos(a+float64(n))) }})
	}
	return sources
}

// draw evaluates the model's sum, written out anew, at every outdoor cell, and shuffles the cells.
func draw(sc *scene, sources []trueSource, noiseDB float64, seed uint64) []radiomap.Observation {
	random := rand.New(rand.NewPCG(seed, 0))
	var cells []radiomap.Observation
	for index := range sc.grid.Len() {
		cell := sc.grid.Cell(index)
		at, sum := sc.grid.Centre(cell), 0.0
		for _, s := range sources {
			if sc.origins[s.origin].sees(index) {
				sum += s.src(at.Sub(s.at).Azimuth()) / math.Pow(at.Distance(s.at), 2)
			}
		}
		if sum > 0 && !sc.built.Indoors(at) {
			cells = append(cells, radiomap.Observation{Cell: cell, Power: units.MilliWatt(sum).DBm().Add(units.DB(noiseDB * random.NormFloat64()))})
		}
	}
	random.Shuffle(len(cells), func(i, j int) { cells[i], cells[j] = cells[j], cells[i] })
	return cells
}

func mustFit(tb testing.TB, v Variant, s site.Site, cells []radiomap.Observation) *radiomap.Map {
	tb.Helper()
	m, err := New(v, s, nil).Fit(tb.Context(), slices.Clone(cells))
	if err != nil {
		tb.Fatal(err)
	}
	return m
}

// townFit has one scatterer at each building's centre, with least-squares SRCs for noisy cells.
func townFit(tb testing.TB, count int) *fit {
	tb.Helper()
	sc := traced(tb, town(tb, 1.5))
	f := newFit(sc, Proposed.sectors(count), draw(sc, townSources(sc), 2, 1)[:count])
	f.step = func(int) error { return nil }
	if err := f.fixAtCentres(); err != nil {
		tb.Fatal(err)
	}
	return f
}
