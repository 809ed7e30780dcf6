package refit

import (
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
	"time"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

// BenchmarkTenTimesTheTransmitters compares the processor time to grid, store and map one drive. It also
// checks that what the loop keeps between fits is within what it holds of the budget.
func BenchmarkTenTimesTheTransmitters(b *testing.B) {
	const few, mostRatio = 4, 12
	for b.Loop() {
		small, large := timeNetwork(b, few), timeNetwork(b, 10*few)
		ratio := large.Seconds() / small.Seconds()
		b.ReportMetric(small.Seconds(), "few-CPU-s")
		b.ReportMetric(large.Seconds(), "many-CPU-s")
		b.ReportMetric(ratio, "ratio")
		if ratio > mostRatio {
			b.Errorf("ten times the transmitters took %.1f times as long", ratio)
		}
	}
}

func timeNetwork(b *testing.B, transmitters int) time.Duration {
	s := town(b, 1000, []float64{2}, 300)
	grid, err := geo.NewGrid(s.Grid.Frame.Origin(), 1000, 1000, 10, s.Grid.HeightsM)
	check(b, err)
	s.Grid, s.Transmitter, s.Network, s.Level = grid, nil, &site.Network{}, units.Calibrated
	random := rand.New(rand.NewPCG(1, 1))
	for i := range transmitters {
		// Every four have the same mix of easy and hard places.
		at := geo.Point{X: float64(200+500*(i%2)) + 100*random.Float64(), Y: float64(150+400*(i/2%2)) + 100*random.Float64()}
		s.Network.Listed = append(s.Network.Listed, site.Listing{ID: fmt.Sprint(i), Position: new(grid.Frame.LatLon(at)), HeightM: new(25.0), Frequency: 2.6e9})
	}
	db, err := store.Open(filepath.Join(b.TempDir(), "survey.db"), store.Options{})
	check(b, err)
	defer db.Close()
	stored, err := db.Begin(store.Description{Name: "scaling", Site: s})
	check(b, err)
	loop, err := ForSurvey(stored, Options{CPUShare: 1, Threshold: 0.5, Log: slog.New(slog.NewTextHandler(b.Output(), nil))})
	check(b, err)
	limitGarbage(garbagePercent)

	gridder, began, drivenM := survey.NewSiteGridder(s, survey.Rules{}, survey.DefaultLimits()), processorTime(b), 0
	for _, untilM := range []int{100, 500, 2000, 2100, 2200, 2300, 6000, 6100, 6200, 6300} {
		for ; drivenM < untilM; drivenM++ {
			p := geo.Point{X: 0.5 + float64(drivenM%1000), Y: float64(40 + drivenM/1000*140), Z: 2}
			for i, t := range s.Network.Listed {
				distanceM := grid.Frame.Local(*t.Position, *t.HeightM).Distance(p)
				power := -10 - 32*math.Log10(distanceM) + 6*math.Sin(p.X/23+float64(i))*math.Cos(p.Y/31) + 3*random.NormFloat64()
				gridder.Add(survey.Sample{Position: grid.Frame.LatLon(p), Power: units.DBm(power), OnTrack: true, Source: survey.Source{Transmitter: t.ID}})
			}
		}
		check(b, stored.Commit(store.Batch{Members: gridder.TakeChanged()}))
		for loop.round(b.Context(), true); loop.relearning >= relearningInRound; {
			loop.round(b.Context(), false)
		}
	}
	spent := processorTime(b) - began
	check(b, loop.State().Err)

	var reserved int64
	for _, j := range loop.jobs {
		reserved += j.reserved
	}
	warm := liveBytes()
	loop.yield()
	if kept := withGarbage(warm - liveBytes()); kept > reserved {
		b.Errorf("%d transmitters keep %d bytes, and %d are reserved", transmitters, kept, reserved)
	}
	runtime.KeepAlive(loop)
	return spent
}

func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func liveBytes() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
