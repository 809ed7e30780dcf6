package rasterfile

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"encoding/binary"
	"encoding/csv"
	"errors"
	"fmt"
	"image"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/model/geo"
)

const cols, rows, westM, northM, cellM = 70, 45, 500_000, 5_300_450, 10

// height has a void, and is below sea level in places.
func height(col, row int) float32 {
	if col == 33 && row == 20 {
		return void
	}
	return float32(col*col/9 + 7*row - 40)
}

func gridText() string {
	var b strings.Builder
	fmt.Fprintf(&b, "ncols %d\nnrows %d\nxllcorner %d\nyllcorner %d\ncellsize %d\nNODATA_value -9999\n", cols, rows, westM, northM-rows*cellM, cellM)
	for i := range cols * rows {
		fmt.Fprint(&b, strings.Replace(fmt.Sprint(height(i%cols, i/cols)), "NaN", "-9999", 1), map[bool]string{true: "\n", false: " "}[i%cols == cols-1])
	}
	return b.String()
}

func write(t *testing.T, name string, content []byte) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func open(t *testing.T, path, system string) *File {
	t.Helper()
	f, err := Open(path, system)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	return f
}

func pixels(t *testing.T, l Level, window image.Rectangle) map[image.Point]float32 {
	t.Helper()
	found := map[image.Point]float32{}
	err := l.Scan(t.Context(), window, func(col, row int, values []float32) {
		for i, v := range values {
			found[image.Pt(col+i, row)] = v
		}
	})
	if err != nil || len(found) != window.Dx()*window.Dy() {
		t.Fatalf("%d pixels of %v: %v", len(found), window, err)
	}
	return found
}

func checkGrid(t *testing.T, f *File, want func(col, row int) float32) {
	t.Helper()
	for p, v := range pixels(t, f.Full(), image.Rect(19, 7, cols, rows)) {
		if w := want(p.X, p.Y); math.IsNaN(float64(v)) != math.IsNaN(float64(w)) || math.Abs(float64(v-w)) > 1e-3 {
			t.Fatalf("%v at %v, want %v", v, p, w)
		}
	}
	// By gdaltransform, this is 500,000 m east and 5,300,000 m north in zone 32.
	if col, row := f.Pixel(geo.LatLon{Lat: 47.8533419, Lon: 9}); math.Hypot(col, row-rows) > 0.02 {
		t.Errorf("the south-west corner is at pixel %v, %v", col, row)
	}
}

