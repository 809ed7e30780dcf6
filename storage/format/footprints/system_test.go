package footprints

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"cgmap/internal/testenv"
)

// inWebMercator is the building from (0, 0) to (1, 1), with further members in its geometry.
func inWebMercator(members string) string {
	var positions []string
	for _, p := range ring(0, 0, 1, 1) {
		const radiusM, rad = 6378137, math.Pi / 180
		positions = append(positions, fmt.Sprintf("[%f,%f]", radiusM*p[0]*rad, radiusM*math.Log(math.Tan(math.Pi/4+p[1]*rad/2))))
	}
	return `{"type":"Feature","geometry":{` + members + `"type":"Polygon","coordinates":[[` + strings.Join(positions, ",") + `]]}}`
}

func TestTheCRSIsHonouredWhereverItStands(t *testing.T) {
	const named = `"crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::3857"}}`
	features := `"features":[` + inWebMercator("") + `]`
	for file, given := range map[string]string{
		`{` + named + `,` + features + `}`:                                    "",
		`{` + features + `,` + named + `}`:                                    "",
		`{"crs":{"type":"EPSG","properties":{"code":3857}},` + features + `}`: "",
		collection(inWebMercator(named + ",")):                                "",
		`{"crs":"EPSG:4230",` + features + `}`:                                "EPSG:3857",
		`{` + features + `,"crs":null}`:                                       "3857",
	} {
		r, err := readFrom(t.Context(), strings.NewReader(file), Options{CRS: given})
		if err != nil || r.Buildings != 1 {
			t.Fatalf("%s: %v, %v", file, r, err)
		}
		checkRoofs(t, r, [3]float64{0.01, 0.01, 12}, [3]float64{0.99, 0.99, 12}, [3]float64{1.01, 0.5, 0})
	}
}

func TestAnotherDatumIsNotTakenForWGS84(t *testing.T) {
	const ed50 = `"crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::4230"}}`
	features := `"features":[` + polygonFeature(``, box(0, 0, 1, 1)) + `]`
	for _, file := range []string{`{` + ed50 + `,` + features + `}`, `{` + features + `,` + ed50 + `}`} {
		_, err := readFrom(t.Context(), strings.NewReader(file), Options{})
		if got := fmt.Sprint(err); !strings.Contains(got, "crs: EPSG:4230") || !strings.Contains(got, "ogr2ogr") {
			t.Errorf("got %v", err)
		}
	}
}

func TestHeightProperties(t *testing.T) {
	for _, c := range []struct {
		properties string
		options    Options
		wantM      float64
		says       string
	}{
		{`"heightroof":"200.0","groundelev":"20"`, Options{}, 60.96, "heightroof read as feet"},
		{`"BLDG_HGT":100,"ground_height":3`, Options{}, 12, `"bldg_hgt", which is not used`},
		{`"Gebäudehöhe":21,"floors":2`, Options{}, 6, `"gebäudehöhe", which is not used`},
		{`"stories":4`, Options{}, 12, `"stories", which is not used`},
		{`"BLDG_HGT":100,"height":412`, Options{HeightProperty: "BLDG_HGT", HeightUnit: Feet}, 30.48, "read as feet"},
		{`"roof_ft":100`, Options{HeightProperty: "roof_ft"}, 30.48, "read as feet"},
		{`"stories":5`, Options{HeightProperty: "stories", HeightUnit: Levels}, 15, ""},
		{`"height":100`, Options{HeightUnit: Feet}, 30.48, ""},
		{`"height":"10 m"`, Options{HeightUnit: Feet}, 10, ""},
		{`"height":10`, Options{HeightProperty: "hieght"}, 0, `property "hieght"`},
	} {
		r, err := readFrom(t.Context(), strings.NewReader(polygonFeature(c.properties, box(0, 0, 1, 1))), c.options)
		if said := fmt.Sprint(r, r.Doubts(), err); !strings.Contains(said, c.says) {
			t.Errorf("%s: got %s", c.properties, said)
		}
		checkRoofs(t, r, [3]float64{0.5, 0.5, c.wantM})
	}
}

func TestRealFilesRaiseNoDoubt(t *testing.T) {
	for _, name := range []string{"duke.osm", "helsinki.osm.pbf", "madrid_building.geojson"} {
		if r, err := Load(t.Context(), testenv.Shared(t, "buildings/"+name), Options{}); err != nil || r.Doubts() != nil {
			t.Errorf("%s: %q, %v", name, r.Doubts(), err)
		}
	}
}
