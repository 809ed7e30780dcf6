package export

import (
	"archive/zip"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"image/png"
	"io"
	"slices"
	"strings"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/picture"
)

const awkwardID = `=1+1,"<b>&/../x`

// testNetwork has 4 × 3 cells. Transmitter i is at −60 dBm in column i and 4 dB lower for each column
// from there. The first is listed, with a position and a power.
func testNetwork(tb testing.TB, ids ...string) Survey {
	corner := geo.LatLon{Lat: 0, Lon: 10}
	grid, err := geo.NewGrid(corner, 40, 30, 10, []float64{2})
	if err != nil {
		tb.Fatal(err)
	}
	place := site.Site{Grid: grid, Network: &site.Network{Listed: []site.Listing{
		{ID: ids[0], Position: &corner, Power: new(units.DBm(30)), Antenna: &site.Antenna{AzimuthDeg: 45, BeamwidthDeg: 65}},
	}}}
	var parts []survey.SourceCells
	for i, id := range ids {
		heard := survey.CellStats{Cell: geo.Cell{Col: i % 4}, Stats: survey.Stats{Samples: 7, Looks: 3, WeightM: 1, Mean: units.DBm(-60).MilliWatt()}}
		parts = append(parts, survey.SourceCells{Source: survey.Source{Transmitter: id}, Cells: []survey.CellStats{heard}})
	}
	n := network.New(place, parts)
	for i := range n.Transmitters {
		tx := &n.Transmitters[i]
		own := slices.Index(ids, tx.ID)
		tx.Map = radiomap.New(grid)
		for cell := range grid.Len() {
			away := grid.Cell(cell).Col - own
			tx.Map.PowerDBm[cell], tx.Map.SigmaDB[cell] = float32(-60-4*max(away, -away)), 2
		}
	}
	return Survey{Site: place, Network: n, Samples: func(visit func(survey.Sample) error) error {
		return visit(survey.Sample{Position: corner, Power: -70, Source: survey.Source{Transmitter: ids[0], Channel: "+1", Frequency: 8e8}, Scan: 5})
	}}
}

func TestANetworksCSV(t *testing.T) {
	s := testNetwork(t, awkwardID, "b")
	const quoted = `"'=1+1,""<b>&/../x"`
	for what, want := range map[What][]string{
		Map: {
			"lat,lon,height_m,transmitter,power_dbm,sigma_db,samples,gain_db,level,height_datum\n",
			",2,b,-60.00,2.00,7,,dbm,", ",2," + quoted + ",-64.00,2.00,0,-94.00,dbm,",
		},
		Cells: {",2,b,-60.00,7,3,0,,dbm,", ",2," + quoted + ",-60.00,7,3,0,-90.00,dbm,"},
		Best: {
			"lat,lon,height_m,transmitter,power_dbm,sigma_db,probability,margin_db,sir_db,servers,samples,level,height_datum\n",
			",2," + quoted + ",-60.00,2.00,0.92,4.00,4.00,2,7,dbm,", ",2,b,-68.00,2.00,0.92,4.00,4.00,2,0,dbm,",
		},
		Samples: {"clipped,transmitter,channel,frequency_hz,scan,level", ",0," + quoted + ",'+1,800000000,5,dbm,"},
	} {
		got := written(t, s, what, CSV)
		rows, err := csv.NewReader(strings.NewReader(got)).ReadAll()
		if err != nil || len(rows)-1 != map[What]int{Map: 24, Cells: 2, Best: 12, Samples: 1}[what] {
			t.Errorf("%s has %d rows: %v", what, len(rows), err)
		}
		for _, part := range want {
			if !strings.Contains(got, part) {
				t.Errorf("%s lacks %q:\n%s", what, part, got)
			}
		}
	}
}

func TestCSVTextIsNeverAFormula(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"203@2300", "203@2300"}, {"-2+3", "'-2+3"}, {" @SUM(A1)", "' @SUM(A1)"}, {"a;=1", `"a;'=1"`}, {"\t=1\r\n\x1b", "�=1���"}, {"", ""},
	} {
		if got := CSVText(c.text); got != c.want {
			t.Errorf("%q gives %q, want %q", c.text, got, c.want)
		}
	}
}

func TestALoneTransmitterIsTheBestServerWithoutAMargin(t *testing.T) {
	s := testSurvey(t, geo.LatLon{Lat: 0, Lon: 10})
	if got := written(t, s, Best, CSV); !strings.Contains(got, ",2,transmitter,-131.25,4.50,1.00,,,1,7,dbm,") || strings.Count(got, "\n") != 24 {
		t.Error(got)
	}
	if got := written(t, s, Best, GeoJSON); !json.Valid([]byte(got)) || !strings.Contains(got, `"margin_db":null`) {
		t.Error(got)
	}
	for _, format := range Best.Formats() {
		written(t, s, Best, format)
	}
}

