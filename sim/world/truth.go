package world

import (
	"context"
	"math"
	"runtime"
	"sync"

	"cgmap/model/geo"
	"cgmap/model/units"
	"cgmap/sim/internal/raytrace"
)

// Truth is the spatial mean of the faded power over the outdoor part of each cell, by Grid.Index.
// It is NaN where the cell's centre is indoors. Each call computes it anew, on all cores.
func (w *World) Truth() []units.DBm {
	truth, _ := w.TraceTruth(context.Background(), func(string, int, int) {}) // only the context can fail it
	return truth
}

// TraceTruth is Truth for a large site: it can be cancelled, and reports its progress.
func (w *World) TraceTruth(ctx context.Context, progress func(stage string, done, total int)) ([]units.DBm, error) {
	truth := make([]units.DBm, w.Site.Grid.Len())
	workers := runtime.GOMAXPROCS(0)
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			for i := worker; i < len(truth) && ctx.Err() == nil; i += workers {
				if worker == 0 {
					progress("tracing", i, len(truth))
				}
				truth[i] = w.CellTruth(w.Site.Grid.Cell(i))
			}
		})
	}
	group.Wait()
	return truth, ctx.Err()
}

// CellTruth is one cell of Truth.
func (w *World) CellTruth(c geo.Cell) units.DBm {
	centre := w.Site.Grid.Centre(c)
	if w.Buildings.Indoors(centre) {
		return units.DBm(math.NaN())
	}
	// Patches about as wide as a diffracted shadow's edge will do for most cells. But a beam that
	// covers just a sliver can carry most of a cell's power, and that takes a closer look.
	const patchM, maxReach, sliverRatio = 2, 4, 5
	cellM := w.Site.Grid.CellM
	reach := min(math.Ceil((cellM/patchM-1)/2), maxReach)
	mean, peak := w.patchMean(centre, reach)
	paths := make([]raytrace.Path, 0, 16)
	for _, corner := range []geo.Point{{X: -1, Y: -1}, {X: -1, Y: 1}, {X: 1, Y: -1}, {X: 1, Y: 1}} {
		if p := centre.Add(corner.Scale(0.48 * cellM)); !w.Buildings.Indoors(p) {
			peak = max(peak, w.tracer.MeanPower(w.tracer.SpecularPaths(paths, p), patchM))
		}
	}
	if peak > sliverRatio*mean {
		mean, _ = w.patchMean(centre, 2*reach+1)
	}
	return (w.eirp * units.MilliWatt(mean)).DBm()
}

// patchMean splits a cell into equal squares, reach on each side of the central one, and gives
// the mean and the peak of the power gains of those outdoors.
func (w *World) patchMean(centre geo.Point, reach float64) (mean, peak float64) {
	sideM := w.Site.Grid.CellM / (2*reach + 1)
	paths := make([]raytrace.Path, 0, 64)
	var sum, patches float64
	for row := -reach; row <= reach; row++ {
		for col := -reach; col <= reach; col++ {
			if p := centre.Add(geo.Point{X: col * sideM, Y: row * sideM}); !w.Buildings.Indoors(p) {
				paths = w.tracer.Paths(paths, p)
				power := w.tracer.MeanPower(paths, sideM)
				sum, peak, patches = sum+power, max(peak, power), patches+1
			}
		}
	}
	return sum / patches, peak
}

// PartlyIndoors reports whether a building takes up any of the cell at its layer's height.
func (w *World) PartlyIndoors(c geo.Cell) bool {
	grid := w.Site.Grid
	centre := grid.Centre(c)
	if w.Buildings.Indoors(centre) {
		return true
	}
	half := geo.Point{X: grid.CellM / 2, Y: grid.CellM / 2}
	for _, i := range w.Buildings.WallsNear(nil, centre.Sub(half), centre.Add(half)) {
		wall := w.Buildings.Walls[i]
		a, b, normal := wall.A.Sub(centre), wall.B.Sub(centre), wall.Normal()
		// A segment meets a square unless an axis or its own normal separates them.
		if wall.HeightM > centre.Z &&
			min(a.X, b.X) < half.X && max(a.X, b.X) > -half.X && min(a.Y, b.Y) < half.Y && max(a.Y, b.Y) > -half.Y &&
			math.Abs(normal.Dot(a)) < half.X*(math.Abs(normal.X)+math.Abs(normal.Y)) {
			return true
		}
	}
	return false
}
