package footprints

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"cgmap/model/geo"
)

func TestStreetsAndWaterAreReadFromTheFileOfBuildings(t *testing.T) {
	const nodes = `<node id="1" lat="50.001" lon="8.001"/><node id="2" lat="50.001" lon="8.002"/>
		<node id="3" lat="50.002" lon="8.002"/><node id="4" lat="50.002" lon="8.001"/><node id="5" lat="51" lon="9"/>`
	way := func(id int, tags string, refs ...int) string {
		for _, ref := range refs {
			tags += fmt.Sprintf(`<nd ref="%d"/>`, ref)
		}
		return fmt.Sprintf(`<way id="%d">%s</way>`, id, tags)
	}
	const street, lake = `<tag k="highway" v="residential"/>`, `<tag k="natural" v="water"/>`
	osm := func(ways string) string { return "<osm>" + nodes + ways + "</osm>" }
	const square = `[[[8.001,50.001],[8.002,50.001],[8.002,50.002],[8.001,50.001]]]`
	grid, _ := geo.NewGrid(geo.LatLon{Lat: 50, Lon: 8}, 300, 300, 10, []float64{2})
	for name, c := range map[string]struct{ file, want string }{
		"a street and a lake":       {osm(way(1, street, 1, 2, 3) + way(2, lake, 1, 2, 3, 4, 1)), "street:3 water:1 osm:true"},
		"buildings alone":           {osm(way(1, `<tag k="building" v="yes"/>`, 1, 2, 3, 1)), "water:0 osm:true"},
		"a tunnel":                  {osm(way(1, street+`<tag k="tunnel" v="yes"/>`, 1, 2)), "water:0 osm:true"},
		"no short cut across a gap": {osm(way(1, street, 1, 2, 5, 3, 4)), "street:2 street:2 water:0 osm:true"},
		"a lake that is cut off":    {osm(way(1, lake, 1, 2, 99, 4, 1)), "waterway:2 waterway:2 water:0 osm:true"},
		"a river whose banks do not close": {
			osm(way(1, "", 1, 2, 3) + `<relation id="1"><member type="way" ref="1" role="outer"/><member type="way" ref="7" role="outer"/>` + lake + `</relation>`),
			"waterway:3 water:0 osm:true",
		},
		"Overpass": {
			`{"elements":[{"type":"way","id":1,"tags":{"highway":"trunk_link"},"geometry":[{"lat":50.001,"lon":8.001},{"lat":50.002,"lon":8.001}]}]}`,
			"main_road:2 water:0 osm:true",
		},
		"GeoJSON with tags": {`{"type":"FeatureCollection","features":[
			{"type":"Feature","properties":{"railway":"rail"},"geometry":{"type":"LineString","coordinates":[[8.001,50.001],[8.002,50.001]]}},
			{"type":"Feature","properties":{"natural":"water"},"geometry":{"type":"Polygon","coordinates":` + square + `}}]}`, "railway:2 water:1 osm:true"},
		"a city's own buildings": {`{"type":"Feature","properties":{"height":9},"geometry":{"type":"Polygon","coordinates":` + square + `}}`, "water:0 osm:false"},
		"a raster":               {"II*\x00\x08\x00\x00\x00", "water:0 osm:false"},
	} {
		path := filepath.Join(t.TempDir(), "site")
		if err := os.WriteFile(path, []byte(c.file), 0o600); err != nil {
			t.Fatal(err)
		}
		m, err := LoadBasemap(t.Context(), path, grid, "")
		got := ""
		for _, line := range m.Lines {
			got += fmt.Sprintf("%s:%d ", line.Kind, len(line.Corners))
		}
		if got += fmt.Sprintf("water:%d osm:%t", len(m.Water), m.OpenStreetMap); err != nil || got != c.want {
			t.Errorf("%s: got %q and %v, want %q", name, got, err, c.want)
		}
	}
}
