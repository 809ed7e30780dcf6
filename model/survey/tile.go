package survey

import (
	"cmp"
	"slices"

	"cgmap/model/geo"
)

// TileSide is the number of cells along each side of a tile.
const TileSide = 16

// Tile names a square of cells in one layer: the unit that is stored and sent. X runs east and Y
// north. Tiles at the grid's north and east edges may be cut short.
type Tile struct {
	Layer, X, Y int
}

// TileOf is the tile that holds c.
func TileOf(c geo.Cell) Tile { return Tile{Layer: c.Layer, X: c.Col / TileSide, Y: c.Row / TileSide} }

// Corner is the tile's south-west cell.
func (t Tile) Corner() geo.Cell {
	return geo.Cell{Layer: t.Layer, Col: t.X * TileSide, Row: t.Y * TileSide}
}

// Size is the number of columns and rows that one of the grid's tiles has.
func (t Tile) Size(grid geo.Grid) (cols, rows int) {
	corner := t.Corner()
	return min(TileSide, grid.Cols-corner.Col), min(TileSide, grid.Rows-corner.Row)
}

// Cells lists the cells of one of the grid's tiles, row by row from the south-west.
func (t Tile) Cells(grid geo.Grid) []geo.Cell {
	corner := t.Corner()
	cols, rows := t.Size(grid)
	cells := make([]geo.Cell, 0, cols*rows)
	for row := range rows {
		for col := range cols {
			cells = append(cells, geo.Cell{Layer: t.Layer, Col: corner.Col + col, Row: corner.Row + row})
		}
	}
	return cells
}

// In reports whether t is one of the grid's tiles.
func (t Tile) In(grid geo.Grid) bool {
	return t.X >= 0 && t.X <= (grid.Cols-1)/TileSide && t.Y >= 0 && t.Y <= (grid.Rows-1)/TileSide &&
		t.Layer >= 0 && t.Layer < len(grid.HeightsM)
}

// Tiles lists the grid's tiles by layer, then from south to north, then from west to east.
func Tiles(grid geo.Grid) []Tile {
	var tiles []Tile
	for layer := range grid.HeightsM {
		for y := 0; y*TileSide < grid.Rows; y++ {
			for x := 0; x*TileSide < grid.Cols; x++ {
				tiles = append(tiles, Tile{Layer: layer, X: x, Y: y})
			}
		}
	}
	return tiles
}

// SortCells puts cells in the order of Grid.Index.
func SortCells(cells []CellStats) {
	slices.SortFunc(cells, func(a, b CellStats) int {
		return cmp.Or(a.Cell.Layer-b.Cell.Layer, a.Cell.Row-b.Cell.Row, a.Cell.Col-b.Cell.Col)
	})
}
