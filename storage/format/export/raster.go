package export

import (
	"math"
	"slices"

	"cgmap/model/geo"
)

// maxRasterCells keeps a picture of measured cells to a few megabytes, on a grid that may be far too
// large to map.
const maxRasterCells = 1 << 20

// rasterGrid is the grid of a picture. Measured cells on a large grid are drawn in square blocks.
func (t *table) rasterGrid() geo.Grid {
	blocks := t.grid
	for side := 2; t.what == Cells && blocks.Len() > maxRasterCells; side++ {
		blocks.CellM, blocks.Cols, blocks.Rows = t.grid.CellM*float64(side), (t.grid.Cols+side-1)/side, (t.grid.Rows+side-1)/side
	}
	return blocks
}

// raster is the power by Grid.Index of rasterGrid, with NaN where there is none. A block has the mean of its cells.
func (t *table) raster() []float32 {
	if t.what == Map {
		return t.Map.PowerDBm
	}
	blocks := t.rasterGrid()
	side := int(math.Round(blocks.CellM / t.grid.CellM))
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
	return values
}
