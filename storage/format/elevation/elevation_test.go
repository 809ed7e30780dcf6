package elevation_test

import (
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/storage/format/elevation"
	"cgmap/storage/format/footprints"
)

var frame = geo.NewFrame(geo.LatLon{Lat: 47, Lon: 8})

// square is 300 m across, with a transmitter at a point.
func square(t *testing.T, corner geo.LatLon, cellM float64, transmitter geo.Point) site.Site {
	grid, err := geo.NewGrid(corner, 300, 300, cellM, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	return site.Site{Grid: grid, Transmitter: &site.Transmitter{Position: grid.Frame.LatLon(transmitter), HeightM: 10, Frequency: 1e9}}
}

func town(t *testing.T) site.Site { return square(t, frame.Origin(), 5, geo.Point{X: 150, Y: 150}) }

func write(t *testing.T, name, content string) elevation.File {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return elevation.File{Path: path}
}

// grid is an ESRI grid in degrees, over a square of the frame.
func grid(t *testing.T, fromM, toM, pixelM float64, at func(x, y float64) float64) elevation.File {
	var b strings.Builder
	n, corner, next := int((toM-fromM)/pixelM), frame.LatLon(geo.Point{X: fromM, Y: fromM}), frame.LatLon(geo.Point{X: fromM + pixelM, Y: fromM + pixelM})
	fmt.Fprintf(&b, "ncols %d nrows %[1]d xllcorner %v yllcorner %v dx %v dy %v nodata_value nan\n", n, corner.Lon, corner.Lat, next.Lon-corner.Lon, next.Lat-corner.Lat)
	for i := range n * n {
		fmt.Fprintf(&b, "%.2f ", at(fromM+(float64(i%n)+0.5)*pixelM, fromM+(float64(n-i/n)-0.5)*pixelM))
	}
	return write(t, "grid.asc", b.String())
}

type adder = func(context.Context, site.Site, elevation.File) (site.Site, elevation.Report, error)

// add also checks that the report says each of some things, and warns of nothing else.
func add(t *testing.T, adder adder, place site.Site, f elevation.File, says ...string) site.Site {
	t.Helper()
	place, report, err := adder(t.Context(), place, f)
	if err != nil {
		t.Fatal(err)
	}
	warned := 0
	for _, words := range says {
		if strings.Contains(strings.Join(report.Warnings, "\n"), words) {
			warned++
		} else if !strings.Contains(report.Summary, words) {
			t.Errorf("%+v lacks %q", report, words)
		}
	}
	if len(report.Warnings) > warned {
		t.Errorf("it warns: %q", report.Warnings)
	}
	return place
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.2f, want %.2f", what, got, want)
	}
}

func slope(x, y float64) float64 { return 400 + 0.1*x - 0.04*y }

func TestTerrainReachesTheTransmitterAndRoomToFindOne(t *testing.T) {
	f, far := grid(t, -6000, 6000, 100, slope), geo.Point{X: -4500, Y: 3000}
	place := square(t, frame.Origin(), 10, far)
	terrain := add(t, elevation.AddTerrain, place, f, "from 388 to 430 m").Terrain
	for _, p := range []geo.Point{far, far.Scale(0.4), {X: 295, Y: 5}, {X: 550, Y: -250}} {
		near(t, "the ground", terrain.Under(frame.LatLon(p)), slope(p.X, p.Y), 0.03)
	}
	if terrain.Covers(frame.LatLon(geo.Point{X: 1000})) {
		t.Error("more was read than is needed")
	}
	place.Network, place.Transmitter = &site.Network{Listed: []site.Listing{{ID: "a", Position: &place.Transmitter.Position}, {ID: "b"}}}, nil
	terrain = add(t, elevation.AddTerrain, place, f).Terrain
	for _, p := range []geo.Point{far, {X: 2200, Y: -1900}} {
		near(t, "a network's ground", terrain.Under(frame.LatLon(p)), slope(p.X, p.Y), 0.03)
	}
}

