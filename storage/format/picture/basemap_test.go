package picture

import (
	"image"
	"slices"
	"testing"

	"cgmap/model/basemap"
	"cgmap/model/geo"
	"cgmap/model/site"
)

// blackView is 400 m square, at a pixel to the metre.
func blackView(t *testing.T) view {
	grid, _ := geo.NewGrid(geo.LatLon{Lat: 50, Lon: 8}, 400, 400, 10, []float64{2})
	c, err := newCanvas(image.Pt(400, 400))
	if err != nil {
		t.Fatal(err)
	}
	c.box(c.Rect, image.Black)
	return view{canvas: c, site: site.Site{Grid: grid}, pixelsPerM: 1}
}

func TestStreetsAndWaterAreDrawnInTheirPlaces(t *testing.T) {
	v := blackView(t)
	at := func(x, y float64) geo.LatLon { return v.site.Grid.Frame.LatLon(geo.Point{X: x, Y: y}) }
	square := func(low, high float64) []geo.LatLon {
		return []geo.LatLon{at(low, low), at(high, low), at(high, high), at(low, high)}
	}
	v.backdrop = newBackdrop(&basemap.Map{
		Lines: []basemap.Line{{Kind: basemap.MainRoad, Corners: []geo.LatLon{at(-9000, 299.5), at(9000, 299.5)}}},
		Water: [][][]geo.LatLon{{square(20, 120), square(50, 90)}},
	}, v.site)
	v.basemap()
	road, lake, island, land := v.RGBAAt(30, 100), v.RGBAAt(30, 332), v.RGBAAt(70, 332), v.RGBAAt(130, 332)
	if road.R < 150 || lake.B < 150 || lake.R >= lake.B || island.B > 30 || land.B > 30 {
		t.Errorf("road %v, lake %v, island %v, land %v", road, lake, island, land)
	}
}

func TestNoLabelHidesASectorEvenAtTheMapsEdge(t *testing.T) {
	draw := func(label string) (view, []image.Rectangle) {
		v := blackView(t)
		var sectors []Sector
		for _, p := range []geo.Point{{X: 200, Y: 200}, {X: 394, Y: 394}, {X: 4, Y: 200}} {
			for _, azimuth := range []float64{30, 150, 270} {
				tx := &site.Transmitter{Position: v.site.Grid.Frame.LatLon(p), Antenna: &site.Antenna{AzimuthDeg: azimuth, BeamwidthDeg: 65}}
				sectors = append(sectors, Sector{Transmitter: tx, Label: label})
			}
		}
		return v, v.sectors(sectors)
	}
	bare, marks := draw("")
	labelled, taken := draw("north mast")
	if labels := len(taken) - len(marks); labels < 6 {
		t.Errorf("only %d of 9 sectors are labelled", labels)
	}
	for i := range 400 * 400 {
		x, y := i%400, i/400
		if bare.RGBAAt(x, y) == transmitterColour && labelled.RGBAAt(x, y) != transmitterColour {
			t.Fatalf("a label covers a sector at %d, %d", x, y)
		}
	}
	if slices.Equal(bare.Pix, labelled.Pix) {
		t.Error("no label is drawn")
	}
}
