package footprints

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/storage/format/internal/shapefile"
)

// ring runs clockwise, as a shapefile's outlines do.
func ring(west, south, east, north float64) [][2]float64 {
	a, b := at(west, south), at(east, north)
	return [][2]float64{{a.Lon, a.Lat}, {a.Lon, b.Lat}, {b.Lon, b.Lat}, {b.Lon, a.Lat}, {a.Lon, a.Lat}}
}

func reversed(r [][2]float64) [][2]float64 {
	slices.Reverse(r)
	return r
}

func shp(shapes ...[][][2]float64) []byte {
	var body []byte
	for i, rings := range shapes {
		var starts []int32
		var points [][2]float64
		for _, r := range rings {
			starts, points = append(starts, int32(len(points))), append(points, r...)
		}
		var record []byte
		record, _ = binary.Append(record, binary.LittleEndian, [11]int32{0: 5, 9: int32(len(starts)), 10: int32(len(points))})
		record, _ = binary.Append(record, binary.LittleEndian, starts)
		record, _ = binary.Append(record, binary.LittleEndian, points)
		body, _ = binary.Append(body, binary.BigEndian, [2]int32{int32(i + 1), int32(len(record) / 2)})
		body = append(body, record...)
	}
	header, _ := binary.Append(nil, binary.BigEndian, [7]int32{0: 9994, 6: int32(50 + len(body)/2)})
	header, _ = binary.Append(header, binary.LittleEndian, [18]int32{1000, 5})
	return append(header, body...)
}

// dbf has one column. Each row starts with its mark of deletion.
func dbf(column string, rows ...string) []byte {
	file := make([]byte, 65)
	file[0], file[4], file[8], file[10], file[43], file[48], file[64] = 3, byte(len(rows)), 65, 9, 'N', 8, '\r'
	copy(file[32:], column)
	for _, row := range rows {
		file = fmt.Appendf(file, "%-9s", row)
	}
	return file
}

func zipped(files map[string][]byte) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for name, content := range files {
		file, _ := w.Create(name)
		_, _ = file.Write(content)
	}
	w.Close()
	return out.Bytes()
}

func readZip(t *testing.T, archive []byte, options Options) (Result, error) {
	return readArchive(t.Context(), bytes.NewReader(archive), int64(len(archive)), options)
}

// The first has a courtyard, listed before its outline, with a kiosk in it. The second is deleted,
// and the third is wound the wrong way.
var (
	townShapes = shp(
		[][][2]float64{reversed(ring(1, 1, 4, 4)), ring(2, 2, 3, 3), ring(0, 0, 5, 5)},
		[][][2]float64{ring(6, 0, 7, 1)},
		[][][2]float64{reversed(ring(6, 2, 7, 3)), reversed(ring(6, 4, 7, 5))},
	)
	townTable = dbf("\xc2\xdb\xd1\xce\xd2\xc0", " 20", "*30", " 7.5")
	townZip   = zipped(map[string][]byte{
		"gis/Buildings.SHP": townShapes, "gis/Buildings.DBF": townTable, "gis/Buildings.cpg": []byte("ANSI 1251\r\n"),
		"gis/parcels.shp": shp(), "__MACOSX/gis/._Buildings.shp": {0},
	})
)

func checkRoofs(t *testing.T, r Result, roofs ...[3]float64) {
	t.Helper()
	for _, c := range roofs {
		if got := roofAt(r, c[0], c[1]); math.Abs(got-c[2]) > 1e-9 {
			t.Errorf("at %v: a roof of %g m; %v", c, got, r)
		}
	}
}

func TestZippedShapefile(t *testing.T) {
	r, err := readZip(t, townZip, Options{HeightProperty: "Высота", CRS: "EPSG:4326"})
	if err != nil || r.String() != `2 buildings from "gis/Buildings"` || r.Doubts() != nil {
		t.Fatalf("got %v, %q, %v", r, r.Doubts(), err)
	}
	checkRoofs(t, r, [3]float64{0.5, 0.5, 20}, [3]float64{1.5, 1.5, 0}, [3]float64{2.5, 2.5, 20}, [3]float64{6.5, 0.5, 0}, [3]float64{6.5, 2.5, 7.5}, [3]float64{6.5, 4.5, 7.5})
	r, _ = readZip(t, townZip, Options{})
	if doubts := strings.Join(r.Doubts(), "\n"); !strings.Contains(doubts, "no .prj") || !strings.Contains(doubts, "высота") {
		t.Errorf("got %q", doubts)
	}
	if r, err := readZip(t, townZip, Options{Layer: "parcels"}); err != nil || r.Buildings != 0 {
		t.Errorf("got %v, %v", r, err)
	}
}