func TestVoidsAndPartialCoverAreFilledAndReported(t *testing.T) {
	holed := grid(t, -100, 400, 10, func(x, y float64) float64 {
		switch {
		case math.Hypot(x-100, y-100) < 30:
			return math.NaN()
		case math.Hypot(x-200, y-200) < 30:
			return -32768 // not declared
		}
		return slope(x, y)
	})
	terrain := add(t, elevation.AddTerrain, town(t), holed, "no value in 7 % of the area").Terrain.In(frame)
	for _, p := range []geo.Point{{X: 100, Y: 100}, {X: 210, Y: 190}} {
		near(t, "a void", terrain.At(p), slope(p.X, p.Y), 1.5)
	}
	place := square(t, frame.Origin(), 5, geo.Point{X: 2000})
	terrain = add(t, elevation.AddTerrain, place, grid(t, -50, 150, 10, slope), "no value in 75 %", "of the way from the area to the transmitters").Terrain.In(frame)
	near(t, "the ground beyond the file", terrain.At(geo.Point{X: 290, Y: 50}), slope(145, 50), 1.5)
}

func TestWrongFilesAreRefused(t *testing.T) {
	inFeet := write(t, "ft.asc", "ncols 1 nrows 1 xllcorner 1e6 yllcorner 2e5 cellsize 30 5")
	inFeet.CRS = "EPSG:2263"
	for _, c := range []struct {
		add  adder
		file elevation.File
		want string
	}{
		{elevation.AddTerrain, grid(t, 5000, 5200, 10, slope), "no value in the area: it reaches from 47.0450, 8.0657"},
		{elevation.AddTerrain, grid(t, 0, 300, 30, func(_, _ float64) float64 { return 12000 }), "terrain.height_unit to ft"},
		{elevation.AddTerrain, inFeet, "coordinates are in feet"},
		{elevation.AddSurface, write(t, "m.asc", "ncols 1 nrows 1 xllcorner 5e5 yllcorner 5e6 cellsize 30 5"), "set surface.crs"},
		{elevation.AddVegetation, grid(t, 0, 300, 30, slope), "belongs under surface"},
		{elevation.AddVegetation, write(t, "a.txt", "some trees"), "not a GeoTIFF, an ESRI ASCII grid, GeoJSON"},
	} {
		if _, _, err := c.add(t.Context(), town(t), c.file); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("want %q: %v", c.want, err)
		}
	}
}

func TestFeetAndFinePixels(t *testing.T) {
	f := grid(t, 0, 150, 0.5, func(x, y float64) float64 { return (slope(x, y) + math.Mod(math.Floor(2*x), 2) - 0.5) / 0.3048 })
	f.HeightUnit = footprints.Feet
	terrain := add(t, elevation.AddTerrain, town(t), f, "read as feet", "every 2.5 m", "no value in").Terrain
	near(t, "the mean of the pixels", terrain.In(frame).At(geo.Point{X: 72.5, Y: 42.5}), slope(72.5, 42.5), 0.05)
}

// box is a closed ring of GeoJSON positions, or of Overpass points.
func box(format string, west, south, east, north float64) string {
	var corners []string
	for _, p := range []geo.Point{{X: west, Y: south}, {X: east, Y: south}, {X: east, Y: north}, {X: west, Y: north}, {X: west, Y: south}} {
		corners = append(corners, fmt.Sprintf(format, frame.LatLon(p).Lon, frame.LatLon(p).Lat))
	}
	return "[" + strings.Join(corners, ",") + "]"
}

func TestTreesFromARasterPolygonsAndOpenStreetMap(t *testing.T) {
	const position, point = "[%v,%v]", `{"lon":%v,"lat":%v}`
	feature := func(properties, rings string) string {
		return `{"type":"Feature","properties":{` + properties + `},"geometry":{"type":"Polygon","coordinates":[` + rings + `]}}`
	}
	for name, f := range map[string]elevation.File{
		"raster": grid(t, -500, 400, 5, func(x, y float64) float64 {
			if x > 120 || y < 20 || y > 200 || x > 40 && x < 80 && y > 80 && y < 120 {
				return 0
			}
			return 15
		}),
		"polygons": write(t, "a.geojson", `{"type":"FeatureCollection","features":[`+
			feature(`"height":"15 m"`, box(position, -3000, 20, 120, 200)+","+box(position, 40, 80, 80, 120))+","+
			feature(`"height":4`, box(position, 0, 30, 30, 60))+","+feature(`"building":"yes"`, box(position, 200, 200, 250, 250))+`]}`),
		"OpenStreetMap": write(t, "a.json", `{"elements":[{"type":"relation","id":1,"tags":{"type":"multipolygon","landuse":"forest"},"members":[`+
			`{"type":"way","ref":2,"role":"outer","geometry":`+box(point, -3000, 20, 120, 200)+`},{"type":"way","ref":3,"role":"inner","geometry":`+box(point, 40, 80, 80, 120)+`}]},`+
			`{"type":"way","id":4,"tags":{"building":"yes"},"geometry":`+box(point, 200, 200, 250, 250)+`}]}`),
	} {
		trees := add(t, elevation.AddVegetation, town(t), f, "trees up to 15 m on 2").Vegetation.In(frame)
		for p, want := range map[geo.Point]float64{{X: 15, Y: 45}: 15, {X: -250, Y: 100}: 15, {X: 60, Y: 100}: 0, {X: 225, Y: 225}: 0, {X: -9000, Y: 100}: 0} {
			near(t, fmt.Sprint(name, " at ", p), trees.At(p), want, 0.01)
		}
	}
}

