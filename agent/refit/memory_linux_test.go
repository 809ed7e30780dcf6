package refit

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/debug"
	"testing"

	"cgmap/model/buildings"
	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/plan"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/storage/store"
)

// BenchmarkPeakMemory compares estimate.PeakBytes with the growth of the resident size, over three
// full fits that are each stored and planned from. It fails if the prediction is too low.
func BenchmarkPeakMemory(b *testing.B) {
	for _, c := range []struct {
		name             string
		sideM            float64
		heightsM         []float64
		houses, measured int
		hillsM           float32
	}{
		{"open", 3000, []float64{2}, 0, 12, 0},
		{"town", 500, []float64{2}, 100, 3000, 0},
		{"layers", 1000, []float64{2, 30, 60, 90}, 25, 12, 0},
		{"driven", 1250, []float64{2}, 4, 40_000, 0},
		{"city", 1500, []float64{2}, 2500, 100, 0},
		{"hills", 1500, []float64{2}, 0, 100, 40},
	} {
		s := town(b, c.sideM, c.heightsM, c.houses)
		if c.hillsM > 0 {
			var err error
			s.Terrain, err = ground.NewRaster(s.Grid.Frame.Origin(), c.sideM/2, 3, 3, []float32{0, 0, 0, 0, c.hillsM, 0, 0, 0, 0})
			check(b, err)
		}
		for _, method := range estimate.Methods(s) {
			b.Run(fmt.Sprintf("%s/%s", c.name, method), func(b *testing.B) {
				var peak int64
				for b.Loop() {
					peak = max(peak, peakOfFits(b, method, s, c.measured))
				}
				predicted := estimate.PeakBytes(method, s, c.measured)
				b.ReportMetric(float64(peak)/megabyte, "peak-MB")
				b.ReportMetric(float64(predicted)/megabyte, "predicted-MB")
				if peak > predicted {
					b.Errorf("took %d MB, and %d were predicted", peak/megabyte, predicted/megabyte)
				}
			})
		}
	}
}

func peakOfFits(b *testing.B, method estimate.Method, s site.Site, measured int) int64 {
	const fits = 3
	db, err := store.Open(filepath.Join(b.TempDir(), "survey.db"), store.Options{})
	check(b, err)
	defer db.Close()
	stored, err := db.Begin(store.Description{Name: "peak", Site: s})
	check(b, err)
	debug.FreeOSMemory()
	if err := os.WriteFile("/proc/self/clear_refs", []byte("5"), 0); err != nil {
		b.Skipf("the peak resident size cannot be reset: %v", err)
	}
	before, _ := numberAfter(os.DirFS("/"), "proc/self/status", "VmRSS:")

	planner, err := plan.New(s, plan.Rules{})
	check(b, err)
	ctx, stop := context.WithCancel(b.Context())
	defer stop()
	random := rand.New(rand.NewPCG(1, 1))
	var loop *Loop
	loop, err = New(s, Options{
		Method: method, CPUShare: 1, Log: slog.New(slog.NewTextHandler(b.Output(), nil)),
		Cells: func() ([]radiomap.Observation, error) { return noisyCells(s, measured, random), nil },
		Save:  func(m *radiomap.Map, _ bool) error { return stored.SaveMap(m, 0) },
		Then: func(ctx context.Context, f Fit) {
			_, err := planner.Next(ctx, plan.Knowledge{Measured: f.Cells, Map: f.Map}, geo.Point{X: 1, Y: 1, Z: 2}, plan.DefaultSuggestions)
			check(b, err)
			loop.Changed()
			if loop.State().Fits == fits {
				stop()
			}
		},
	})
	check(b, err)
	loop.Run(ctx)
	peak, _ := numberAfter(os.DirFS("/"), "proc/self/status", "VmHWM:")
	return (peak - before) << 10
}

// town has a mast in the middle, and houses in rows.
func town(tb testing.TB, sideM float64, heightsM []float64, houses int) site.Site {
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, sideM, sideM, 5, heightsM)
	check(tb, err)
	at := func(x, y float64) geo.LatLon { return grid.Frame.LatLon(geo.Point{X: x, Y: y}) }
	s := site.Site{Grid: grid, Transmitter: &site.Transmitter{Position: at(sideM/2, sideM/2), HeightM: 25, Frequency: 2.6e9}}
	across := int(math.Sqrt(float64(houses)))
	for i := range houses {
		const widthM = 14
		x, y := sideM*float64(i%across)/float64(across)+10, sideM*float64(i/across)/float64(across)+10
		outline := []geo.LatLon{at(x, y), at(x+widthM, y), at(x+widthM, y+widthM), at(x, y+widthM)}
		s.Footprints = append(s.Footprints, buildings.Footprint{Rings: [][]geo.LatLon{outline}, HeightM: float64(8 + i%13), HeightKnown: true})
	}
	return s
}

func noisyCells(s site.Site, count int, random *rand.Rand) []radiomap.Observation {
	cells := make([]radiomap.Observation, count)
	for i := range cells {
		cell := s.Grid.Cell(int((float64(i) + 0.37) * float64(s.Grid.Len()) / float64(count)))
		distanceM := s.Grid.Centre(cell).Distance(s.Transmitter.In(s.Grid.Frame))
		cells[i] = radiomap.Observation{Cell: cell, Power: units.DBm(-20 - 25*math.Log10(distanceM) + 4*random.NormFloat64()), Samples: 10, Looks: 10}
	}
	return cells
}
