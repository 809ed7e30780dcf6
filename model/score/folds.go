package score

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

// Fold is one hold-out test: fit a map to Shown, and score it at Held.
type Fold struct {
	Shown, Held []radiomap.Observation
}

// RandomFolds holds every cell out once, in up to count folds of nearly equal size. It tests
// filling the gaps between measured cells. There are no folds for fewer than two cells.
// The folds depend on the seed, and not on the order of the cells.
func RandomFolds(cells []radiomap.Observation, count int, seed uint64) []Fold {
	return folds(cells, count, seed, func(c geo.Cell) geo.Cell { return c })
}

// BlockFolds is like RandomFolds, but holds out whole squares of side blockM, through all layers.
// It tests predicting where the survey did not go. There are no folds if the cells lie in one block.
func BlockFolds(grid geo.Grid, cells []radiomap.Observation, blockM float64, count int, seed uint64) []Fold {
	side := 1
	if blockM > grid.CellM {
		side = int(math.Round(min(blockM/grid.CellM, geo.MaxCells)))
	}
	return folds(cells, count, seed, func(c geo.Cell) geo.Cell { return geo.Cell{Col: c.Col / side, Row: c.Row / side} })
}

// folds deals the shuffled groups out in turn.
func folds(cells []radiomap.Observation, count int, seed uint64, groupOf func(geo.Cell) geo.Cell) []Fold {
	groups := make([]geo.Cell, len(cells))
	for i, o := range cells {
		groups[i] = groupOf(o.Cell)
	}
	slices.SortFunc(groups, func(a, b geo.Cell) int { return cmp.Or(a.Layer-b.Layer, a.Row-b.Row, a.Col-b.Col) })
	groups = slices.Compact(groups)
	if count = min(count, len(groups)); count < 2 {
		return nil
	}
	foldOf := make(map[geo.Cell]int, len(groups))
	for turn, i := range rand.New(rand.NewPCG(seed, 0)).Perm(len(groups)) {
		foldOf[groups[i]] = turn % count
	}
	all := make([]Fold, count)
	for _, o := range cells {
		held := foldOf[groupOf(o.Cell)]
		for i := range all {
			if i == held {
				all[i].Held = append(all[i].Held, o)
			} else {
				all[i].Shown = append(all[i].Shown, o)
			}
		}
	}
	return all
}