func translate(t *testing.T, options string) string {
	in := write(t, "in.asc", []byte(gridText()))
	out := in + ".tif"
	args := append(strings.Fields("-q -a_srs EPSG:32632 "+options), in, out)
	if strings.Contains(options, "-a_srs") {
		args = append(args[:1], args[3:]...)
	}
	for i, arg := range args {
		args[i] = strings.ReplaceAll(arg, "~", " ")
	}
	if output, err := exec.Command(testenv.Tool(t, "gdal_translate"), args...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return out
}

func TestEveryLayoutThatGDALWritesGivesTheSameHeights(t *testing.T) {
	const tiles = " -co TILED=YES -co BLOCKXSIZE=32 -co BLOCKYSIZE=16"
	for _, options := range []string{
		"-ot Int16 -co BLOCKYSIZE=4 -mo AREA_OR_POINT=Point",
		"-ot Int16 -co COMPRESS=LZW -co PREDICTOR=2 -co ENDIANNESS=BIG" + tiles,
		"-ot Int32 -co COMPRESS=PACKBITS -co BIGTIFF=YES -co ENDIANNESS=BIG",
		"-ot Float32 -co COMPRESS=DEFLATE -co PREDICTOR=3 -co BIGTIFF=YES" + tiles,
		"-ot Float32 -co COMPRESS=LZW -co PREDICTOR=2 -a_srs +proj=utm~+zone=32~+datum=WGS84~+units=m~+title=own",
		"-ot Float64 -co COMPRESS=ZSTD -co PREDICTOR=3 -a_srs EPSG:25832+5783" + tiles,
		"-ot UInt16 -scale -100 900 0 10000 -a_scale 0.1 -a_offset -100 -a_nodata 0",
		"-ot Float32 -of COG -co COMPRESS=DEFLATE -co PREDICTOR=YES",
	} {
		t.Run(options, func(t *testing.T) { checkGrid(t, open(t, translate(t, options), ""), height) })
	}
}

func TestAnOverviewServesACoarseRead(t *testing.T) {
	f := open(t, translate(t, "-of COG -outsize 1000% 1000% -co BLOCKSIZE=128 -co RESAMPLING=AVERAGE"), "")
	l := f.Coarsest(5)
	if v := pixels(t, l, image.Rect(151, 51, 152, 52))[image.Pt(151, 51)]; l.Cols != 175 || math.Abs(float64(v-height(60, 20))) > 3 {
		t.Errorf("%v in an overview of %d columns", v, l.Cols)
	}
}

func TestFeetAreKnownFromTheVerticalSystem(t *testing.T) {
	if f := open(t, translate(t, "-a_srs EPSG:26918+6360"), ""); math.Abs(f.UnitM-MetresInFoot) > 1e-5 {
		t.Errorf("its unit is %v m", f.UnitM)
	}
}

func TestOtherFilesOfGDALsAreRefusedWithARemedy(t *testing.T) {
	for options, want := range map[string]string{
		"-a_srs EPSG:3035":                            "gdalwarp -t_srs EPSG:4326",
		"-a_srs +proj=moll":                           "gdalwarp -t_srs EPSG:4326",
		"-ot Byte -b 1 -b 1 -b 1 -co PHOTOMETRIC=RGB": "colour picture",
		"-b 1 -b 1":                                   "gdal_translate -b 1",
		"-co PROFILE=BASELINE":                        "does not say where it lies",
		"-ot Byte -co COMPRESS=JPEG":                  "compression",
		"-a_nodata none -mask 1 --config GDAL_TIFF_INTERNAL_MASK YES": "with a mask",
	} {
		if _, err := Open(translate(t, options), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", options, err)
		}
	}
}

// handMade is the grid as a GeoTIFF of one deflated strip of differences.
func handMade() []byte {
	var strip bytes.Buffer
	w := zlib.NewWriter(&strip)
	for row := range rows {
		var before int16
		for col := range cols {
			v := int16(height(col, row))
			if math.IsNaN(float64(height(col, row))) {
				v = -99
			}
			_ = binary.Write(w, binary.LittleEndian, v-before)
			before = v
		}
	}
	w.Close()
	const arrays = 8 + 2 + 13*12 + 4
	file := []byte("II*\x00\x08\x00\x00\x00\x0d\x00")
	for _, e := range [][4]uint32{
		{tagWidth, 4, 1, cols}, {tagLength, 4, 1, rows}, {tagBitsPerSample, 3, 1, 16}, {tagCompression, 3, 1, compressionDeflate},
		{tagPhotometric, 3, 1, 1}, {tagStripOffsets, 4, 1, arrays + 96}, {tagStripBytes, 4, 1, uint32(strip.Len())}, {tagPredictor, 3, 1, differences},
		{tagSampleFormat, 3, 1, formatSigned}, {tagPixelScale, typeDouble, 3, arrays}, {tagTiepoints, typeDouble, 6, arrays + 24},
		{tagGeoKeys, 3, 12, arrays + 72}, {tagGDALNoData, typeText, 4, binary.LittleEndian.Uint32([]byte("-99\x00"))},
	} {
		file, _ = binary.Append(file, binary.LittleEndian, []uint32{e[0] | e[1]<<16, e[2], e[3]})
	}
	file, _ = binary.Append(append(file, 0, 0, 0, 0), binary.LittleEndian, []float64{cellM, cellM, 0, 2, 1, 0, westM + 2*cellM, northM - cellM, 0})
	file, _ = binary.Append(file, binary.LittleEndian, []uint16{1, 1, 0, 2, keyModelType, 0, 1, 1, keyProjected, 0, 1, 32632})
	return append(file, strip.Bytes()...)
}

// readAll is the first failure in opening content and reading its corner.
func readAll(t *testing.T, name string, content []byte) error {
	f, err := read(source{io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), filepath.Join("absent", name), ""})
	for i := 0; err == nil && i < len(f.levels); i++ {
		f.Pixel(geo.LatLon{Lat: 48, Lon: 9})
		err = f.levels[i].Scan(t.Context(), image.Rect(1, 1, 100, 100), func(int, int, []float32) {})
	}
	return err
}

func TestATIFFThatIsCutOffIsRefused(t *testing.T) {
	whole := handMade()
	checkGrid(t, open(t, write(t, "whole.tif", whole), ""), height)
	for size := 4; size < len(whole)-12; size += 7 {
		if err := readAll(t, "cut.tif", whole[:size]); !errors.Is(err, errCutOff) {
			t.Fatalf("%d of %d bytes: %v", size, len(whole), err)
		}
	}
}

func gzipped(content []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(content)
	w.Close()
	return packed.Bytes()
}

