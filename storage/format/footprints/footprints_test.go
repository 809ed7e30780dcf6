package footprints

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
)

// The test files lie near 10° N, 20° E, in steps of 0.0001°, or about 11 m.
func at(east, north float64) geo.LatLon { return geo.LatLon{Lat: 10 + north/1e4, Lon: 20 + east/1e4} }

func testArea(tb testing.TB) *Area {
	grid, err := geo.NewGrid(at(0, 0), 100, 100, 5, []float64{2})
	if err != nil {
		tb.Fatal(err)
	}
	return Around(site.Site{Grid: grid})
}

func read(t *testing.T, file string, area *Area) Result {
	t.Helper()
	result, err := readFrom(t.Context(), strings.NewReader(file), Options{Area: area})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// roofAt is the height of the highest roof over a place.
func roofAt(r Result, east, north float64) (heightM float64) {
	frame := geo.NewFrame(at(0, 0))
	for _, b := range buildings.NewSet(frame, r.Footprints).Buildings {
		if b.Covers(frame.Local(at(east, north), 0)) {
			heightM = max(heightM, b.HeightM)
		}
	}
	return heightM
}

func box(west, south, east, north float64) string {
	a, b := at(west, south), at(east, north)
	return fmt.Sprintf("[[%[1]v,%[2]v],[%[3]v,%[2]v],[%[3]v,%[4]v],[%[1]v,%[4]v],[%[1]v,%[2]v]]", a.Lon, a.Lat, b.Lon, b.Lat)
}

func polygonFeature(properties string, rings ...string) string {
	return `{"type":"Feature","properties":{` + properties + `},"geometry":{"type":"Polygon","coordinates":[` + strings.Join(rings, ",") + `]}}`
}

func collection(features ...string) string {
	return `{"features":[` + strings.Join(features, ",") + `],"type":"FeatureCollection"}`
}

var geoJSONTown = collection(
	polygonFeature(`"building":"yes","height":"20 m"`, box(0, 0, 3, 3), box(1, 1, 2, 2)),
	`{"type":"Feature","properties":null,"geometry":{"type":"MultiPolygon","coordinates":[[`+box(4, 0, 5, 1)+`],[`+box(6, 0, 7, 1)+`]]}}`,
	polygonFeature(`"leisure":"park"`, box(0, 4, 3, 7)),
	polygonFeature(`"building":"yes","location":"underground"`, box(0, 4, 3, 7)),
	polygonFeature(`"building":"no"`, box(0, 4, 3, 7)),
	polygonFeature(`"tags":{"building":"yes","building:levels":2}`, box(4, 4, 5, 5)),
	polygonFeature(`"HEIGHT":9`, box(900, 0, 901, 1)),
	`{"type":"Feature","properties":{"building":"yes"},"geometry":{"type":"Point","coordinates":[20,10]}}`,
	`{"type":"Feature","properties":{},"geometry":null}`,
)

func TestGeoJSON(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	fmt.Fprint(w, "\ufeff", geoJSONTown)
	w.Close()
	for _, file := range []string{geoJSONTown, packed.String()} {
		r := read(t, file, testArea(t))
		if want := "3 buildings, 1 without a height taken as 12 m; of the file's 4 buildings, left out 1 outside the area"; r.String() != want {
			t.Errorf("got %q, want %q", r, want)
		}
		for _, c := range [][3]float64{{0.5, 0.5, 20}, {1.5, 1.5, 0}, {4.5, 0.5, 12}, {6.5, 0.5, 12}, {1, 5, 0}, {4.5, 4.5, 6}} {
			if got := roofAt(r, c[0], c[1]); got != c[2] {
				t.Errorf("at %v: a roof of %g m", c, got)
			}
		}
	}
}

func TestGeoJSONWithoutACollection(t *testing.T) {
	one := polygonFeature(``, box(0, 0, 1, 1))
	for file, want := range map[string]int{
		one: 1, one + "\n" + one: 2, "[" + one + "]": 1, `{"coordinates":[` + box(0, 0, 1, 1) + `],"type":"Polygon"}`: 1, collection(): 0,
	} {
		if got := read(t, file, nil).Buildings; got != want {
			t.Errorf("%s: %d buildings, want %d", file, got, want)
		}
	}
}

func TestWrittenGeoJSONReadsBack(t *testing.T) {
	want := read(t, geoJSONTown, nil)
	var file strings.Builder
	if err := WriteGeoJSON(&file, want.Footprints); err != nil {
		t.Fatal(err)
	}
	got := read(t, file.String(), nil)
	if len(got.Footprints) != 5 || roofAt(got, 1.5, 1.5) != 0 || roofAt(got, 0.5, 0.5) != 20 || !reflect.DeepEqual(got.Footprints[1:], want.Footprints[1:]) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestHeightTags(t *testing.T) {
	for _, c := range []struct {
		tags  tags
		wantM float64
	}{
		{tags{"height": "12.13 m"}, 12.13}, {tags{"height": "12,5m"}, 12.5}, {tags{"height": "100 ft"}, 30.48},
		{tags{"height": `10'6"`}, 3.2004}, {tags{"height": "9;15"}, 15}, {tags{"height": "1.2e1"}, 12},
		{tags{"height": "tall", "building:levels": "4", "roof:levels": "1"}, 15},
		{tags{"height": "-1"}, 0}, {tags{"height": "9999"}, 0}, {tags{"building:levels": "inf"}, 0}, {tags{"height": "12 storeys"}, 0},
	} {
		if got := newHeightRule("", "").of(c.tags).heightM; math.Abs(got-c.wantM) > 1e-9 {
			t.Errorf("%v: %g m, want %g", c.tags, got, c.wantM)
		}
	}
}

var towerInParts = collection(
	polygonFeature(`"building":"yes","height":90`, box(0, 0, 4, 4)),
	polygonFeature(`"building:part":"yes","height":15`, box(0, 0, 4, 4)),
	polygonFeature(`"building:part":"yes","height":90,"min_height":15`, box(1, 1, 2, 2)),
	polygonFeature(`"building:part":"roof","height":5,"min_height":4`, box(4, 0, 5, 4)),
	polygonFeature(`"building":"yes","height":10`, box(6, 0, 9, 3)),
	polygonFeature(`"building:part":"yes","height":30`, box(6, 0, 7, 1)),
	polygonFeature(`"building:part":"yes"`, box(8, 2, 9, 3)),
)

func TestParts(t *testing.T) {
	r := read(t, towerInParts, nil)
	if r.Buildings != 2 || r.Parts != 2 {
		t.Errorf("got %v", r)
	}
	for _, c := range [][3]float64{{3, 3, 15}, {1.5, 1.5, 90}, {4.5, 2, 0}, {6.5, 0.5, 30}, {8.5, 2.5, 10}} {
		if got := roofAt(r, c[0], c[1]); got != c[2] {
			t.Errorf("at %v: a roof of %g m", c, got)
		}
	}
}

func TestAreaReachesTheTransmitter(t *testing.T) {
	grid, _ := geo.NewGrid(at(0, 0), 100, 100, 5, []float64{2})
	area := Around(site.Site{Grid: grid, Transmitter: &site.Transmitter{Position: at(-100, 0)}})
	file := collection(polygonFeature(``, box(-60, 0, -59, 1)), polygonFeature(``, box(60, 0, 61, 1)))
	if r := read(t, file, area); r.Buildings != 1 || roofAt(r, -59.5, 0.5) == 0 {
		t.Errorf("got %v", r)
	}
}

func TestSwappedAxesAreNoticed(t *testing.T) {
	r := read(t, polygonFeature(``, "[[10,20],[10.0001,20],[10,20.0001],[10,20]]"), testArea(t))
	if !strings.Contains(r.Warning(), "longitude first") {
		t.Errorf("got %q", r.Warning())
	}
}

var refusals = map[string]string{
	"":                        "empty",
	"PK\x03\x04":              "ogr2ogr",
	`{"name":"x"}`:            "not GeoJSON",
	`<kml></kml>`:             "not GeoJSON",
	geoJSONTown[:200]:         "cut off",
	`<osm><way id="1"><nd re`: "cut off",
	`<osm><node id="1"/>`:     "cut off",
	"<osm>\n<node id='1' lat='1,5' lon='2'/></osm>":                 `line 2: lat="1,5"`,
	polygonFeature(``, "[[500000,4649776],[500010,4649776],[1,1]]"): "convert a projected file",
	collection(polygonFeature(``, "[1,2]")):                         "feature 1: its coordinates",
	`{"elements":[],"remark":"runtime error: Query timed out"}`:     "did not finish",
	`<osm><remark> runtime error: Query timed out </remark></osm>`:  "did not finish",
	"\x00\x00\x00\x0d\x0a\x09OSMHeader\x18\x7f":                     "cut off",
	"\x00\x00\x00\x11\x0a\x09OSMHeader\x18\xff\xff\xff\xff\x0f":     "damaged",
}

func TestRefusalsNameTheCause(t *testing.T) {
	for file, want := range refusals {
		if _, err := readFrom(t.Context(), strings.NewReader(file), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 16 MB")
	}
	if _, err := readFrom(t.Context(), strings.NewReader(`{"name":"`+strings.Repeat("x", maxElementBytes+1e4)), Options{}); !errors.Is(err, errElementTooLarge) {
		t.Errorf("a huge element: got %v", err)
	}
	var c collector
	var err error
	for range maxFootprints + 1 {
		err = c.add(traits{}, []polygon{{{at(0, 0), at(1, 0), at(0, 1)}}})
	}
	if err == nil || !strings.Contains(err.Error(), "use a smaller area") {
		t.Errorf("too many buildings: got %v", err)
	}
}

func TestReadingCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := readFrom(ctx, strings.NewReader(geoJSONTown), Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestRealFiles(t *testing.T) {
	for name, want := range map[string]struct{ whole, incomplete int }{
		"duke.osm":                {107, 0},
		"helsinki.osm.pbf":        {446, 54},
		"madrid_building.geojson": {17, 0},
		"overpass.json":           {3, 6}, // six of its nine ways lack most of their nodes
	} {
		r, err := Load(t.Context(), testenv.Shared(t, "buildings/"+name), Options{})
		if err != nil || r.Buildings != want.whole || r.Incomplete != want.incomplete {
			t.Errorf("%s: got %v, %v; want %+v", name, r, err, want)
		}
	}
}

// checkAnyFile is the body of each fuzz target.
func checkAnyFile(t *testing.T, file []byte) {
	for _, area := range []*Area{nil, testArea(t)} {
		r, _ := readFrom(t.Context(), bytes.NewReader(file), Options{Area: area})
		checkFootprints(t, r)
	}
}

func checkFootprints(t *testing.T, r Result) {
	for _, f := range r.Footprints {
		if !(f.HeightM > 0 && f.HeightM <= maxHeightM) || len(f.Rings[0]) < 3 || !f.Rings[0][0].Valid() {
			t.Fatalf("got %+v", f)
		}
	}
}

func FuzzGeoJSON(f *testing.F) {
	f.Add([]byte(geoJSONTown))
	f.Add([]byte(towerInParts))
	f.Add([]byte(`{"features":[` + inWebMercator("") + `],"crs":"EPSG:3857"}`))
	for file := range refusals {
		f.Add([]byte(file))
	}
	f.Fuzz(checkAnyFile)
}
