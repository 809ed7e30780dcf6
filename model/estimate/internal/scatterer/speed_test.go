//go:build linux

package scatterer

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// The benchmarks report processor time, which a busy machine disturbs far less than the clock's.

func usage() syscall.Rusage {
	var u syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &u) // cannot fail with these arguments
	return u
}

func cpuSeconds(work func()) float64 {
	before := usage()
	work()
	after := usage()
	return float64(after.Utime.Nano()+after.Stime.Nano()-before.Utime.Nano()-before.Stime.Nano()) / 1e9
}

// peerSeconds is the median time that scikit-learn takes to refit and map the same scene.
func peerSeconds(b *testing.B, cells int) float64 {
	b.Helper()
	const script = `
import statistics, sys, time, kriging_peer as peer, numpy, score
scene = score.Scene(peer.SCENES / "drive-e")
axis = numpy.arange(2.5, 500, 5)
grid, seconds = numpy.stack(numpy.meshgrid(axis, axis), -1).reshape(-1, 2), []
for seed in range(3):
    measured, start = scene.draw(sys.argv[1], seed), time.process_time()
    peer.krige(scene, measured, False, grid)
    seconds.append(time.process_time() - start)
print(statistics.median(seconds))`
	command := exec.CommandContext(b.Context(), "/usr/bin/python3", "-B", "-c", script, strconv.Itoa(cells))
	command.Dir = testenv.Shared(b, "")
	out, err := command.Output()
	if err != nil {
		b.Skipf("the comparison needs Debian's python3-sklearn: %v", err)
	}
	return must(strconv.ParseFloat(strings.TrimSpace(string(out)), 64))
}

func BenchmarkColdFit(b *testing.B) {
	s := public(b, "drive-e")[0]
	shown, _ := s.draw(1000, 0)
	seconds := cpuSeconds(func() {
		for b.Loop() {
			s.fitter(b, Omissions{})(shown)
		}
	}) / float64(b.N)
	b.ReportMetric(seconds, "cpu-s")
	b.ReportMetric(seconds/peerSeconds(b, 1000), "of-sklearn")
}

// BenchmarkNewCell adds cells one at a time through a whole cycle, so one full refit is in the mean.
func BenchmarkNewCell(b *testing.B) {
	s := public(b, "drive-e")[0]
	for _, around := range []int{200, 1000} {
		b.Run(fmt.Sprint(around), func(b *testing.B) {
			first := around * 8 / 9
			last := first + first/4 + 1
			shown, held := s.draw(last, 0)
			var seconds, lag float64
			for b.Loop() {
				e, cold := New(s.site, work.Pool{}), s.fitter(b, Omissions{})
				m := must(e.Fit(b.Context(), s.ordered(shown[:first])))
				for count := first + 1; count <= last; count++ {
					cells := s.ordered(shown[:count])
					seconds += cpuSeconds(func() { m = must(e.Fit(b.Context(), cells)) })
					if count == around || count == last-1 {
						lag = max(lag, rmse(m, held)-rmse(cold(cells), held))
					}
				}
			}
			seconds /= float64(b.N * (last - first))
			b.ReportMetric(1000*seconds, "cpu-ms/cell")
			b.ReportMetric(lag, "dB-behind-cold")
			b.ReportMetric(seconds/peerSeconds(b, around), "of-sklearn")
		})
	}
}

// city has, per square kilometre, 500 buildings and 5,000 cells measured along streets.
func city(sideM float64) scene {
	rng, grid := rand.New(rand.NewPCG(1, 1)), must(geo.NewGrid(geo.LatLon{Lat: 50}, sideM, sideM, 5, []float64{1.5}))
	plots := int(math.Ceil(math.Sqrt(500) * sideM / 1000))
	plotM, mast := sideM/float64(plots), geo.Point{X: sideM / 2, Y: sideM / 2, Z: 35}
	s := scene{site: site.Site{Grid: grid, Transmitter: &site.Transmitter{Position: grid.Frame.LatLon(mast), HeightM: mast.Z, Frequency: 2.6e9}}}
	for _, plot := range rng.Perm(plots * plots)[:int(math.Round(500*sideM*sideM/1e6))] {
		centre, turn := geo.Point{X: float64(plot%plots) + 0.5, Y: float64(plot/plots) + 0.5}.Scale(plotM), rng.Float64()
		var ring []geo.LatLon
		for corner := range 6 {
			east, north := math.Sincos(turn + float64(corner)*math.Pi/3)
			ring = append(ring, grid.Frame.LatLon(centre.Add(geo.Point{X: east, Y: north}.Scale(12+6*rng.Float64()))))
		}
		s.site.Footprints = append(s.site.Footprints, buildings.Footprint{Rings: [][]geo.LatLon{ring}, HeightM: 6 + 20*rng.Float64()})
	}
	for i := range grid.Len() {
		at := grid.Centre(grid.Cell(i))
		if math.Mod(at.X, plotM) < grid.CellM || math.Mod(at.Y, plotM) < grid.CellM {
			power := -20 - 30*math.Log10(at.Distance(mast)) + 6*math.Sin(at.X/40)*math.Cos(at.Y/55) + 3*rng.NormFloat64()
			s.truth = append(s.truth, radiomap.Observation{Cell: grid.Cell(i), Power: units.DBm(power), Looks: 10})
		}
	}
	s.truth, _ = s.draw(int(math.Round(5000*sideM*sideM/1e6)), 0)
	return s
}

// BenchmarkCity fits 2 km square, and a tenth of that.
func BenchmarkCity(b *testing.B) {
	small, large := city(2000/math.Sqrt(10)), city(2000)
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) // resets the peak; without it the figure is only too high
	var smallSeconds, largeSeconds []float64
	for b.Loop() {
		smallSeconds = append(smallSeconds, cpuSeconds(func() { small.fitter(b, Omissions{})(small.truth) }))
		largeSeconds = append(largeSeconds, cpuSeconds(func() { large.fitter(b, Omissions{})(large.truth) }))
	}
	_, peak, _ := strings.Cut(string(must(os.ReadFile("/proc/self/status"))), "VmHWM:")
	b.ReportMetric(must(strconv.ParseFloat(strings.Fields(peak)[0], 64))/1024, "peak-MB")
	b.ReportMetric(slices.Min(largeSeconds), "cpu-s")
	b.ReportMetric(slices.Min(largeSeconds)/slices.Min(smallSeconds), "times-a-tenth")
}

// BenchmarkLocate compares finding a transmitter of unknown position with a cold fit of the same cells
// about the known one. It fails if that costs more than ten of those.
func BenchmarkLocate(b *testing.B) {
	const most, scenes = 10, 4
	for _, count := range []int{20, 100} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			var locating, fitting float64
			for b.Loop() {
				for _, s := range public(b, "urban-*")[:scenes] {
					shown, _ := s.draw(count, 0)
					unplaced := s.site
					unplaced.Transmitter = nil
					fitting += cpuSeconds(func() { s.fitter(b, Omissions{})(shown) })
					locating += cpuSeconds(func() { must(New(unplaced, work.Pool{}).FitModel(b.Context(), s.ordered(shown))) })
				}
			}
			b.ReportMetric(locating/float64(scenes*b.N), "cpu-s")
			b.ReportMetric(locating/fitting, "cold-fits")
			if locating > most*fitting {
				b.Errorf("locating costs %.1f cold fits, and may cost %d", locating/fitting, most)
			}
		})
	}
}