func TestESRIGridsInEveryDialect(t *testing.T) {
	plain := gridText()
	for name, text := range map[string]string{
		"plain":    plain,
		"Windows":  "\ufeff" + strings.ReplaceAll(strings.ToUpper(plain), "\n", " \r\n") + "\x1a",
		"centres":  strings.NewReplacer("xllcorner 500000", "xllcenter 500005", "yllcorner 5300000", "yllcenter 5300005,0", "cellsize 10", "dx 10 dy 10").Replace(plain),
		"one line": strings.ReplaceAll(plain, "\n", "\t"),
		"gzip":     string(gzipped([]byte(plain))),
	} {
		t.Run(name, func(t *testing.T) { checkGrid(t, open(t, write(t, "grid.asc", []byte(text)), "EPSG:32632"), height) })
	}
	path := write(t, "grid.asc", []byte(plain))
	if _, err := Open(path, ""); !errors.Is(err, ErrNoSystem) {
		t.Errorf("metres without a system: %v", err)
	}
	if err := os.WriteFile(strings.TrimSuffix(path, "asc")+"prj", []byte("EPSG:32632\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	checkGrid(t, open(t, path, ""), height)
}

const inDegrees = "ncols 3 nrows 2 xllcorner 8 yllcorner 47 cellsize 0.001\n1 2 3\n4 5 6\n"

func TestBadESRIGridsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		inDegrees + "7": "more values",
		strings.Replace(inDegrees, "2 3", "2", 1):             "cut off",
		strings.Replace(inDegrees, "5", "five", 1):            `row 2, column 2: "five"`,
		strings.Replace(inDegrees, "ncols 3", "ncols 3e9", 1): "ncols",
		strings.Replace(inDegrees, "yllcorner 47", "", 1):     "lacks yllcorner",
		strings.Replace(inDegrees, "0.001", "nan", 1):         "cellsize",
		"lat,lon\n": "not a GeoTIFF",
	} {
		if err := readAll(t, "grid.asc", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func zipped(name string, content []byte) []byte {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	w, _ := archive.Create(name)
	_, _ = w.Write(content)
	archive.Close()
	return packed.Bytes()
}

func tile() []byte {
	data := make([]byte, 2*1201*1201)
	copy(data[2*(300*1201+600):], []byte{0xff, 0xfb, 0x80, 0})
	return data
}

func TestAnSRTMTileIsPlacedByItsName(t *testing.T) {
	data := tile()
	for name, content := range map[string][]byte{"S34W071.hgt": data, "s34w071.SRTMGL3.hgt.gz": gzipped(data), "download.zip": zipped("a/S34W071.hgt", data)} {
		f := open(t, write(t, name, content), "")
		col, row := f.Pixel(geo.LatLon{Lat: -33.25, Lon: -70.5})
		got := pixels(t, f.Full(), image.Rect(600, 300, 602, 301))
		if math.Hypot(col-600.5, row-300.5) > 1e-6 || got[image.Pt(600, 300)] != -5 || !math.IsNaN(float64(got[image.Pt(601, 300)])) {
			t.Errorf("%s: %v, and the place is at %v, %v", name, got, col, row)
		}
	}
	if err := readAll(t, "hills.hgt", data); err == nil || !strings.Contains(err.Error(), "from its name") {
		t.Errorf("renamed: %v", err)
	}
	if err := readAll(t, "N00E000.hgt", data[2:]); !errors.Is(err, errCutOff) {
		t.Errorf("short: %v", err)
	}
}

// The index has one pixel of each file, as GDAL reads and places it.
func TestPublishedFilesAgreeWithGDAL(t *testing.T) {
	dir := testenv.Shared(t, "rasters")
	index, err := os.ReadFile(filepath.Join(dir, "index.csv"))
	if err != nil {
		t.Fatal(err)
	}
	entries, err := csv.NewReader(bytes.NewReader(index)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries[1:] {
		f, err := Open(filepath.Join(dir, entry[0]), "")
		if picture := strings.HasPrefix(entry[0], "not-a-dem"); picture != (err != nil) {
			t.Errorf("%s: %v", entry[0], err)
		}
		if err != nil {
			continue
		}
		var probe [5]float64 // x, y, latitude, longitude, value
		for i := range probe {
			probe[i], _ = strconv.ParseFloat(entry[len(entry)-len(probe)+i], 64)
		}
		if probe[2] == 0 {
			probe[2], probe[3] = probe[1], probe[0]
		}
		col, row := f.Pixel(geo.LatLon{Lat: probe[2], Lon: probe[3]})
		at := image.Pt(int(col), int(row))
		got := pixels(t, f.Full(), image.Rectangle{at, at.Add(image.Pt(1, 1))})[at]
		if got != float32(probe[4]) || math.Hypot(col-float64(at.X)-0.5, row-float64(at.Y)-0.5) > 0.02 {
			t.Errorf("%s: %v at pixel %v, %v; want %v at a centre", entry[0], got, col, row, probe[4])
		}
		f.Close()
	}
}

func fuzz(f *testing.F, name string, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		if err := readAll(t, name, content); err != nil && len(err.Error()) > 1000 {
			t.Errorf("a message of %d bytes", len(err.Error()))
		}
	})
}

func FuzzTIFF(f *testing.F) {
	fuzz(f, "a.tif", handMade(), []byte("MM\x00+\x00\x08\x00\x00\x00\x00\x00\x00\x00\x00\x00\x10"))
}
func FuzzESRI(f *testing.F) { fuzz(f, "a.asc", []byte(inDegrees), gzipped([]byte(inDegrees))) }
func FuzzHGT(f *testing.F)  { fuzz(f, "N00E000.hgt.gz", gzipped(tile()), zipped("N00E000.hgt", tile())) }
