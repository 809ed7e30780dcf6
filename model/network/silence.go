package network

import (
	"cmp"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
)

// enoughBounds is how many bounds any transmitter may have. Neighbouring ones say much the same, and
// each costs a fit as much as a measured cell does.
const enoughBounds = 1000

// Observations is what a transmitter's map is fitted to, in index order: its measured cells, and an
// upper bound in each cell where its channel was scanned and it was never heard. Where the bounds are
// very many and outnumber the measured cells, it gives an even share of them.
func Observations(heard, scanned []survey.CellStats) []radiomap.Observation {
	measured := make(map[geo.Cell]bool, len(heard))
	for _, c := range heard {
		measured[c.Cell] = true
	}
	// A power of two, so that a growing survey seldom loses a bound, which forces a whole new fit.
	oneIn := uint64(1)
	for len(scanned)-len(heard) > int(oneIn)*max(enoughBounds, len(heard)) {
		oneIn *= 2
	}
	all := survey.Observations(heard)
	for _, c := range scanned {
		if !measured[c.Cell] && scramble(c.Cell)%oneIn == 0 {
			bound := c.Observation()
			bound.UpperBound, bound.Unheard = true, true
			all = append(all, bound)
		}
	}
	slices.SortFunc(all, func(a, b radiomap.Observation) int {
		return cmp.Or(a.Cell.Layer-b.Cell.Layer, a.Cell.Row-b.Cell.Row, a.Cell.Col-b.Cell.Col)
	})
	return all
}

// scramble is a hash that favours no direction of travel.
func scramble(c geo.Cell) uint64 {
	const multiplier = 0x9e3779b97f4a7c15
	h := (uint64(c.Layer)<<48 ^ uint64(c.Row)<<24 ^ uint64(c.Col)) * multiplier
	return (h ^ h>>32) * multiplier >> 32
}

// Observations is what the transmitter's map is fitted to.
func (n *Survey) Observations(t *Transmitter) []radiomap.Observation {
	return Observations(t.Cells, n.Scans[t.Source.Channel])
}