// objects are a slanting block, a tower on a podium, a spire, a block with a courtyard, and a copse.
func objects(x, y float64) float64 {
	within := func(cx, cy, half float64) bool { return math.Abs(x-cx) < half && math.Abs(y-cy) < half }
	switch {
	case math.Abs(x-60+y-60) < 30 && math.Abs(x-y) < 14:
		return 12
	case within(200, 70, 10):
		return 40
	case within(200, 70, 25):
		return 8
	case within(150, 150, 8):
		return 60 - 4*math.Hypot(x-150, y-150)
	case within(70, 220, 30) && !within(70, 220, 12):
		return 18
	}
	return copse(x, y)
}

func copse(x, y float64) float64 {
	if math.Hypot(x-220, y-220) < 25 {
		return 14
	}
	return 0
}

func hill(x, y float64) float64 {
	return slope(x, y) + 25*math.Exp(-(x-150)*(x-150)/6e4-(y-150)*(y-150)/6e4)
}

func TestASurfaceStandsInForFootprints(t *testing.T) {
	surface := func(under func(x, y float64) float64) elevation.File {
		return grid(t, -100, 400, 2, func(x, y float64) float64 { return under(x, y) + objects(x, y) })
	}
	wooded := add(t, elevation.AddVegetation, town(t), grid(t, -100, 400, 5, copse))
	hilly := add(t, elevation.AddTerrain, wooded, grid(t, -100, 400, 5, hill))
	onHill, onNothing := surface(hill), surface(func(_, _ float64) float64 { return 0 })
	for name, c := range map[string]struct {
		place      site.Site
		toleranceM float64
	}{
		"with terrain":   {add(t, elevation.AddSurface, hilly, onHill, "5 roofs"), 0.6},
		"without":        {add(t, elevation.AddSurface, wooded, onHill, "5 roofs", "stand in for the terrain"), 2},
		"another datum":  {add(t, elevation.AddSurface, hilly, surface(func(x, y float64) float64 { return hill(x, y) + 47 }), "+47 m"), 0.6},
		"above ground":   {add(t, elevation.AddSurface, hilly, onNothing, "heights above the terrain"), 0.6},
		"on flat ground": {add(t, elevation.AddSurface, wooded, onNothing), 0.6},
	} {
		set, wrong := c.place.Buildings(), 0
		for i := range c.place.Grid.Len() {
			p := c.place.Grid.Centre(c.place.Grid.Cell(i))
			heightM := objects(p.X, p.Y) - copse(p.X, p.Y)
			if heightM > 20 && heightM != 40 { // the spire becomes a prism
				if !set.Indoors(p) {
					wrong++
				}
			} else if p.Z = heightM + c.toleranceM; set.Indoors(p) {
				wrong++
			} else if p.Z = heightM - c.toleranceM; heightM > 0 && !set.Indoors(p) {
				wrong++
			}
		}
		if wrong > 25 { // of 240 cells under roofs
			t.Errorf("%s: %d cells are wrong", name, wrong)
		}
		if (c.place.Terrain == nil) != (name == "on flat ground") {
			t.Fatalf("%s: terrain %v", name, c.place.Terrain != nil)
		} else if c.place.Terrain != nil {
			near(t, name+": the ground under the tower", c.place.Terrain.In(frame).At(geo.Point{X: 200, Y: 70}), hill(200, 70), 2.5)
		}
	}

	hilly.Footprints = []buildings.Footprint{{HeightM: 12, Rings: [][]geo.LatLon{{
		frame.LatLon(geo.Point{X: 190, Y: 60}), frame.LatLon(geo.Point{X: 210, Y: 60}), frame.LatLon(geo.Point{X: 210, Y: 80}),
	}}}}
	near(t, "a measured footprint", add(t, elevation.AddSurface, hilly, onHill, "heights to 1").Footprints[0].HeightM, 40, 0.2)
	add(t, elevation.AddSurface, town(t), onHill, "trees are taken for buildings")
}

