package picture

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"
	"slices"
	"testing"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

func testSite(t *testing.T, widthM, lengthM float64, heightsM ...float64) site.Site {
	grid, err := geo.NewGrid(geo.LatLon{Lat: -30, Lon: 150}, widthM, lengthM, 10, heightsM)
	if err != nil {
		t.Fatal(err)
	}
	return site.Site{Grid: grid}
}

func flat(s site.Site, value float32) []float32 { return slices.Repeat([]float32{value}, s.Grid.Len()) }

func drawn(t *testing.T, f Figure) image.Image {
	t.Helper()
	var file bytes.Buffer
	if err := f.WritePNG(&file); err != nil {
		t.Fatal(err)
	}
	img, err := png.Decode(&file)
	if err != nil {
		t.Fatal(err)
	}
	return img
}

func TestThingsAreDrawnWhereTheyAre(t *testing.T) {
	s := testSite(t, 100, 80, 2, 30)
	at := func(x, y float64) geo.LatLon { return s.Grid.Frame.LatLon(geo.Point{X: x, Y: y}) }
	s.Transmitter = &site.Transmitter{Position: at(20, 60)}
	s.Footprints = []buildings.Footprint{{HeightM: 10, Rings: [][]geo.LatLon{
		{at(60, 10), at(90, 10), at(90, 40), at(60, 40)}, {at(70, 20), at(80, 20), at(80, 30), at(70, 30)},
	}}}
	low, high := flat(s, -100), flat(s, -70)
	low[s.Grid.Index(geo.Cell{Col: 9, Row: 7})] = -60
	low[0] = float32(math.NaN())
	f := Figure{Site: s, Groups: []Group{{Panels: []Panel{
		{
			Values:     low,
			Measured:   []radiomap.Observation{{Cell: geo.Cell{Col: 4, Row: 2}}, {Cell: geo.Cell{Layer: 1, Col: 4, Row: 4}}},
			Scatterers: []radiomap.Scatterer{{Position: geo.Point{X: 50, Y: 70}, Fitted: true}, {Position: geo.Point{X: 60, Y: 70}}},
			Location:   &radiomap.Location{Position: geo.Point{X: 85, Y: 50}, RadiusM: 8},
		},
		{Values: high, Layer: 1},
	}}}}
	img, l := drawn(t, f), arrange(f)
	shared := Scale{Min: -100, Max: -60}
	for _, c := range []struct {
		what  string
		panel int
		x, y  float64
		want  color.RGBA
	}{
		{"the strong cell in the north-east", 0, 95, 75, shared.Colour(-60)},
		{"a cell without a value", 0, 5, 5, noValueColour},
		{"the transmitter", 0, 20, 60, transmitterColour},
		{"the scatterer", 0, 50, 70, scattererColour},
		{"the hollow of one that was not fitted", 0, 60, 70, shared.Colour(-100)},
		{"the estimated position", 0, 85, 50, estimateColour},
		{"the measured cell", 0, 45, 25, white},
		{"a cell measured in another layer", 0, 45, 45, shared.Colour(-100)},
		{"the building", 0, 65, 15, buildingColour},
		{"its courtyard", 0, 75, 25, shared.Colour(-100)},
		{"the layer above it, on the same scale", 1, 65, 15, shared.Colour(-70)},
	} {
		frame := l.groups[0].panels[c.panel]
		got := img.At(frame.Min.X+int(c.x/100*float64(frame.Dx())), frame.Max.Y-int(c.y/80*float64(frame.Dy())))
		if color.RGBAModel.Convert(got) != c.want {
			t.Errorf("%s is %v, want %v", c.what, got, c.want)
		}
	}
}

func TestARouteShowsItsOtherHeightsAndKeepsItsLabelsApart(t *testing.T) {
	s := testSite(t, 640, 640, 20, 40) // a pixel is a metre
	route := &Route{Points: []RoutePoint{
		{geo.Point{X: 100, Y: 100, Z: 20}, "1"}, {geo.Point{X: 117, Y: 100, Z: 20}, "2"},
		{geo.Point{X: 117, Y: 100, Z: 40}, ""}, {geo.Point{X: 117, Y: 400, Z: 40}, "3"},
	}}
	scale := Scale{Min: -100, Max: -60}
	f := Figure{Site: s, Groups: []Group{{Scale: scale, Panels: []Panel{{Values: flat(s, -60), Route: route}}}}}
	img, frame := drawn(t, f), arrange(f).groups[0].panels[0]
	at := func(x, y int) color.Color { return color.RGBAModel.Convert(img.At(frame.Min.X+x, frame.Max.Y-y)) }
	ground := scale.Colour(-60)
	if got := at(117, 250); got == ground || got == routeColour {
		t.Errorf("the leg at another height is %v", got)
	}
	if dot, beside := at(117, 100), at(124, 100); dot != routeColour || beside != ground {
		t.Errorf("the second stop is %v, and beside it %v: it should be only a dot", dot, beside)
	}
}

func TestOddFiguresFitTheirPage(t *testing.T) {
	for _, s := range []site.Site{testSite(t, 10, 10, 2), testSite(t, 20_000, 10, 2), testSite(t, 10, 9000, 2, 3, 4, 5, 6)} {
		s.Transmitter = &site.Transmitter{Position: geo.LatLon{Lat: 60, Lon: 10}}
		f := Figure{Title: string(make([]byte, 999)), Site: s, Groups: make([]Group, 2)}
		for layer := range s.Grid.HeightsM {
			f.Groups[0].Panels = append(f.Groups[0].Panels, Panel{Layer: layer, Values: flat(s, float32(math.NaN()))})
			f.Groups[1].Panels = append(f.Groups[1].Panels, Panel{Layer: layer, Values: flat(s, -80)})
		}
		page := drawn(t, f).Bounds()
		var placed []image.Rectangle
		for _, g := range arrange(f).groups {
			for _, r := range append(g.panels, g.bar) {
				if r.Empty() || !r.In(page) || slices.ContainsFunc(placed, r.Overlaps) {
					t.Errorf("%v does not fit in %v beside %v", r, page, placed)
				}
				placed = append(placed, r)
			}
		}
	}
}

func TestMapOfAnotherGridIsRefused(t *testing.T) {
	f := Figure{Site: testSite(t, 20, 20, 2), Groups: []Group{{Panels: []Panel{{Values: []float32{1}}}}}}
	if err := f.WritePNG(&bytes.Buffer{}); err == nil {
		t.Error("no error")
	}
}

func TestFittedScale(t *testing.T) {
	ramp := make([]float32, 1000)
	for i := range ramp {
		ramp[i] = -103 + 0.05*float32(i)
	}
	ramp[0] = -300
	if got, want := (Scale{}).Fitted(ramp), (Scale{Min: -104, Max: -52}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if got := (Scale{Palette: Difference}).Fitted([]float32{-3, 10}); got.Min != -10 || got.Max != 10 {
		t.Errorf("got %+v", got)
	}
}

// A palette that only gets lighter, or darker, keeps its order under any colour blindness.
func TestPalettesAreOrderedInLightness(t *testing.T) {
	for palette, sign := range map[Palette]int{Power: 1, Uncertainty: -1} {
		scale := Scale{Palette: palette, Max: 10}
		grey := func(v float64) int { return sign * int(color.GrayModel.Convert(scale.Colour(v)).(color.Gray).Y) }
		for v := range 10 {
			if grey(float64(v)) >= grey(float64(v+1)) {
				t.Errorf("palette %d turns back at %d", palette, v)
			}
		}
	}
}
