package field

import (
	"context"
	"math"
	"slices"

	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
)

// predict refreshes some tiles and the map under them.
func (f *fit) predict(ctx context.Context, tiles []int, progress work.Progress) error {
	for done, tile := range tiles {
		if err := progress.Step(ctx, "mapping", done, len(tiles)); err != nil {
			return err
		}
		low, high := f.tiling.box(tile)
		chosen := f.tree.around(low, high, neighbours)
		for _, p := range f.posteriors {
			if err := f.predictTile(p, tile, chosen); err != nil {
				return err
			}
		}
		f.stale[tile] = 0
	}
	for _, tile := range tiles {
		f.tiling.cells(tile, func(c geo.Cell, _ int) { f.blend(c) })
	}
	return nil
}

func (f *fit) predictTile(p *posterior, tile int, chosen []int) error {
	if err := f.scratch.condition(p, f.tree.data, chosen); err != nil {
		return err
	}
	if p.tiles[tile] == nil {
		p.tiles[tile] = make([]estimate, tileSide*tileSide)
	}
	var point Point
	var projected projection
	f.tiling.cells(tile, func(c geo.Cell, place int) {
		if cell := f.tiling.grid.Index(c); f.mapped(cell) {
			p.describe(cell, &point)
			b := f.scratch.predict(&point, &projected)
			p.tiles[tile][place] = estimate{float32(b.mean), float32(b.variance + p.variances[Reading]*f.typicalNoise)}
		}
	})
	return nil
}

func (f *fit) mapped(cell int) bool {
	if f.outdoors(cell) {
		return true
	}
	_, measured := slices.BinarySearchFunc(f.tree.data, cell, func(d datum, cell int) int { return d.cell - cell })
	return measured
}

// belief is one hypothesis's view of a measurement of a mapped cell.
func (f *fit) belief(p *posterior, c geo.Cell) (b belief) {
	f.tiling.covering(c, func(tile, place int, weight float64) {
		e := p.tiles[tile][place]
		b.mean += weight * float64(e.mean)
		b.variance += weight * float64(e.variance)
	})
	return b
}

// blend mixes the hypotheses at a cell. Their disagreement is part of its variance.
func (f *fit) blend(c geo.Cell) {
	cell := f.tiling.grid.Index(c)
	if !f.mapped(cell) {
		return
	}
	mean, square := 0.0, 0.0
	for _, p := range f.posteriors {
		b := f.belief(p, c)
		mean += p.weight * b.mean
		square += p.weight * (b.variance + b.mean*b.mean)
	}
	f.result.PowerDBm[cell], f.result.SigmaDB[cell] = float32(mean), float32(math.Sqrt(square-mean*mean))
}
