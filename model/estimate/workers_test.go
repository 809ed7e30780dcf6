package estimate

import (
	"math"
	"slices"
	"testing"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// village has two layers, a hill and some houses, and 200 measured cells.
func village(t *testing.T) (site.Site, []radiomap.Observation) {
	t.Helper()
	grid, err := geo.NewGrid(geo.LatLon{Lat: 10}, 200, 150, 5, []float64{2, 30})
	if err != nil {
		t.Fatal(err)
	}
	at := func(x, y float64) geo.LatLon { return grid.Frame.LatLon(geo.Point{X: x, Y: y}) }
	s := site.Site{Grid: grid, Transmitter: &site.Transmitter{Position: at(20, 20), HeightM: 12, Frequency: 1e9}}
	if s.Terrain, err = ground.NewRaster(grid.Frame.Origin(), 100, 3, 3, []float32{0, 2, 0, 3, 15, 1, 0, 4, 0}); err != nil {
		t.Fatal(err)
	}
	for i := range 12 {
		x, y := float64(35+i%4*40), float64(30+i/4*37+i)
		s.Footprints = append(s.Footprints, buildings.Footprint{Rings: [][]geo.LatLon{{at(x, y), at(x+17, y+1), at(x+16, y+12), at(x, y+13)}}, HeightM: float64(8 + 3*i)})
	}
	var cells []radiomap.Observation
	for i := range 200 {
		cell := grid.Cell(i * 277 % grid.Len())
		p := grid.Centre(cell)
		power := -30 - 25*math.Log10(p.Distance(s.Transmitter.In(grid.Frame))) + 5*math.Sin(p.X/17)*math.Cos(p.Y/23) + 3*math.Sin(float64(i*i))
		cells = append(cells, radiomap.Observation{Cell: cell, Power: units.DBm(power), Looks: 5})
	}
	return s, cells
}

func sameMap(a, b *radiomap.Map) bool {
	same := func(x, y float32) bool { return math.Float32bits(x) == math.Float32bits(y) }
	return slices.EqualFunc(a.PowerDBm, b.PowerDBm, same) && slices.EqualFunc(a.SigmaDB, b.SigmaDB, same)
}

// The first map is compared after the update, which must have left it alone.
func TestWorkersAndReadOnlyMapsChangeNoBitOfAFitOrItsUpdate(t *testing.T) {
	s, cells := village(t)
	for _, method := range []Method{Scatterer, KrigingTrend} {
		fits := func(options Options) (maps []*radiomap.Map) {
			e, err := New(method, s, options)
			if err != nil {
				t.Fatal(err)
			}
			for _, count := range []int{len(cells) - 3, len(cells)} {
				m, err := e.Fit(t.Context(), cells[:count])
				if err != nil {
					t.Fatal(err)
				}
				maps = append(maps, m)
			}
			return maps
		}
		want := fits(Options{})
		if sameMap(want[0], want[1]) {
			t.Fatalf("%s: the update changed nothing", method)
		}
		for _, options := range []Options{{Workers: 2}, {Workers: 5, ReadOnlyMaps: true}} {
			if !slices.EqualFunc(fits(options), want, sameMap) {
				t.Errorf("%s: %+v gives other maps than one worker", method, options)
			}
		}
	}
}
