package crs

import (
	"cmp"
	"fmt"
	"math"
	"os/exec"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/model/geo"
)

func apartM(a, b geo.LatLon) float64 { return geo.NewFrame(a).Local(b, 0).Norm() }

func gdal(t *testing.T, input, tool string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), testenv.Tool(t, tool), args...)
	command.Stdin = strings.NewReader(input)
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s %v: %v", tool, args, err)
	}
	return string(out)
}

func TestAgainstGDAL(t *testing.T) {
	for _, c := range []struct {
		code              int
		lat, lon, withinM float64
	}{
		{32755, -37.81, 144.96, 0.002}, // UTM south
		{25832, 52.52, 13.40, 0.002},   // far outside its zone
		{3857, 60.17, 24.94, 0.002},
		{2263, 40.75, -73.98, 2},      // a cone, in US survey feet
		{2223, 33.45, -112.07, 2},     // transverse Mercator, in international feet
		{3111, -37.81, 144.96, 0.002}, // a southern cone
		{3448, 18.00, -76.80, 0.002},  // a cone with one parallel
		{3006, 59.33, 18.07, 0.002},   // northing first
		{27700, 51.50, -0.12, 0.05},   // a shifted datum
		{31370, 50.85, 4.35, 0.5},     // whose origin is the pole
		{4277, 55.95, -3.19, 0.05},    // a shifted geographic system
	} {
		t.Run(fmt.Sprint(c.code), func(t *testing.T) {
			t.Parallel()
			name, want := fmt.Sprint("EPSG:", c.code), geo.LatLon{Lat: c.lat, Lon: c.lon}
			var x, y float64
			if _, err := fmt.Sscan(gdal(t, fmt.Sprintln(c.lon, c.lat), "gdaltransform", "-s_srs", "EPSG:4326", "-t_srs", name), &x, &y); err != nil {
				t.Fatal(err)
			}
			definitions := []string{name}
			for line := range strings.Lines(gdal(t, "", "gdalsrsinfo", "-o", "wkt_all", "--single-line", name)) {
				if _, text, _ := strings.Cut(line, " : "); strings.Contains(line, "[") {
					definitions = append(definitions, cmp.Or(text, line))
				}
			}
			if len(definitions) < 4 {
				t.Fatalf("not every dialect is among %q", definitions)
			}
			for _, definition := range definitions {
				s, err := Parse(definition)
				got, ok := s.LatLon(x, y)
				back, _ := s.LatLon(s.XY(want))
				if err != nil || !ok || apartM(got, want) > c.withinM || apartM(back, want) > 0.05 {
					t.Errorf("%s: %.3f m from GDAL, %.3f m there and back, %v", definition, apartM(got, want), apartM(back, want), err)
				}
			}
		})
	}
}

func TestEveryListedSystemIsUsable(t *testing.T) {
	for line := range strings.Lines(projectedTable) {
		if line[0] == '#' {
			continue
		}
		s, err := Parse(strings.Fields(line)[0])
		near := geo.LatLon{Lat: s.grid.Origin.Lat*0.9 + 0.1, Lon: math.Remainder(s.grid.Origin.Lon+1, 360)}
		if back, ok := s.LatLon(s.XY(near)); err != nil || !ok || apartM(back, near) > 0.1 {
			t.Errorf("%s: got %v for %v, %v", line, back, near, err)
		}
	}
}

func TestNames(t *testing.T) {
	for _, name := range []string{"EPSG:32633", "epsg:32633+5773", "32633", "urn:ogc:def:crs:EPSG::32633", "urn:ogc:def:crs:EPSG:6.18.3:32633",
		"http://www.opengis.net/def/crs/EPSG/0/32633", "urn:ogc:def:crs,crs:EPSG::32633,crs:EPSG::5773"} {
		s, err := Parse(name)
		if got, _ := s.LatLon(500000, 0); err != nil || apartM(got, geo.LatLon{Lon: 15}) > 1e-3 {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
	for _, name := range []string{"urn:ogc:def:crs:OGC:1.3:CRS84", "EPSG:4326", "EPSG:4979", "EPSG:4269", "EPSG:4258", "EPSG:7844", "EPSG:6668", "EPSG:4490"} {
		if s, err := Parse(name); err != nil || !s.IsWGS84() {
			t.Errorf("%s: %v", name, err)
		}
	}
}

const (
	geographicWKT = `GEOGCS["x",DATUM["D_WGS_1984",SPHEROID["x",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]`
	olderWKT      = `GEOGCS["x",DATUM["European_Datum_1950",SPHEROID["x",6378388,297]%s],UNIT["Degree",0.0174532925199433]]`
)

var refusals = map[string]string{
	"EPSG:4230": "EPSG:4230", "EPSG:23031": "EPSG:23031", "EPSG:4267": "EPSG:4267", "EPSG:2039": "EPSG:2039", "EPSG:4978": "EPSG:4978",
	"Mars":                                   "neither",
	`LOCAL_CS["site"]`:                       "local",
	geographicWKT[:40]:                       "damaged",
	fmt.Sprintf(olderWKT, ""):                "European_Datum_1950",
	fmt.Sprintf(olderWKT, ",TOWGS84[0,0,0]"): "not known",
	strings.Replace(geographicWKT, `"Greenwich",0`, `"Paris",2.337`, 1):                                       "Greenwich",
	`PROJCS["x",` + geographicWKT + `,PROJECTION["Albers"],UNIT["m",1]]`:                                      "Albers",
	`PROJCS["x",` + geographicWKT + `,PROJECTION["Mercator_1SP"],UNIT["m",1]]`:                                "Mercator_1SP",
	`PROJCS["x",` + geographicWKT + `,PROJECTION["Transverse_Mercator"]]`:                                     "impossible",
	`PROJCS["x",` + geographicWKT + `,PROJECTION["Lambert_Conformal_Conic"],UNIT["m",1]]`:                     "impossible",
	`PROJCS["x",` + geographicWKT + `,PROJECTION["Transverse_Mercator"],PARAMETER["Rotation",3],UNIT["m",1]]`: "Rotation",
}

func TestRefusalsNameTheCause(t *testing.T) {
	for definition, want := range refusals {
		if _, err := Parse(definition); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", definition, err, want)
		}
	}
}

func TestAStatedShiftIsApplied(t *testing.T) {
	s, err := Parse(fmt.Sprintf(olderWKT, ",TOWGS84[-87,-98,-121]"))
	// On the equator at Greenwich, Y points east and Z north.
	if got, _ := s.LatLon(0, 0); err != nil || geo.NewFrame(geo.LatLon{}).Local(got, 0).Distance(geo.Point{X: -98, Y: -121}) > 0.05 {
		t.Errorf("got %v, %v", got, err)
	}
}

func FuzzParse(f *testing.F) {
	for definition := range refusals {
		f.Add(definition, 5e5, 4e6)
	}
	f.Add(fmt.Sprintf(olderWKT, ",TOWGS84[-87,-98,-121]"), 8.0, 47.0)
	f.Fuzz(func(t *testing.T, definition string, x, y float64) {
		s, _ := Parse(definition)
		if p, ok := s.LatLon(x, y); ok && !p.Valid() {
			t.Fatalf("got %v", p)
		}
	})
}
