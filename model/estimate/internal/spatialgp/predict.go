package spatialgp

import (
	"context"
	"math"
	"slices"

	"cgmap/model/estimate/internal/cholesky"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
)

// predictor is one worker's storage.
type predictor struct {
	local
	batch batch
	// cells are a tile's mapped ones.
	cells []tileCell
}

// tileCell sums the hypotheses' first two moments at a cell.
type tileCell struct {
	geo.Cell
	index        int
	mean, square float64
}

// predict refreshes the map under some tiles. Where one overlaps a tile that is not refreshed, it
// fades into the map as it was.
func (f *fit) predict(ctx context.Context, tiles []int, pool work.Pool) error {
	// Tiles of one parity in column and row do not overlap, so they can be added side by side.
	var byParity [4][]int
	refreshed := make([]bool, f.tiling.len())
	for _, tile := range tiles {
		parity := f.tiling.parity(tile)
		byParity[parity], refreshed[tile], f.stale[tile] = append(byParity[parity], tile), true, 0
	}
	for _, tile := range tiles {
		f.tiling.cells(tile, func(c geo.Cell) { f.fadeOut(c, tile, refreshed) })
	}
	workers, done := make([]predictor, pool.Size()), 0
	for _, group := range byParity {
		part := pool
		if pool.Progress != nil {
			part.Progress = func(stage string, i, _ int) { pool.Progress(stage, done+i, len(tiles)) }
		}
		if err := part.Each(ctx, "mapping", len(group), func(worker, i int) error { return f.addTile(&workers[worker], group[i]) }); err != nil {
			return err
		}
		done += len(group)
	}
	return nil
}

// fadeOut takes from a cell the share that the refreshed tiles will give it. It does so for the first of them.
func (f *fit) fadeOut(c geo.Cell, tile int, refreshed []bool) {
	first, kept := -1, 0.0
	f.tiling.covering(c, func(other int, weight float64) {
		if !refreshed[other] {
			kept += weight
		} else if first < 0 {
			first = other
		}
	})
	switch cell := f.tiling.grid.Index(c); {
	case first != tile || !f.mapped(cell):
	case kept == 0:
		f.result.PowerDBm[cell], f.result.SigmaDB[cell] = 0, 0
	default:
		f.result.PowerDBm[cell] *= float32(kept)
		f.result.SigmaDB[cell] *= float32(kept)
	}
}

// addTile mixes the hypotheses over a tile. Their disagreement is part of the variance.
func (f *fit) addTile(w *predictor, tile int) error {
	w.cells = w.cells[:0]
	f.tiling.cells(tile, func(c geo.Cell) {
		if cell := f.tiling.grid.Index(c); f.mapped(cell) {
			w.cells = append(w.cells, tileCell{Cell: c, index: cell})
		}
	})
	if len(w.cells) == 0 {
		return nil
	}
	low, high := f.tiling.box(tile)
	chosen := f.tree.around(low, high, neighbours)
	for _, p := range f.posteriors {
		if err := w.condition(p, f.tree.data, chosen); err != nil {
			return err
		}
		for some := range slices.Chunk(w.cells, cholesky.Width) {
			w.batch.count = len(some)
			for lane := range some {
				p.describe(some[lane].index, &w.batch.points[lane])
			}
			w.predict(&w.batch)
			for lane := range some {
				g := f.measurement(p, w.batch.values[lane])
				some[lane].mean += p.weight * g.mean
				some[lane].square += p.weight * (g.variance + g.mean*g.mean)
			}
		}
	}
	for _, c := range w.cells {
		weight := f.tiling.weight(tile, c.Cell)
		f.result.PowerDBm[c.index] += float32(weight * c.mean)
		f.result.SigmaDB[c.index] += float32(weight * math.Sqrt(c.square-c.mean*c.mean))
	}
	return nil
}

// measurement is the distribution of the level that the survey would measure, given that of a cell's true value.
func (f *fit) measurement(p *posterior, value gaussian) gaussian {
	value.variance += p.variances[Reading] * f.typicalNoise
	return p.floor.measured(value)
}

func (f *fit) mapped(cell int) bool {
	if f.outdoors(cell) {
		return true
	}
	_, measured := slices.BinarySearchFunc(f.tree.data, cell, func(d datum, cell int) int { return d.cell - cell })
	return measured
}

// expected is what the map says of a mapped cell, in the values of one hypothesis.
func (f *fit) expected(p *posterior, cell int) gaussian {
	level, sigma := float64(f.result.PowerDBm[cell]), float64(f.result.SigmaDB[cell])
	deviation := (p.floor.value(level+sigma) - p.floor.value(level-sigma)) / 2
	return gaussian{p.floor.value(level), deviation * deviation}
}
