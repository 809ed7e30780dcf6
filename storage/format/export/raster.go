package export

import (
	"math"
	"slices"

	"cgmap/model/geo"
)

// maxRasterCells keeps a picture of measured cells to a few megabytes, on a grid that may be far too
// large to map.
const maxRasterCells = 1 << 20

// raster is the power for a picture, by Grid.Index of the grid that it returns, with NaN where there
// is none. Measured cells on a large grid are drawn in square blocks, each the mean of those in it.
func (t *table) raster() (geo.Grid, []float32) {
	if t.what == Map {
		return t.grid, t.Map.PowerDBm
	}
	blocks, side := t.grid, 1
	for blocks.Len() > maxRasterCells {
		side++
		blocks.CellM, blocks.Cols, blocks.Rows = t.grid.CellM*float64(side), (t.grid.Cols+side-1)/side, (t.grid.Rows+side-1)/side
	}
	sums, counts := map[int]float64{}, map[int]float64{}
	for i := range t.indices() {
		c := t.grid.Cell(i)
		block := blocks.Index(geo.Cell{Layer: c.Layer, Col: c.Col / side, Row: c.Row / side})
		sums[block] += t.power(i)
		counts[block]++
	}
	values := slices.Repeat([]float32{float32(math.NaN())}, blocks.Len())
	for block, sum := range sums {
		values[block] = float32(sum / counts[block])
	}
	return blocks, values
}
