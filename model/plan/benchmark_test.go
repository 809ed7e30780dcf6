package plan_test

import (
	"math/rand/v2"
	"syscall"
	"testing"
	"time"

	"cgmap/model/plan"
	"cgmap/model/radiomap"
	"cgmap/sim/world"
)

func cpuTime(b *testing.B, work func() error) time.Duration {
	var before, after syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &before)
	if err := work(); err != nil {
		b.Fatal(err)
	}
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &after)
	return time.Duration(after.Utime.Nano() + after.Stime.Nano() - before.Utime.Nano() - before.Stime.Nano())
}

// BenchmarkTwentyStops reports the CPU time of a whole plan on the paper's scene, with the cold fit
// that it starts with, as a multiple of a cold fit of 20 cells.
func BenchmarkTwentyStops(b *testing.B) {
	for _, c := range []struct {
		name     string
		heightM  float64
		measured int
	}{{"ground/unmeasured", 1.5, 0}, {"ground/measured", 1.5, 20}, {"flight/measured", 12, 20}} {
		b.Run(c.name, func(b *testing.B) {
			s := world.PaperSite(1, c.heightM)
			w, err := world.New(s, 1)
			if err != nil {
				b.Fatal(err)
			}
			var cells []radiomap.Observation
			for _, index := range rand.New(rand.NewPCG(1, 1)).Perm(s.Grid.Len()) {
				if cell := s.Grid.Cell(index); len(cells) < 20 && !w.PartlyIndoors(cell) {
					cells = append(cells, radiomap.Observation{Cell: cell, Power: w.CellTruth(cell)})
				}
			}
			var fitting, planning time.Duration
			for b.Loop() {
				fitting += cpuTime(b, func() error {
					_, err := plan.Learn(b.Context(), s, cells, nil)
					return err
				})
				planning += cpuTime(b, func() error {
					k, err := plan.Learn(b.Context(), s, cells[:c.measured], nil)
					if err != nil {
						return err
					}
					planner, err := plan.New(s, plan.Rules{ClearanceM: plan.DefaultClearanceM})
					if err == nil {
						_, err = planner.Points(b.Context(), k, 20, plan.Trip{})
					}
					return err
				})
			}
			b.ReportMetric(planning.Seconds()*1000/float64(b.N), "plan-cpu-ms")
			b.ReportMetric(planning.Seconds()/fitting.Seconds(), "cold-fits")
		})
	}
}
