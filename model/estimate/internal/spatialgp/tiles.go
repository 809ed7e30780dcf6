package spatialgp

import (
	"math"

	"cgmap/model/geo"
)

// The map is predicted in square tiles, each from its own choice of measured cells. Tiles
// overlap, and one fades into the next across the overlap, so there are no seams.
const (
	tileCells  = 10
	apronCells = 2
	tileSide   = tileCells + 2*apronCells
)

// neighbours is how many measured cells outside a tile inform it.
const neighbours = 48

// tiling numbers the tiles by layer, then row, then column.
type tiling struct {
	grid       geo.Grid
	cols, rows int
}

func newTiling(grid geo.Grid) tiling {
	return tiling{grid, (grid.Cols + tileCells - 1) / tileCells, (grid.Rows + tileCells - 1) / tileCells}
}

func (t tiling) len() int { return t.cols * t.rows * len(t.grid.HeightsM) }

// corner is the south-west cell of a tile's apron, which may lie outside the grid.
func (t tiling) corner(tile int) geo.Cell {
	return geo.Cell{
		Layer: tile / (t.cols * t.rows),
		Col:   tile%t.cols*tileCells - apronCells,
		Row:   tile/t.cols%t.rows*tileCells - apronCells,
	}
}

// box holds the centres of a tile's cells, apron included, and no others.
func (t tiling) box(tile int) (low, high geo.Point) {
	first, half := t.grid.Centre(t.corner(tile)), t.grid.CellM/2
	return first.Sub(geo.Point{X: half, Y: half}), first.Add(geo.Point{X: tileSide*t.grid.CellM - half, Y: tileSide*t.grid.CellM - half})
}

// cells visits a tile's cells that are in the grid.
func (t tiling) cells(tile int, visit func(c geo.Cell)) {
	corner := t.corner(tile)
	for row := max(corner.Row, 0); row < min(corner.Row+tileSide, t.grid.Rows); row++ {
		for col := max(corner.Col, 0); col < min(corner.Col+tileSide, t.grid.Cols); col++ {
			visit(geo.Cell{Layer: corner.Layer, Col: col, Row: row})
		}
	}
}

// covering visits the tiles that cover a cell, with weights that sum to 1.
func (t tiling) covering(c geo.Cell, visit func(tile int, weight float64)) {
	firstCol, colWeights := fade(c.Col, t.cols)
	firstRow, rowWeights := fade(c.Row, t.rows)
	for i, rowWeight := range rowWeights {
		for j, colWeight := range colWeights {
			if rowWeight*colWeight > 0 {
				visit((c.Layer*t.rows+firstRow+i)*t.cols+firstCol+j, rowWeight*colWeight)
			}
		}
	}
}

// weight is that of a tile at one of its cells.
func (t tiling) weight(tile int, c geo.Cell) float64 {
	firstCol, colWeights := fade(c.Col, t.cols)
	firstRow, rowWeights := fade(c.Row, t.rows)
	return colWeights[tile%t.cols-firstCol] * rowWeights[tile/t.cols%t.rows-firstRow]
}

// parity is from 0 to 3, and differs between any two tiles that overlap.
func (t tiling) parity(tile int) int { return tile%t.cols%2 + tile/t.cols%t.rows%2*2 }

// fade shares a column or row between a tile and the next.
func fade(at, tiles int) (first int, weights [2]float64) {
	first = max(at-apronCells, 0) / tileCells
	if first+1 == tiles {
		return first, [2]float64{1, 0}
	}
	next := math.Max((float64(at-(first+1)*tileCells+apronCells)+0.5)/(2*apronCells), 0)
	return first, [2]float64{1 - next, next}
}
