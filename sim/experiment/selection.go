package experiment

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/radiomap"
)

// selection is one of the paper's two rules for choosing the cells to measure.
type selection string

const (
	nearScatterers selection = "Type I"
	atRandom       selection = "Type II"
)

var selections = []selection{nearScatterers, atRandom}

// freeCells are those that, as in the paper, neither a building nor the transmitter takes up any of.
func (t *testbed) freeCells() []radiomap.Observation {
	grid := t.Site.Grid
	tx := t.Site.Transmitter.In(grid.Frame)
	return slices.DeleteFunc(slices.Clone(t.cells), func(o radiomap.Observation) bool {
		const roundingM = 1e-3 // a mast on a corner stands in all four cells
		d := grid.Centre(o.Cell).Sub(tx)
		return t.PartlyIndoors(o.Cell) || max(math.Abs(d.X), math.Abs(d.Y)) <= grid.CellM/2+roundingM
	})
}

// order returns the cells so that the first L, for any L up to count, are the rule's choice.
func (s selection) order(t *testbed, cells []radiomap.Observation, count int) []radiomap.Observation {
	cells = slices.Clone(cells)
	rand.New(rand.NewPCG(t.seed, 1)).Shuffle(len(cells), func(i, j int) { cells[i], cells[j] = cells[j], cells[i] })
	if s == atRandom || len(t.Buildings.Buildings) == 0 {
		return cells
	}
	bySize := slices.SortedStableFunc(slices.Values(t.Buildings.Buildings), func(a, b buildings.Building) int {
		return cmp.Compare(b.AreaM2*b.HeightM, a.AreaM2*a.HeightM)
	})
	// Each building in turn gets the nearest cell left in one of its sectors, another sector each lap.
	const sectors = 4
	for turn := range min(count, len(cells)) {
		lap, rank := turn/len(bySize), turn%len(bySize)
		bearing := 2 * math.Pi * float64(lap+rank) / sectors
		nearest, nearestM := turn, math.Inf(1)
		for i := turn; i < len(cells); i++ {
			d := t.Site.Grid.Centre(cells[i].Cell).Sub(bySize[rank].Centre)
			if d.GroundNorm() < nearestM && math.Abs(math.Remainder(d.Azimuth()-bearing, 2*math.Pi)) <= math.Pi/sectors {
				nearest, nearestM = i, d.GroundNorm()
			}
		}
		cells[turn], cells[nearest] = cells[nearest], cells[turn]
	}
	return cells
}
