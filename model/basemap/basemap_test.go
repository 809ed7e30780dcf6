package basemap

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/ground"
)

func newGrid(t *testing.T, corner geo.LatLon) geo.Grid {
	grid, err := geo.NewGrid(corner, 1000, 800, 10, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	return grid
}

func TestTheContoursOfAConeAreCirclesAndThoseOfAPlainAreNone(t *testing.T) {
	grid, peak := newGrid(t, geo.LatLon{Lat: 47, Lon: 8}), geo.Point{X: 500, Y: 400}
	const cols, rows, stepM = 201, 161, 5
	cone := make([]float32, cols*rows)
	for i := range cone {
		cone[i] = float32(507 - 0.15*peak.Distance(geo.Point{X: float64(i%cols) * stepM, Y: float64(i/cols) * stepM}))
	}
	terrain, _ := ground.NewRaster(grid.Frame.Origin(), stepM, cols, rows, cone)
	contours, intervalM := Contours(terrain, grid)
	rings := 0
	for _, c := range contours {
		for _, p := range c.Corners {
			if altitudeM := 507 - 0.15*peak.Distance(p); math.Abs(altitudeM-c.AltitudeM) > 0.1 {
				t.Fatalf("the contour of %g m passes through %.2f m", c.AltitudeM, altitudeM)
			}
		}
		if c.Corners[0] == c.Corners[len(c.Corners)-1] {
			rings++
		}
	}
	// Those from 450 to 500 m close. The sides cut 440 m into two lines, and 430 and 420 m into four.
	if intervalM != 10 || rings != 6 || len(contours) != 16 {
		t.Errorf("%d contours every %g m, of which %d close", len(contours), intervalM, rings)
	}
	plain, _ := ground.NewRaster(grid.Frame.Origin(), stepM, cols, rows, make([]float32, cols*rows))
	for _, terrain := range []*ground.Raster{plain, nil} {
		if contours, intervalM := Contours(terrain, grid); contours != nil || intervalM != 0 {
			t.Errorf("level ground has %d contours every %g m", len(contours), intervalM)
		}
	}
}

func TestTheGraticuleIsWhereItsLabelsSay(t *testing.T) {
	degrees := func(label string) float64 {
		digits, side, _ := strings.Cut(label, "° ")
		deg, _ := strconv.ParseFloat(digits, 64)
		return deg * map[string]float64{"N": 1, "E": 1, "S": -1, "W": -1}[side]
	}
	for _, corner := range []geo.LatLon{{Lat: 41.0989, Lon: 29.01545}, {Lat: -33.9, Lon: -70.6}, {Lat: -0.003, Lon: 179.996}, {Lat: 78, Lon: -0.02}} {
		grid := newGrid(t, corner)
		parallels, meridians := Graticule(grid, 150)
		if len(parallels) < 2 || len(meridians) < 2 || parallels[1].AtM-parallels[0].AtM < 150 {
			t.Fatalf("at %v: %v and %v", corner, parallels, meridians)
		}
		for _, line := range parallels {
			if at := grid.Frame.Local(geo.LatLon{Lat: degrees(line.Label), Lon: corner.Lon}, 0); math.Abs(at.Y-line.AtM) > 0.01 {
				t.Errorf("%v is at %.2f m", line, at.Y)
			}
		}
		for _, line := range meridians {
			if at := grid.Frame.Local(geo.LatLon{Lat: corner.Lat, Lon: degrees(line.Label)}, 0); math.Abs(at.X-line.AtM) > 0.01 {
				t.Errorf("%v is at %.2f m", line, at.X)
			}
		}
	}
}
