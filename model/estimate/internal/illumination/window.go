package illumination

import "cgmap/model/geo"

// windowSide bounds the cells that are traced together, and so the memory of one tracer. Paths that
// reflect or bend more than marginM outside a window do not reach it.
const windowSide = 448

// window is a rectangle of one layer's cells, numbered row by row.
type window struct {
	first      geo.Cell // south-west
	cols, rows int
}

// windows cuts a grid into windows of about equal size.
func windows(grid geo.Grid) (all []window) {
	across, up := (grid.Cols-1)/windowSide+1, (grid.Rows-1)/windowSide+1
	for layer := range grid.HeightsM {
		for i := range across * up {
			x, y := i%across, i/across
			first := geo.Cell{Layer: layer, Col: x * grid.Cols / across, Row: y * grid.Rows / up}
			all = append(all, window{first, (x+1)*grid.Cols/across - first.Col, (y+1)*grid.Rows/up - first.Row})
		}
	}
	return all
}

func (w window) widened(grid geo.Grid, cells int) window {
	first := geo.Cell{Layer: w.first.Layer, Col: max(w.first.Col-cells, 0), Row: max(w.first.Row-cells, 0)}
	return window{first, min(w.first.Col+w.cols+cells, grid.Cols) - first.Col, min(w.first.Row+w.rows+cells, grid.Rows) - first.Row}
}

func (w window) len() int { return w.cols * w.rows }

func (w window) cell(i int) geo.Cell {
	return geo.Cell{Layer: w.first.Layer, Col: w.first.Col + i%w.cols, Row: w.first.Row + i/w.cols}
}

func (w window) index(c geo.Cell) int { return (c.Row-w.first.Row)*w.cols + c.Col - w.first.Col }

func (w window) contains(c geo.Cell) bool {
	return c.Col >= w.first.Col && c.Col < w.first.Col+w.cols && c.Row >= w.first.Row && c.Row < w.first.Row+w.rows
}

// box is the ground that it covers.
func (w window) box(cellM float64) (low, high geo.Point) {
	low = geo.Point{X: float64(w.first.Col), Y: float64(w.first.Row)}
	return low.Scale(cellM), low.Add(geo.Point{X: float64(w.cols), Y: float64(w.rows)}).Scale(cellM)
}
