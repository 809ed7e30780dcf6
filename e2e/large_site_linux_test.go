package e2e_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"cgmap/internal/testrig"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/sim/world"
	"cgmap/storage/format/export"
)

// BenchmarkLargeSite runs cgmap fit on 10 km square in cells of 5 m, from 2,000 cells along a drive, into
// three formats. It fails if that takes more than 256 MB. Each core adds to the peak, so it uses two.
func BenchmarkLargeSite(b *testing.B) {
	const mostMB = 256
	dir, settings := largeSite(b)
	const hills, houses = "terrain: {file: terrain.tif}\n", "buildings: {file: houses.geojson}\n"
	for _, c := range []struct{ name, more string }{{"open", ""}, {"hills", hills}, {"hills-and-houses", hills + houses}} {
		b.Run(c.name, func(b *testing.B) {
			if err := os.WriteFile(filepath.Join(dir, "site.yaml"), []byte(settings+c.more), 0o600); err != nil {
				b.Fatal(err)
			}
			program := testrig.Binary(b, "cgmap")
			for b.Loop() {
				fit := exec.CommandContext(b.Context(), program, "fit", "--config", "site.yaml", "-m", "drive.csv", "-o", "map.tif", "-o", "map.png", "-o", "map.csv")
				fit.Dir, fit.Env = dir, append(os.Environ(), "GOMAXPROCS=2")
				if out, err := fit.CombinedOutput(); err != nil {
					b.Fatalf("%v\n%s", err, out)
				}
				usage, _ := fit.ProcessState.SysUsage().(*syscall.Rusage)
				b.ReportMetric((fit.ProcessState.UserTime() + fit.ProcessState.SystemTime()).Seconds(), "cpu-s")
				b.ReportMetric(float64(usage.Maxrss)/1024, "peak-MB")
				if usage.Maxrss > mostMB*1024 {
					b.Errorf("took %d MB, and may take %d", usage.Maxrss/1024, mostMB)
				}
			}
		})
	}
}

// largeSite writes a drive, hills and 4,000 houses to a folder, and returns the settings of its area and mast.
func largeSite(b *testing.B) (dir, settings string) {
	const sideM, cells, houses = 10_000, 2000, 4000
	grid, err := geo.NewGrid(geo.LatLon{Lat: 50, Lon: 10}, sideM, sideM, 5, []float64{2})
	if err != nil {
		b.Fatal(err)
	}
	random, mast := rand.New(rand.NewPCG(1, 1)), geo.Point{X: sideM / 2, Y: sideM / 2, Z: 35}
	drive := bytes.NewBufferString("lat,lon,power_dbm\n")
	for i := range cells {
		turn := 2 * math.Pi * float64(i) / cells
		p := geo.Point{X: 0.5 + 0.3*math.Sin(2*turn), Y: 0.5 + 0.3*math.Sin(3*turn+0.4)}.Scale(sideM)
		at, power := grid.Frame.LatLon(p), -20-30*math.Log10(p.Distance(mast))+6*math.Sin(p.X/140)*math.Cos(p.Y/255)+3*random.NormFloat64()
		fmt.Fprintf(drive, "%.7f,%.7f,%.2f\n", at.Lat, at.Lon, power)
	}
	features := make([]string, houses)
	for i := range features {
		first := geo.Point{X: random.Float64(), Y: random.Float64()}.Scale(sideM)
		var ring []string
		for _, corner := range []geo.Point{{}, {X: 20, Y: 3}, {X: 18, Y: 20}, {X: -2, Y: 17}, {}} {
			at := grid.Frame.LatLon(first.Add(corner))
			ring = append(ring, fmt.Sprintf("[%.7f,%.7f]", at.Lon, at.Lat))
		}
		features[i] = fmt.Sprintf(`{"type":"Feature","properties":{"height":%d},"geometry":{"type":"Polygon","coordinates":[[%s]]}}`, 6+i%20, strings.Join(ring, ","))
	}
	hilly, err := world.Landscape{HillsM: 80}.Place(site.Site{Grid: grid}, 1)
	if err != nil {
		b.Fatal(err)
	}
	var terrain bytes.Buffer
	if err := export.WriteGround(&terrain, hilly.Terrain); err != nil {
		b.Fatal(err)
	}
	dir = b.TempDir()
	for name, content := range map[string][]byte{
		"drive.csv": drive.Bytes(), "terrain.tif": terrain.Bytes(),
		"houses.geojson": []byte(`{"type":"FeatureCollection","features":[` + strings.Join(features, ",") + "]}"),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			b.Fatal(err)
		}
	}
	at := grid.Frame.LatLon(mast)
	return dir, fmt.Sprintf("transmitter: {lat: %.7f, lon: %.7f, height_m: %g, frequency_hz: 2600000000}\n"+
		"area: {south: 50, west: 10, width_m: %d, length_m: %[4]d, cell_m: 5, heights_m: [2]}\n", at.Lat, at.Lon, mast.Z, sideM)
}