func TestACoarseSurfaceGivesTerrainOrTrees(t *testing.T) {
	f := grid(t, -100, 400, 20, func(x, y float64) float64 { return slope(x, y) + copse(x, y) })
	alone := add(t, elevation.AddSurface, town(t), f, "stands in for the terrain")
	both := add(t, elevation.AddSurface, add(t, elevation.AddTerrain, town(t), grid(t, -100, 400, 20, slope)), f, "taken for trees")
	near(t, "the terrain", alone.Terrain.In(frame).At(geo.Point{X: 50, Y: 50}), slope(50, 50), 0.05)
	near(t, "the trees", both.Vegetation.In(frame).At(geo.Point{X: 220, Y: 220}), 14, 0.1)
	if len(alone.Footprints)+len(both.Footprints) > 0 {
		t.Error("it gave buildings")
	}
}

func TestCellsAgreeWithGDALsInterpolation(t *testing.T) {
	for _, c := range []struct {
		name              string
		corner            geo.LatLon
		cellM, toleranceM float64
	}{
		{"N00E011.hgt.zip", geo.LatLon{Lat: 0.5, Lon: 11.33}, 25, 0.03},
		{"los_angeles_dem_ellipsoid.tif", geo.LatLon{Lat: 34, Lon: -118.02}, 10, 0.03},
		{"srtm-colorado.asc", geo.LatLon{Lat: 40.15, Lon: -105.55}, 25, 0.05},
		{"bilbao-dem.tif", geo.LatLon{Lat: 43.315, Lon: -2.985}, 5, 0.05},
	} {
		path, place := testenv.Shared(t, "rasters/"+c.name), square(t, c.corner, c.cellM, geo.Point{})
		g, source := place.Grid, path
		if strings.HasSuffix(path, ".zip") {
			source = "/vsizip/" + path + "/N00E011.hgt"
		}
		far, out := g.Frame.LatLon(geo.Point{X: g.WidthM(), Y: g.LengthM()}), filepath.Join(t.TempDir(), "out.xyz")
		args := strings.Fields(fmt.Sprintf("-q -t_srs EPSG:4326 -r bilinear -et 0 -wo XSCALE=1 -wo YSCALE=1 -ot Float32 -te %v %v %v %v -ts %d %d",
			c.corner.Lon, c.corner.Lat, far.Lon, far.Lat, g.Cols, g.Rows))
		output, err := exec.Command(testenv.Tool(t, "gdalwarp"), append(args, source, out)...).CombinedOutput()
		text, readErr := os.ReadFile(out)
		words := strings.Fields(string(text))
		if err != nil || readErr != nil || len(words) != 3*g.Len() {
			t.Fatalf("%v, %v: %s", err, readErr, output)
		}
		terrain, worstM := add(t, elevation.AddTerrain, place, elevation.File{Path: path}).Terrain.In(g.Frame), 0.0
		for i := range g.Len() {
			want, _ := strconv.ParseFloat(words[3*i+2], 64)
			worstM = max(worstM, math.Abs(want-terrain.At(g.Centre(geo.Cell{Col: i % g.Cols, Row: g.Rows - 1 - i/g.Cols}))))
		}
		t.Logf("%s: %.3f m", c.name, worstM)
		near(t, c.name+": the worst difference", worstM, 0, c.toleranceM)
	}
}

func TestALargeSiteGetsALongerStep(t *testing.T) {
	g, err := geo.NewGrid(frame.Origin(), 10_000, 10_000, 5, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	wood := write(t, "a.geojson", `{"type":"Polygon","coordinates":[`+box("[%v,%v]", 9000, 9000, 9990, 9990)+`]}`)
	trees := add(t, elevation.AddVegetation, site.Site{Grid: g}, wood).Vegetation
	near(t, "the step", trees.StepM, 10, 1)
	near(t, "the far corner", trees.In(frame).At(geo.Point{X: 9970, Y: 9970}), 15, 0.01)
}
