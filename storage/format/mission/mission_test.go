package mission

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image/png"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/model/plan"
	"cgmap/model/site"
)

// flight goes from a start, by a stop, a detour and a higher stop, back to the start.
func flight(t *testing.T) Mission {
	t.Helper()
	grid, err := geo.NewGrid(geo.LatLon{Lat: -35, Lon: 0}, 100, 100, 10, []float64{30, 50})
	if err != nil {
		t.Fatal(err)
	}
	return Mission{Name: "a <b> & c", Site: site.Site{Grid: grid}, Plan: &plan.Plan{Grid: grid, Flight: true, LengthM: 250, Path: []plan.Waypoint{
		{At: geo.Point{X: 1, Z: 30}, Role: plan.Start},
		{At: geo.Point{X: 15, Y: 85, Z: 30}, Role: plan.Stop},
		{At: geo.Point{X: 15, Y: 85, Z: 50}, Role: plan.Detour},
		{At: geo.Point{X: 75, Y: 45, Z: 50}, Role: plan.Stop},
		{At: geo.Point{X: 1, Z: 30}, Role: plan.End},
	}}}
}

func written(t *testing.T, m Mission, format Format) string {
	t.Helper()
	var out strings.Builder
	if err := m.Write(&out, format); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// At 35° S a degree is 110,940.6 m north and 91,288.2 m east.
func TestCSVHasOnlyTheStops(t *testing.T) {
	if got, want := written(t, flight(t), CSV), "lat,lon,height_m\n-34.99923382,0.00016431,30\n-34.99959438,0.00082157,50\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestWaypointFile(t *testing.T) {
	m := flight(t)
	m.GroundM = new(584.0)
	want := strings.ReplaceAll(`0 1 0 16 0 0 0 0 -35.00000000 0.00001095 584.000000 1
1 0 3 22 0 0 0 0 -35.00000000 0.00001095 30.000000 1
2 0 3 16 0 0 0 0 -35.00000000 0.00001095 30.000000 1
3 0 3 16 0 0 0 0 -34.99923382 0.00016431 30.000000 1
4 0 3 16 0 0 0 0 -34.99923382 0.00016431 50.000000 1
5 0 3 16 0 0 0 0 -34.99959438 0.00082157 50.000000 1
6 0 3 16 0 0 0 0 -35.00000000 0.00001095 30.000000 1
7 0 3 21 0 0 0 0 -35.00000000 0.00001095 0.000000 1
`, " ", "\t")
	if got := written(t, m, Waypoints); got != "QGC WPL 110\n"+want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestPlanFileHoldsTheSameItemsAsTheWaypointFile(t *testing.T) {
	for _, flying := range []bool{true, false} {
		m := flight(t)
		m.Flight = flying
		var file qgcPlan
		if err := json.Unmarshal([]byte(written(t, m, QGCPlan)), &file); err != nil {
			t.Fatal(err)
		}
		var rows string
		for _, it := range file.Mission.Items {
			rows += fmt.Sprintf("%d\t0\t%d\t%d\t0\t0\t0\t0\t%.8f\t%.8f\t%.6f\t1\n", it.JumpID, it.Frame, it.Command, *it.Params[4], *it.Params[5], *it.Params[6])
		}
		if want := strings.SplitN(written(t, m, Waypoints), "\n", 3)[2]; rows != want {
			t.Errorf("got\n%swant\n%s", rows, want)
		}
		if takesOff := file.Mission.Items[0].Command == commandTakeOff; takesOff != flying || (file.Mission.VehicleType == quadrotor) != flying {
			t.Errorf("flying %t: %+v", flying, file.Mission)
		}
	}
}

// structure lists the path and type of every value of a JSON text.
func structure(t *testing.T, content string) []string {
	t.Helper()
	var top any
	if err := json.Unmarshal([]byte(content), &top); err != nil {
		t.Fatal(err)
	}
	seen := map[string]bool{}
	var walk func(path string, value any)
	walk = func(path string, value any) {
		seen[fmt.Sprintf("%s %T", path, value)] = true
		switch value := value.(type) {
		case map[string]any:
			for key, member := range value {
				walk(path+"."+key, member)
			}
		case []any:
			if strings.HasSuffix(path, "params") || strings.HasSuffix(path, "Position") {
				path += fmt.Sprint(" of ", len(value))
			}
			for _, member := range value {
				walk(path, member)
			}
		}
	}
	walk("", top)
	return slices.Sorted(maps.Keys(seen))
}

func TestMissionsHaveTheStructureOfRealOnes(t *testing.T) {
	example := func(name string) string {
		content, err := os.ReadFile(testenv.Shared(t, "captures/missions/"+name))
		if err != nil {
			t.Fatal(err)
		}
		return string(content)
	}
	if got, want := structure(t, written(t, flight(t), QGCPlan)), structure(t, example("simple.plan")); !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
	got, want := strings.Split(written(t, flight(t), Waypoints), "\n"), strings.Split(example("mpmission.waypoints"), "\n")
	const home = "0\t1\t0\t16\t"
	if got[0] != want[0] || !strings.HasPrefix(got[1], home) || !strings.HasPrefix(want[1], home) || strings.Count(got[2], "\t") != strings.Count(want[2], "\t") {
		t.Errorf("got  %q\nwant %q", got[:3], want[:3])
	}
}

func TestGDALReadsTheGeographicFormats(t *testing.T) {
	ogrinfo := testenv.Tool(t, "ogrinfo")
	m := flight(t)
	m.GroundM = new(100.0)
	const line = ",0.00016431 -34.99923382,0.00016431 -34.99923382,0.00082157 -34.99959438,0.00001095 -35"
	for format, height := range map[Format]string{GPX: "ele (Real) = 150", GeoJSON: "height_m (Integer) = 50"} {
		path := filepath.Join(t.TempDir(), "plan."+string(format))
		if err := os.WriteFile(path, []byte(written(t, m, format)), 0o600); err != nil {
			t.Fatal(err)
		}
		out, err := exec.CommandContext(t.Context(), ogrinfo, "-al", "-ro", path).CombinedOutput()
		for _, want := range []string{line, height, "POINT (0.00082157 -34.99959438)", "= stop 2", "= a <b> & c"} {
			if err != nil || !bytes.Contains(out, []byte(want)) {
				t.Fatalf("%s lacks %q (error %v):\n%s", format, want, err, out)
			}
		}
	}
}

func TestPreviewShowsTheRouteAndTheKeepOut(t *testing.T) {
	m := flight(t)
	m.KeepOut = []plan.Polygon{{{{Lat: -35, Lon: 0.0005}, {Lat: -35, Lon: 0.001}, {Lat: -34.9997, Lon: 0.001}}}}
	image, err := png.Decode(strings.NewReader(written(t, m, PNG)))
	if err != nil {
		t.Fatal(err)
	}
	var blue, green int
	for y := range image.Bounds().Dy() {
		for x := range image.Bounds().Dx() {
			switch r, g, b, _ := image.At(x, y).RGBA(); {
			case r == 0 && b > 2*g:
				blue++
			case 2*g > 3*r && g > b:
				green++
			}
		}
	}
	if blue < 500 || green < 10000 {
		t.Errorf("%d pixels of route and %d of keep-out", blue, green)
	}
}

const triangle = `{"type":"Polygon","coordinates":[[[8,47],[8.1,47],[8,47.1,300],[8,47]]]}`

func TestKeepOutSkipsNothing(t *testing.T) {
	feature := func(geometry string) string {
		return `{"type":"FeatureCollection","features":[{"type":"Feature","properties":{"leisure":"park"},"geometry":` + triangle +
			`},{"type":"Feature","geometry":` + geometry + `}]}`
	}
	zones, err := readKeepOut(strings.NewReader("\ufeff" + feature(`{"type":"MultiPolygon","coordinates":[[[[0,0],[1,0],[0,1]]],[[[2,0],[3,0],[2,1]]]]}`)))
	if err != nil || len(zones) != 3 || zones[0][0][1] != (geo.LatLon{Lat: 47, Lon: 8.1}) {
		t.Errorf("got %v, error %v", zones, err)
	}
	for content, want := range map[string]string{
		feature(`{"type":"Point","coordinates":[8,47]}`): `item 2: type "Point" encloses no area`,
		feature(`null`): "item 2: it has no geometry",
		feature(`{"type":"Polygon","coordinates":[[[500000,0],[1,0],[0,1]]]}`): "not a longitude and a latitude",
		feature(`{"type":"Polygon","coordinates":[[[null,0],[1,0],[0,1]]]}`):   "not a longitude and a latitude",
		feature(`{"type":"Polygon","coordinates":[[[0,0],[1,0]]]}`):            "fewer than three",
		feature(`{"type":"Polygon","coordinates":[[0,0],[1,0],[0,1]]}`):        "not those of a Polygon",
		`{"type":"FeatureCollection","features":[]}`:                           "no polygon",
		`<kml/>`: "not GeoJSON",
	} {
		if _, err := readKeepOut(strings.NewReader(content)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", content, err, want)
		}
	}
}

func FuzzReadKeepOut(f *testing.F) {
	f.Add(triangle)
	f.Add(`{"type":"Feature","geometry":{"type":"GeometryCollection","geometries":[` + triangle + `]}}`)
	f.Fuzz(func(t *testing.T, content string) {
		zones, _ := readKeepOut(strings.NewReader(content))
		for _, zone := range zones {
			if len(zone[0]) < 3 || !zone[0][0].Valid() {
				t.Errorf("accepted %v", zone)
			}
		}
	})
}

func TestAQGCPlanNamesItsAutopilot(t *testing.T) {
	for name, want := range map[string]string{"": "0,", "ardupilot": "3,", "PX4": "12,"} {
		m := flight(t)
		var err error
		if m.Firmware, err = ParseFirmware(name); err != nil || !strings.Contains(written(t, m, QGCPlan), `"firmwareType": `+want) {
			t.Errorf("%q gave %v, %v", name, m.Firmware, err)
		}
	}
	if _, err := ParseFirmware("inav"); err == nil {
		t.Error("an unknown autopilot was accepted")
	}
}

func TestAMissionTooLongForSomeAutopilotsIsWarnedOf(t *testing.T) {
	for added, want := range map[int]bool{493: false, 494: true} { // to five points, a take-off and a landing
		m := flight(t)
		m.Path = slices.Insert(m.Path, 1, slices.Repeat(m.Path[1:2], added)...)
		if warnings := m.Warnings([]Format{Waypoints}, 0); strings.Contains(fmt.Sprint(warnings), "items") != want {
			t.Errorf("with %d more stops: %q", added, warnings)
		}
	}
}
