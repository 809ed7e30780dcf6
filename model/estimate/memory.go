package estimate

import (
	"cmp"

	"cgmap/model/estimate/internal/terrain"
	"cgmap/model/site"
)

// memoryUse is the most that some work holds at once, in bytes for each thing that it grows with.
type memoryUse struct {
	cell     float64 // of the grid, in all layers
	wall     float64
	measured float64
	learned  float64 // for each measured cell up to mostLearned
}

// mostLearned is how many measured cells the covariance is learned from, in dense blocks.
const mostLearned = 2048

// PeakBytes predicts by how much a process grows when it keeps a site's map up to date: the fit, the
// map before it, the copies that storing makes, and the planner. An empty method means the site's
// default. It errs on the high side, and does no heavy work. BenchmarkPeakMemory in agent/refit
// compares it with the resident size.
func PeakBytes(method Method, s site.Site, measuredCells int) int64 {
	const (
		fixed = 4 << 20
		// Go's collector lets the heap grow to twice what is in use.
		collectorFactor = 2
	)
	// Two maps of 8 bytes a cell, the stored form and its pages, and the planner's index of the cells.
	common := memoryUse{cell: 30, wall: 300, measured: 250}
	live := fixed + common.bytes(s, measuredCells) + memoryOf(cmp.Or(method, Methods(s)[0]), s).bytes(s, measuredCells) + routingBytes(s)
	return int64(collectorFactor * live)
}

// KeptBytes predicts the memory that an Estimator holds after Shrink, without any garbage.
func KeptBytes(method Method, s site.Site, measuredCells int) int64 {
	const fixed, datum, reading = 16 << 10, 28, 16
	use := memoryUse{cell: workingMapBytes + 1, measured: datum + reading}
	switch method = cmp.Or(method, Methods(s)[0]); method {
	case Scatterer:
		const hypotheses, revision = 3, 64 << 10
		use = memoryUse{cell: workingMapBytes + illuminationBytes(s) + terrainBytes(s), wall: 200, measured: datum + hypotheses*reading}
		return fixed + revision + int64(use.bytes(s, measuredCells))
	case Paper, KPSM, ISSM:
		use = memoryOf(method, s)
		use.wall = 300
	case Kriging, KrigingTrend:
	}
	return fixed + int64(use.bytes(s, measuredCells))
}

const workingMapBytes = 8

func illuminationBytes(s site.Site) float64 {
	if len(s.Footprints) == 0 {
		return 0
	}
	return 36
}

func hasGround(s site.Site) bool { return s.Terrain != nil || s.Vegetation != nil }

// terrainBytes is for the losses by hills and trees, of which a large grid has fewer than cells.
func terrainBytes(s site.Site) float64 {
	if !hasGround(s) {
		return 0
	}
	const pathBytes = 8
	return pathBytes * min(terrain.MostPaths/float64(s.Grid.Cols*s.Grid.Rows), 1)
}

func memoryOf(method Method, s site.Site) memoryUse {
	switch method {
	case Scatterer:
		// Tracing needs some bytes for each cell of one window. A site that small may also have its
		// corrections traced, while the stated site and the best so far are kept.
		const tracing, windowCells, tracings = 90, 200_000, 3
		use := memoryUse{cell: workingMapBytes + illuminationBytes(s) + terrainBytes(s), wall: 700, measured: 500, learned: 6000}
		if len(s.Footprints) > 0 {
			use.cell += (tracing + tracings*illuminationBytes(s)) * min(windowCells/float64(s.Grid.Len()), 1)
		}
		return use
	case Paper, KPSM, ISSM:
		// Each of the largest buildings has a bit for every cell, and terms for the measured ones that it sees.
		const mostSources = 100
		sources := float64(1 + min(len(s.Footprints), mostSources))
		return memoryUse{cell: sources / 8, measured: 300 + 60*sources}
	default:
		return memoryUse{cell: workingMapBytes + 1, measured: 400, learned: 3500}
	}
}

func (u memoryUse) bytes(s site.Site, measuredCells int) float64 {
	walls := 0
	for _, footprint := range s.Footprints {
		for _, ring := range footprint.Rings {
			walls += len(ring)
		}
	}
	measured := min(measuredCells, s.Grid.Len())
	return u.cell*float64(s.Grid.Len()) + u.wall*float64(walls) + u.measured*float64(measured) + u.learned*float64(min(measured, mostLearned))
}

// routingBytes is the planner's: each layer has a lattice to find ways on, and blocks to value.
func routingBytes(s site.Site) float64 {
	const nodeM2, mostNodes, nodeBytes, mostBlocks, blockBytes = 6.25, 250_000, 16, 10_000, 24
	nodes := min(s.Grid.WidthM()*s.Grid.LengthM()/nodeM2, mostNodes)
	blocks := min(s.Grid.Cols*s.Grid.Rows, mostBlocks)
	bytes := float64(len(s.Grid.HeightsM)) * (nodeBytes*nodes + blockBytes*float64(blocks))
	if hasGround(s) {
		const heightBytes = 16 // the tops of the ground and the trees, and two copies while they are worked out
		bytes += heightBytes * nodes
	}
	return bytes
}
