package export

import (
	"archive/zip"
	"encoding/xml"
	"image/color"
	"image/png"
	"math"
	"strings"
	"testing"

	"cgmap/model/geo"
	"cgmap/storage/format/picture"
)

func TestKMZPictureLiesOverItsCells(t *testing.T) {
	s := testSurvey(t, geo.LatLon{Lat: -30, Lon: 150})
	file := written(t, s, Map, KMZ)
	archive, err := zip.NewReader(strings.NewReader(file), int64(len(file)))
	if err != nil {
		t.Fatal(err)
	}
	var kml struct {
		Name        string `xml:"Document>name"`
		Description string `xml:"Document>description"`
		Overlays    []struct {
			File  string  `xml:"Icon>href"`
			North float64 `xml:"LatLonBox>north"`
			South float64 `xml:"LatLonBox>south"`
			East  float64 `xml:"LatLonBox>east"`
			West  float64 `xml:"LatLonBox>west"`
		} `xml:"Document>Folder>GroundOverlay"`
	}
	document, _ := archive.File[0].Open()
	if err := xml.NewDecoder(document).Decode(&kml); err != nil || len(kml.Overlays) != 2 {
		t.Fatalf("got %+v, %v", kml, err)
	}
	if strings.Contains(kml.Name+kml.Description, "<b>") || !strings.Contains(kml.Description, "&lt;b&gt;") {
		t.Errorf("the survey's name became markup: %q, %q", kml.Name, kml.Description)
	}

	grid, scale := s.Site.Grid, picture.Scale{}.Fitted(s.Map.PowerDBm)
	for layer, o := range kml.Overlays {
		member, err := archive.Open(o.File)
		if err != nil {
			t.Fatal(err)
		}
		img, err := png.Decode(member)
		if err != nil {
			t.Fatal(err)
		}
		for i := range grid.Cols * grid.Rows {
			c := grid.Cell(i)
			c.Layer = layer
			p, want := grid.Frame.LatLon(grid.Centre(c)), scale.Colour(powerOf(c))
			if c == indoors {
				want = scale.Colour(math.NaN())
			}
			x, y := (p.Lon-o.West)/(o.East-o.West)*float64(img.Bounds().Dx()), (o.North-p.Lat)/(o.North-o.South)*float64(img.Bounds().Dy())
			if got := color.RGBAModel.Convert(img.At(int(x), int(y))); got != want {
				t.Errorf("%+v is %v, want %v", c, got, want)
			}
		}
	}
}
