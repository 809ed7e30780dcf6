// Package coverage judges what share of an area a map puts at or above a level, and how sure that is.
package coverage

import (
	"cmp"
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/geo"
)

// Area is the part of one layer of a grid that is judged.
type Area struct {
	Grid  geo.Grid
	Layer int
	// Cells are the indices of those whose centre is in it, indoors or not, in ascending order.
	Cells []int
	// BeyondGrid is the share of the polygons that lies outside the grid.
	BeyondGrid float64
}

// NewArea is the whole layer or, if there are polygons, the cells whose centre lies in any of them.
// Each polygon is an outline, then its holes.
func NewArea(grid geo.Grid, layer int, polygons [][][]geo.LatLon) Area {
	a := Area{Grid: grid, Layer: layer}
	var prisms []buildings.Footprint
	for _, rings := range polygons {
		prisms = append(prisms, buildings.Footprint{Rings: rings, HeightM: 1})
	}
	inside, first := buildings.NewSet(grid.Frame, prisms), grid.Index(geo.Cell{Layer: layer})
	for index := first; index < first+grid.Cols*grid.Rows; index++ {
		if centre := grid.Centre(grid.Cell(index)); len(polygons) == 0 || inside.Indoors(geo.Point{X: centre.X, Y: centre.Y}) {
			a.Cells = append(a.Cells, index)
		}
	}
	var allM2, beyondM2 float64
	for i := range inside.Buildings {
		polygon := &inside.Buildings[i]
		allM2, beyondM2 = allM2+polygon.AreaM2, beyondM2+polygon.AreaM2*shareBeyond(grid, polygon)
	}
	if allM2 > 0 {
		a.BeyondGrid = beyondM2 / allM2
	}
	return a
}

// shareBeyond counts the points of a lattice over a polygon that are outside the grid.
func shareBeyond(grid geo.Grid, polygon *buildings.Building) float64 {
	const side = 150
	low, high := polygon.Rings[0][0], polygon.Rings[0][0]
	for _, p := range polygon.Rings[0] {
		low, high = geo.Point{X: min(low.X, p.X), Y: min(low.Y, p.Y)}, geo.Point{X: max(high.X, p.X), Y: max(high.Y, p.Y)}
	}
	_, lowWithin := grid.Locate(low)
	if _, highWithin := grid.Locate(high); lowWithin && highWithin {
		return 0
	}
	all, beyond := 0, 0
	for i := range side * side {
		p := geo.Point{X: low.X + (high.X-low.X)*(float64(i%side)+0.5)/side, Y: low.Y + (high.Y-low.Y)*(float64(i/side)+0.5)/side}
		if polygon.Covers(p) {
			all++
			if _, within := grid.Locate(p); !within {
				beyond++
			}
		}
	}
	return float64(beyond) / float64(max(all, 1))
}

// Reaches reports whether a level, as the exports round it, is at or above a threshold. NaN is not.
func Reaches(level float32, threshold float64) bool {
	return math.Round(float64(level)*100)/100 >= threshold
}

// Hole is a connected set of cells whose estimate is below the threshold.
type Hole struct {
	Cells []int
	// Middle is the one of them that is farthest from the hole's edge.
	Middle int
}

// Holes finds them in a map, which is indexed by Grid.Index and has NaN for no value. Cells that share
// a side are connected. The largest comes first.
func (a Area) Holes(levels []float32, threshold float64) (holes []Hole) {
	below := make([]bool, len(levels))
	for _, index := range a.Cells {
		below[index] = !math.IsNaN(float64(levels[index])) && !Reaches(levels[index], threshold)
	}
	depths, seen := a.depths(below), make([]bool, len(levels))
	for _, index := range a.Cells {
		if !below[index] || seen[index] {
			continue
		}
		hole := Hole{Cells: []int{index}, Middle: index}
		seen[index] = true
		for i := 0; i < len(hole.Cells); i++ {
			if depths[hole.Cells[i]] > depths[hole.Middle] {
				hole.Middle = hole.Cells[i]
			}
			for _, next := range a.neighbours(hole.Cells[i]) {
				if next >= 0 && below[next] && !seen[next] {
					seen[next], hole.Cells = true, append(hole.Cells, next)
				}
			}
		}
		holes = append(holes, hole)
	}
	slices.SortStableFunc(holes, func(a, b Hole) int { return cmp.Compare(len(b.Cells), len(a.Cells)) })
	return holes
}

// neighbours has −1 for those beyond the grid.
func (a Area) neighbours(index int) (found [4]int) {
	c := a.Grid.Cell(index)
	for i, step := range [4][2]int{{1, 0}, {-1, 0}, {0, 1}, {0, -1}} {
		found[i] = -1
		if next := (geo.Cell{Layer: c.Layer, Col: c.Col + step[0], Row: c.Row + step[1]}); a.Grid.Contains(next) {
			found[i] = a.Grid.Index(next)
		}
	}
	return found
}

// depths counts the steps from each marked cell to one that is not.
func (a Area) depths(marked []bool) []int32 {
	depths := make([]int32, len(marked))
	var queue []int
	for _, index := range a.Cells {
		if around := a.neighbours(index); marked[index] && slices.ContainsFunc(around[:], func(next int) bool { return next < 0 || !marked[next] }) {
			depths[index], queue = 1, append(queue, index)
		}
	}
	for i := 0; i < len(queue); i++ {
		for _, next := range a.neighbours(queue[i]) {
			if next >= 0 && marked[next] && depths[next] == 0 {
				depths[next], queue = depths[queue[i]]+1, append(queue, next)
			}
		}
	}
	return depths
}
