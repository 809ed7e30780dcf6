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

// SideFolds shows the two fifths of the measured cells that lie farthest west, south, east and north in
// turn, and holds out the other side, through all layers. It tests extrapolation. A direction in which
// the cells do not spread has no fold.
func SideFolds(cells []radiomap.Observation) (all []Fold) {
	if len(cells) == 0 {
		return nil
	}
	for _, towards := range []struct{ east, north int }{{1, 0}, {0, 1}, {-1, 0}, {0, -1}} {
		along := make([]int, len(cells))
		for i, o := range cells {
			along[i] = o.Cell.Col*towards.east + o.Cell.Row*towards.north
		}
		lastShown := slices.Sorted(slices.Values(along))[2*(len(cells)-1)/5]
		var fold Fold
		for i, o := range cells {
			if along[i] <= lastShown {
				fold.Shown = append(fold.Shown, o)
			} else {
				fold.Held = append(fold.Held, o)
			}
		}
		if len(fold.Held) > 0 {
			all = append(all, fold)
		}
	}
	return all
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
