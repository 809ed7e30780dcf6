package survey

import (
	"maps"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
)

// Gridder averages a stream of samples into cells. Its memory grows with the cells measured, not
// with the samples. It is not safe for concurrent use.
type Gridder struct {
	grid     geo.Grid
	rules    Rules
	lookM    float64 // half a wavelength
	odometer odometer
	// settled holds the finished looks of each cell; visits hold the looks that may still grow.
	settled  map[geo.Cell]Stats
	visits   []*visit
	current  *visit
	changed  map[geo.Cell]struct{}
	counters Counters
}

// NewGridder returns a gridder with no cells.
func NewGridder(s site.Site, rules Rules) *Gridder {
	wavelengthM, _ := wavelength(s)
	return &Gridder{
		grid: s.Grid, rules: rules, lookM: wavelengthM / 2,
		settled: map[geo.Cell]Stats{}, changed: map[geo.Cell]struct{}{}, counters: Counters{},
	}
}

// Restore continues a stored survey: it merges in its cells and counters, and does not mark them as changed.
func (g *Gridder) Restore(cells []CellStats, counters Counters) {
	for _, c := range cells {
		g.settled[c.Cell] = g.settled[c.Cell].Merge(c.Stats)
	}
	g.counters = g.counters.Plus(counters)
}

// Add takes the next sample, and counts and returns its outcome.
func (g *Gridder) Add(s Sample) Outcome {
	outcome := g.add(s)
	g.counters[outcome]++
	return outcome
}

// Count records n readings that never became samples.
func (g *Gridder) Count(outcome Outcome, n int64) { g.counters[outcome] += n }

func (g *Gridder) add(s Sample) Outcome {
	if !s.Position.Valid() {
		return NoFix
	}
	p := g.grid.Frame.Local(s.Position, s.HeightM)
	var stepM float64
	if s.OnTrack {
		stepM = g.odometer.moveTo(p)
	}
	power, outcome := g.rules.level(s)
	cell, placed := g.rules.cell(g.grid, s, p)
	if outcome.InCells() && placed != Accepted {
		outcome = placed
	}
	if !outcome.InCells() {
		g.endVisitsFarFrom(p)
		return outcome
	}
	g.changed[cell] = struct{}{}
	if s.OnTrack {
		g.addOnTrack(cell, p, stepM, power.MilliWatt(), outcome == AtFloor)
		return outcome
	}
	var single look
	single.add(power.MilliWatt(), outcome == AtFloor, 0)
	g.settle(cell, single)
	return outcome
}

func (g *Gridder) addOnTrack(cell geo.Cell, p geo.Point, stepM float64, power units.MilliWatt, atFloor bool) {
	where := patchAt(g.grid, cell, p)
	if g.current == nil || g.current.patch != where {
		g.endVisitsFarFrom(p)
		g.current = g.visitTo(where)
	}
	v := g.current
	coveredM := g.odometer.covered(stepM, v.extend(p, stepM))
	coveredM = min(coveredM, where.sideM) // one reading speaks for no more than its patch
	if coveredM > 0 && v.look.coveredM >= g.lookM {
		g.settle(cell, v.look)
		v.look = look{}
	}
	v.look.add(power, atFloor, coveredM)
}

func (g *Gridder) visitTo(where patch) *visit {
	for _, v := range g.visits {
		if v.patch == where {
			return v
		}
	}
	v := &visit{patch: where}
	g.visits = append(g.visits, v)
	return v
}

// endVisitsFarFrom also ends the oldest visit if there are too many, which takes very small cells.
func (g *Gridder) endVisitsFarFrom(p geo.Point) {
	const maxVisits = 1024
	excess := len(g.visits) - maxVisits
	g.visits = slices.DeleteFunc(g.visits, func(v *visit) bool {
		excess--
		if excess < 0 && v.near(p) {
			return false
		}
		g.settle(v.patch.cell, v.look)
		if v == g.current {
			g.current = nil
		}
		return true
	})
}

func (g *Gridder) settle(cell geo.Cell, l look) {
	g.settled[cell] = g.settled[cell].Merge(l.stats(g.lookM))
}

// Counters returns a copy of the counts so far.
func (g *Gridder) Counters() Counters { return maps.Clone(g.counters) }

// Len is the number of measured cells.
func (g *Gridder) Len() int {
	unsettled := map[geo.Cell]struct{}{}
	for _, v := range g.visits {
		if _, ok := g.settled[v.patch.cell]; !ok {
			unsettled[v.patch.cell] = struct{}{}
		}
	}
	return len(g.settled) + len(unsettled)
}

// Cells returns every measured cell, in index order. Calling it does not affect later results.
func (g *Gridder) Cells() []CellStats { return g.withOpenLooks(maps.Clone(g.settled), true) }

// TakeChanged returns the whole state of each cell that has changed since the last call, in index order.
func (g *Gridder) TakeChanged() []CellStats {
	changed := make(map[geo.Cell]Stats, len(g.changed))
	for cell := range g.changed {
		changed[cell] = g.settled[cell]
	}
	clear(g.changed)
	return g.withOpenLooks(changed, false)
}

func (g *Gridder) withOpenLooks(stats map[geo.Cell]Stats, addCells bool) []CellStats {
	for _, v := range g.visits {
		if s, ok := stats[v.patch.cell]; ok || addCells {
			stats[v.patch.cell] = s.Merge(v.look.stats(g.lookM))
		}
	}
	cells := make([]CellStats, 0, len(stats))
	for cell, s := range stats {
		cells = append(cells, CellStats{Cell: cell, Stats: s})
	}
	SortCells(cells)
	return cells
}
