package offsets

import (
	"cmp"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
)

// maxSignals bounds the unknowns, unless there are more rigs than that.
const maxSignals = 64

// Signal is what the rigs have measured of one transmitter.
type Signal struct {
	Site  site.Site
	Cells map[int][]survey.CellStats // by the rig's index
}

// overlap says how well one signal compares a rig with the others.
type overlap struct {
	signal int
	// shared counts the rig's cells that another has too, and least the fewer of its own and the others'.
	shared, least int
}

// mostTelling keeps, for each rig, the signals on which it has most in common with other rigs.
func mostTelling(signals []Signal, rigs int) (kept []Signal) {
	overlaps := make([][]overlap, rigs)
	for i, signal := range signals {
		for rig, o := range signal.overlaps() {
			o.signal = i
			overlaps[rig] = append(overlaps[rig], o)
		}
	}
	chosen := make([]bool, len(signals))
	for _, own := range overlaps {
		slices.SortStableFunc(own, func(a, b overlap) int { return cmp.Or(b.shared-a.shared, b.least-a.least) })
		for _, o := range own[:min(len(own), max(1, maxSignals/rigs))] {
			chosen[o.signal] = true
		}
	}
	for i, signal := range signals {
		if chosen[i] {
			kept = append(kept, signal)
		}
	}
	return kept
}

// overlaps has an entry for each rig that the signal compares with another.
func (s Signal) overlaps() map[int]overlap {
	rigsAt, own, all := map[geo.Cell][]int{}, map[int]int{}, 0
	for rig, cells := range s.Cells {
		for _, c := range cells {
			if !c.UpperBound() {
				rigsAt[c.Cell], own[rig], all = append(rigsAt[c.Cell], rig), own[rig]+1, all+1
			}
		}
	}
	if len(own) < 2 {
		return nil
	}
	shared := map[int]int{}
	for _, rigs := range rigsAt {
		for _, rig := range rigs {
			shared[rig] += min(len(rigs)-1, 1)
		}
	}
	overlaps := map[int]overlap{}
	for rig, cells := range own {
		overlaps[rig] = overlap{shared: shared[rig], least: min(cells, all-cells)}
	}
	return overlaps
}
