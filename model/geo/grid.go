package geo

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// MaxVehicleHeightM is the highest layer that is driven rather than flown.
const MaxVehicleHeightM = 5

// Limits on a grid, far above what one survey covers.
const (
	MaxCells  = 16_000_000 // over all layers
	MaxLayers = 64
	// Beyond this latitude a degree of longitude changes too fast for a flat frame.
	maxLatitudeDeg = 85
)

// Cell names one square of one layer. Columns run east and rows north.
type Cell struct {
	Layer, Col, Row int
}

// Grid is a stack of equal layers of square cells. Make one with NewGrid, and do not change it.
type Grid struct {
	Frame      Frame
	CellM      float64
	Cols, Rows int
	HeightsM   []float64 // above ground, ascending, one per layer
}

// NewGrid covers at least widthM east and lengthM north of southWest. It sorts the heights.
func NewGrid(southWest LatLon, widthM, lengthM, cellM float64, heightsM []float64) (Grid, error) {
	if !southWest.Valid() || math.Abs(southWest.Lat) > maxLatitudeDeg {
		return Grid{}, fmt.Errorf("the grid's corner %g, %g must lie within %d° of the equator and 180° of Greenwich",
			southWest.Lat, southWest.Lon, maxLatitudeDeg)
	}
	if !(widthM > 0 && lengthM > 0 && cellM > 0) || math.IsInf(cellM, 0) {
		return Grid{}, errors.New("the grid's width, length and cell size must be above 0 m")
	}
	heights := slices.Sorted(slices.Values(heightsM))
	if len(heights) == 0 || len(heights) > MaxLayers {
		return Grid{}, fmt.Errorf("the grid has %d heights; it needs 1 to %d", len(heights), MaxLayers)
	}
	for i, h := range heights {
		if !(h >= 0) || math.IsInf(h, 0) || (i > 0 && h == heights[i-1]) {
			return Grid{}, fmt.Errorf("the grid's heights must be distinct and not below the ground, but one is %g m", h)
		}
	}
	const rounding = 1e-6 // so that 0.3 m in cells of 0.1 m is three cells
	cols, rows := max(1, math.Ceil(widthM/cellM-rounding)), max(1, math.Ceil(lengthM/cellM-rounding))
	if cells := cols * rows * float64(len(heights)); cells > MaxCells {
		return Grid{}, fmt.Errorf("the grid has %.0f cells, over the limit of %d: use larger cells or a smaller area", cells, MaxCells)
	}
	return Grid{Frame: NewFrame(southWest), CellM: cellM, Cols: int(cols), Rows: int(rows), HeightsM: heights}, nil
}

// WidthM is the grid's extent to the east.
func (g Grid) WidthM() float64 { return float64(g.Cols) * g.CellM }

// LengthM is the grid's extent to the north.
func (g Grid) LengthM() float64 { return float64(g.Rows) * g.CellM }

// Len is the number of cells in all layers.
func (g Grid) Len() int { return g.Cols * g.Rows * len(g.HeightsM) }

// Contains reports whether c is one of the grid's cells.
func (g Grid) Contains(c Cell) bool {
	return c.Layer >= 0 && c.Layer < len(g.HeightsM) && c.Col >= 0 && c.Col < g.Cols && c.Row >= 0 && c.Row < g.Rows
}

// Index numbers the cells from 0 to Len()−1: by layer, then row, then column.
func (g Grid) Index(c Cell) int { return (c.Layer*g.Rows+c.Row)*g.Cols + c.Col }

// Cell is the inverse of Index.
func (g Grid) Cell(index int) Cell {
	return Cell{Layer: index / (g.Cols * g.Rows), Col: index % g.Cols, Row: index / g.Cols % g.Rows}
}

// Centre is the middle of c, at its layer's height.
func (g Grid) Centre(c Cell) Point {
	return Point{X: (float64(c.Col) + 0.5) * g.CellM, Y: (float64(c.Row) + 0.5) * g.CellM, Z: g.HeightsM[c.Layer]}
}

// Locate finds the cell under p in the layer nearest to p's height. It reports false outside the area.
func (g Grid) Locate(p Point) (Cell, bool) {
	col, row := math.Floor(p.X/g.CellM), math.Floor(p.Y/g.CellM)
	if !(col >= 0 && col < float64(g.Cols) && row >= 0 && row < float64(g.Rows)) {
		return Cell{}, false
	}
	c := Cell{Col: int(col), Row: int(row)}
	for layer, h := range g.HeightsM {
		if math.Abs(h-p.Z) < math.Abs(g.HeightsM[c.Layer]-p.Z) {
			c.Layer = layer
		}
	}
	return c, true
}

// Equal reports whether the two grids have the same cells in the same places.
func (g Grid) Equal(o Grid) bool {
	return g.Frame.origin == o.Frame.origin && g.CellM == o.CellM && g.Cols == o.Cols && g.Rows == o.Rows &&
		slices.Equal(g.HeightsM, o.HeightsM)
}
