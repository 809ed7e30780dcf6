package spatialgp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"cgmap/model/estimate/internal/work"
)

const (
	// refitShare is how much of a survey may change before everything is learned again. Refits
	// thus come at geometrically growing sizes, and their cost per cell stays bounded.
	refitShare = 0.25
	// overdueShare is the change beyond which a refit cannot be put off.
	overdueShare = 1
	// Below this many cells each one changes the whole map, and a refit is cheap.
	fewestToUpdate = 32
	// tilesPerChange is how many tiles a changed cell may refresh, beside those it lies in.
	tilesPerChange = 4
)

// change is a datum that is new or different, and its index before, or -1.
type change struct {
	now, before int
}

// compare lists the changes since the last fit, and reports whether an update will do for them.
func (f *fit) compare(data []datum, mayRefit func() bool) (changes []change, small bool) {
	if f == nil || f.fitted < fewestToUpdate {
		return nil, false
	}
	// A cell whose mean moves by this much counts as a new one.
	const newCellDB = 3
	old, next := f.tree.data, 0
	for i, d := range data {
		switch {
		case next == len(old) || old[next].cell > d.cell:
			changes = append(changes, change{i, -1})
			f.drift++
		case old[next].cell < d.cell:
			return nil, false // a cell is gone, so this is another survey
		default:
			if was := old[next]; was.Power != d.Power || was.Looks != d.Looks || was.UpperBound != d.UpperBound {
				changes = append(changes, change{i, next})
				f.drift += min(math.Abs(float64(d.Power-was.Power))/newCellDB, 1)
			}
			next++
		}
	}
	share := f.drift / float64(f.fitted)
	return changes, next == len(old) && (share <= refitShare || share <= overdueShare && mayRefit != nil && !mayRefit())
}

// update takes in a few changes. The sizes, trend and weights stay as they are, and so do the
// tiles that the changes matter least to: each still holds a valid prediction from fewer cells.
func (f *fit) update(ctx context.Context, data []datum, changes []change, pool work.Pool) error {
	for _, p := range f.posteriors {
		p.readings = f.carryReadings(p, data, changes)
	}
	for _, c := range changes {
		f.markStale(&data[c.now])
	}
	if len(changes) > 0 || f.tree.nodes == nil {
		f.tree = newTree(data)
	}
	var tiles []int
	// A call without news still catches up a little.
	budget := tilesPerChange * max(len(changes), 1)
	for tile, staleness := range f.stale {
		if staleness > 0 {
			tiles = append(tiles, tile)
		}
		if math.IsInf(staleness, 1) {
			budget++
		}
	}
	slices.SortStableFunc(tiles, func(a, b int) int { return cmp.Compare(f.stale[b], f.stale[a]) })
	return f.predict(ctx, tiles[:min(budget, len(tiles))], pool)
}

// carryReadings keeps the readings of unchanged cells, and interprets the others against the map.
func (f *fit) carryReadings(p *posterior, data []datum, changes []change) []reading {
	readings, next := make([]reading, len(data)), 0
	for i := range data {
		if len(changes) == 0 || changes[0].now != i {
			readings[i] = p.readings[next]
			next++
			continue
		}
		d, known := &p.floor.stretched(data[i : i+1])[0], changes[0].before >= 0
		changes = changes[1:]
		readings[i] = firstReading(d)
		switch {
		case known && d.UpperBound && f.tree.data[next].UpperBound:
			// The map already holds this bound, so it cannot judge it again.
			readings[i] = p.readings[next]
		case known && !d.UpperBound && p.readings[next].extraVariance == 0:
		case f.result.Has(d.cell):
			readings[i] = interpret(d, f.expected(p, d.cell))
		}
		if known {
			next++
		}
	}
	return readings
}

// markStale charges each tile for a change, the more the nearer and the more surprising it is.
func (f *fit) markStale(d *datum) {
	surprise := 1.0
	if f.result.Has(d.cell) {
		surprise += math.Abs(float64(d.Power) - float64(f.result.PowerDBm[d.cell]))
	}
	for tile := range f.stale {
		low, high := f.tiling.box(tile)
		offset := low.Lerp(high, 0.5).Sub(d.at)
		squared := offset.Dot(offset) + (high.X-low.X)*(high.X-low.X)/4
		f.stale[tile] += surprise * surprise / (squared * squared)
	}
	f.tiling.covering(d.Cell, func(tile int, _ float64) { f.stale[tile] = math.Inf(1) })
}