func TestFilesWrittenByGDAL(t *testing.T) {
	dir := t.TempDir()
	source := filepath.Join(dir, "source.geojson")
	town := collection(polygonFeature(`"height":20,"LANDUSE":"","building":"yes"`, box(0, 0, 3, 3), box(1, 1, 2, 2)),
		`{"type":"Feature","properties":{"height":9},"geometry":{"type":"MultiPolygon","coordinates":[[`+box(4, 0, 5, 1)+`],[`+box(6, 0, 7, 1)+`]]}}`)
	if err := os.WriteFile(source, []byte(town), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, args := range map[string][]string{
		"utm.shp":     {"-t_srs", "EPSG:32634", "-dim", "XYZ"},
		"web.shp.zip": {"-t_srs", "EPSG:3857", "-dim", "XYM"},
		"utm.geojson": {"-t_srs", "EPSG:32634"},
		"cone-ft.shp": {"-t_srs", "+proj=lcc +lat_1=9 +lat_2=12 +lat_0=8 +lon_0=21 +x_0=300000 +datum=WGS84 +units=us-ft"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := filepath.Join(dir, name)
			if out, err := exec.CommandContext(t.Context(), testenv.Tool(t, "ogr2ogr"), append(args, path, source)...).CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, out)
			}
			r, err := Load(t.Context(), path, Options{Area: testArea(t)})
			if name == "cone-ft.shp" {
				if err == nil || !strings.Contains(err.Error(), "buildings.height_unit") {
					t.Errorf("heights of no unit on a grid in feet: got %v", err)
				}
				r, err = Load(t.Context(), path, Options{Area: testArea(t), HeightUnit: Metres})
			}
			if err != nil || r.Doubts() != nil {
				t.Fatal(err, r.Doubts())
			}
			checkRoofs(t, r, [3]float64{0.01, 0.01, 20}, [3]float64{-0.01, 0.5, 0}, [3]float64{0.5, -0.01, 0}, [3]float64{1.5, 1.5, 0}, [3]float64{4.5, 0.5, 9}, [3]float64{6.5, 0.5, 9})
		})
	}
}

func zipBomb() []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	file, _ := w.CreateRaw(&zip.FileHeader{Name: "a.shp", Method: zip.Deflate, CompressedSize64: 1 << 12, UncompressedSize64: 3 << 30})
	_, _ = file.Write(make([]byte, 1<<12))
	w.Close()
	return out.Bytes()
}

func TestShapefileRefusalsNameTheCause(t *testing.T) {
	patched := func(at int, value byte) []byte {
		file := bytes.Clone(townShapes)
		file[at] = value
		return zipped(map[string][]byte{"a.shp": file})
	}
	for want, archive := range map[string][]byte{
		"no shapefile":          zipped(map[string][]byte{"a.gdb": nil}),
		"buildings.layer":       zipped(map[string][]byte{"a.shp": townShapes, "b.shp": townShapes}),
		"archive is damaged":    townZip[:len(townZip)/2],
		"shapefile is cut off":  zipped(map[string][]byte{"a.shp": townShapes[:300]}),
		"different numbers":     zipped(map[string][]byte{"a.shp": townShapes, "a.dbf": dbf("h", " 1")}),
		"ogr2ogr":               zipped(map[string][]byte{"a.shp": townShapes, "a.prj": []byte(`LOCAL_CS["site"]`)}),
		"buildings.crs":         zipped(map[string][]byte{"a.shp": shp([][][2]float64{{{5e5, 4e6}}})}),
		"limit of 2000 rings":   zipped(map[string][]byte{"a.shp": shp(make([][][2]float64, 2001))}),
		"times its packed size": zipBomb(),
		"points or lines":       patched(32, 3),
		"limit of 16 MB":        patched(104, 0x7f),
		"shape is damaged":      patched(150, 1),
	} {
		if _, err := readZip(t, archive, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzShapefile(f *testing.F) {
	f.Add(townShapes, townTable)
	f.Fuzz(func(t *testing.T, shapes, table []byte) {
		c, _ := newCollector(Options{})
		if r, err := shapefile.NewReader(bytes.NewReader(shapes), bytes.NewReader(table), ""); err == nil && addShapes(c, r) == nil {
			checkFootprints(t, c.result)
		}
	})
}

func FuzzZippedShapefile(f *testing.F) {
	f.Add(townZip)
	f.Add(zipBomb())
	f.Fuzz(func(t *testing.T, archive []byte) {
		r, _ := readZip(t, archive, Options{})
		checkFootprints(t, r)
	})
}