func TestANetworksGeoJSONKeepsIDsAsTheyAre(t *testing.T) {
	for _, what := range []What{Map, Cells, Best, Samples} {
		var collection struct {
			Features []struct{ Properties struct{ Transmitter string } }
		}
		err := json.Unmarshal([]byte(written(t, testNetwork(t, awkwardID), what, GeoJSON)), &collection)
		if err != nil || collection.Features[0].Properties.Transmitter != awkwardID {
			t.Errorf("%s: %v, %+v", what, err, collection)
		}
	}
}

// readKMZ checks that the document is XML with no markup in its names and values, and that every picture that it names is there.
func readKMZ(t *testing.T, content string) (names []string, pictures int) {
	t.Helper()
	archive, err := zip.NewReader(strings.NewReader(content), int64(len(content)))
	if err != nil {
		t.Fatal(err)
	}
	document, err := archive.Open("doc.kml")
	if err != nil {
		t.Fatal(err)
	}
	for decoder, element := xml.NewDecoder(document), ""; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return names, pictures
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			element = token.Name.Local
		case xml.EndElement:
			element = ""
		case xml.CharData:
			text := string(token)
			if element != "description" && strings.Contains(text, "<") {
				t.Errorf("markup in %s: %s", element, text)
			}
			if element == "name" {
				names = append(names, text)
			}
			if element == "href" {
				pictures++
				if _, err := archive.Open(text); err != nil {
					t.Error(err)
				}
			}
		}
	}
}

func TestANetworksKMZ(t *testing.T) {
	s := testNetwork(t, awkwardID, "b")
	for what, want := range map[What]int{Map: 3, Cells: 3, Best: 12} {
		names, pictures := readKMZ(t, written(t, s, what, KMZ))
		if pictures != want || !slices.Contains(names, `=1+1,"‹b›&/../x`) {
			t.Errorf("%s has %d pictures and the names %q", what, pictures, names)
		}
	}
}

func TestTheBestServerPictureGivesEachServerItsArea(t *testing.T) {
	img, err := png.Decode(strings.NewReader(written(t, testNetwork(t, "a", "b"), Best, PNG)))
	if err != nil {
		t.Fatal(err)
	}
	var pixels [3]float64
	for y := range img.Bounds().Dy() {
		for x := range img.Bounds().Dx() {
			for i := range pixels {
				if img.At(x, y) == picture.ServerColour(i) {
					pixels[i]++
				}
			}
		}
	}
	if ratio := pixels[0] / pixels[1]; ratio < 2.9 || ratio > 3.1 || pixels[2] > 0 {
		t.Errorf("b serves three columns and a one, but the colours have %v pixels", pixels)
	}
}

func TestThePictureOfAChosenTransmitterCountsAllThatWereHeard(t *testing.T) {
	s := testNetwork(t, "a", "b", "c")
	if err := s.Network.Keep([]string{"b"}); err != nil {
		t.Fatal(err)
	}
	h, err := s.sheet(Map)
	if err != nil {
		t.Fatal(err)
	}
	if got := h.figure().Subtitle; got != "3 transmitters heard, 1 chosen." {
		t.Errorf("the subtitle is %q", got)
	}
}

func TestThousandsOfTransmittersGiveBoundedPictures(t *testing.T) {
	ids := make([]string, 3000)
	for i := range ids {
		ids[i] = fmt.Sprint("access point ", len(ids)-i)
	}
	s := testNetwork(t, ids...)
	h, err := s.sheet(Map)
	if err != nil {
		t.Fatal(err)
	}
	f := h.figure()
	if panels := f.Groups[0].Panels; len(panels) != 24 || !strings.HasPrefix(panels[23].Title, ids[0]) || !strings.Contains(f.Subtitle, "3000 transmitters heard. Shown: 24") {
		t.Errorf("%d panels under %q", len(panels), f.Subtitle)
	}
	if _, pictures := readKMZ(t, written(t, s, Map, KMZ)); pictures != maxOverlaid+1 {
		t.Errorf("%d pictures in the KMZ", pictures)
	}
	if size, err := png.DecodeConfig(strings.NewReader(written(t, s, Best, PNG))); err != nil || size.Width*size.Height > 3e6 {
		t.Errorf("%+v, %v", size, err)
	}
}

func TestGDALReadsANetwork(t *testing.T) {
	if testing.Short() {
		t.Skip("starts GDAL several times")
	}
	s := testNetwork(t, awkwardID, "b")
	for what, want := range map[What]struct{ values, says string }{
		Map:  {"-64 2 -60 2", "Description = b: sigma_db at 2 m"},
		Best: {"2 -60 2 0.92", "transmitter_2=" + awkwardID},
	} {
		path := saved(t, s, what, GeoTIFF)
		got := strings.Join(strings.Fields(gdal(t, "", "gdallocationinfo", "-valonly", path, "0", "0")), " ")
		if info := gdal(t, "", "gdalinfo", path); !strings.HasPrefix(got, want.values) || !strings.Contains(info, want.says) {
			t.Errorf("%s has %s in its first pixel:\n%s", what, got, info)
		}
	}
	if report := gdal(t, "", "ogrinfo", "-ro", "-al", saved(t, s, Best, KMZ)); strings.Count(values(report, "transmitter")+" ", "b ") != 9 {
		t.Error(report)
	}
}
