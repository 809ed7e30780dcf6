package survey

import (
	"cmp"
	"maps"
	"slices"

	"cgmap/model/site"
)

// Limits bound what a NetworkGridder holds. Listed transmitters are exempt.
type Limits struct {
	Sources int // transmitters and scanned channels
	Cells   int // summed over those
}

// DefaultLimits keep the cells of a street full of access points within about 50 MB.
func DefaultLimits() Limits { return Limits{Sources: 4096, Cells: 400_000} }

// NetworkGridder averages samples into the cells of each transmitter, and notes how deep each
// channel's scans heard. It is not safe for concurrent use.
type NetworkGridder struct {
	site     site.Site
	rules    Rules
	limits   Limits
	listings Listings
	// listedChannels are those on which a listed transmitter has been heard.
	listedChannels map[string]bool

	members  map[Source]*member // by Source.Key
	changed  map[*member]struct{}
	cells    int
	counters Counters
	heard    Heard
	counted  int // the sum of the members'
	// weakest holds, for each channel, the weakest sample of the scan in progress.
	weakest    map[string]Sample
	scan       uint64
	overloaded bool
}

type member struct {
	*Gridder
	source Source // as first heard
	// listed exempts from the limits a listed transmitter, and the scans that bound it.
	listed  bool
	counted int // a transmitter's measured cells, as last counted
}

// Heard counts the transmitters that have a cell.
type Heard struct{ All, Listed int }

// NewNetworkGridder returns a gridder with no cells.
func NewNetworkGridder(s site.Site, rules Rules, limits Limits) *NetworkGridder {
	return &NetworkGridder{
		site: s, rules: rules, limits: limits, listings: NewListings(s.Network), listedChannels: map[string]bool{},
		members: map[Source]*member{}, changed: map[*member]struct{}{}, counters: Counters{}, weakest: map[string]Sample{},
	}
}

// Restore continues a stored survey, as Gridder.Restore does.
func (g *NetworkGridder) Restore(stored []SourceCells, counters Counters) {
	for _, part := range stored {
		m := g.members[part.Source.Key()]
		if m == nil {
			m = g.newMember(part.Source)
			g.admit(m)
		}
		g.cells -= len(m.settled)
		m.Restore(part.Cells, nil)
		g.cells += len(m.settled)
		g.recount(m)
	}
	g.counters = g.counters.Plus(counters)
}

func (g *NetworkGridder) newMember(source Source) *member {
	m, one := &member{source: source}, site.Site{Grid: g.site.Grid, Channel: cmp.Or(source.Frequency, g.site.Channel)}
	if source.Transmitter == "" {
		m.listed = g.listedChannels[source.Channel]
	} else if listing := g.listings.Find(source); listing != nil {
		m.listed, one.Channel = true, cmp.Or(listing.Frequency, one.Channel)
	}
	m.Gridder = NewGridder(one, g.rules)
	return m
}

func (g *NetworkGridder) admit(m *member) {
	g.members[m.source.Key()] = m
	if m.source.Transmitter == "" {
		return
	}
	g.heard.All++
	if m.listed {
		g.heard.Listed++
		g.listedChannels[m.source.Channel] = true
		if scans := g.members[Source{Channel: m.source.Channel}]; scans != nil {
			scans.listed = true
		}
	}
}

func (g *NetworkGridder) recount(m *member) {
	if m.source.Transmitter != "" {
		cells := m.Len()
		g.counted, m.counted = g.counted+cells-m.counted, cells
	}
}

// Add takes the next sample, and counts and returns its outcome.
func (g *NetworkGridder) Add(s Sample) Outcome {
	if s.Scan != g.scan {
		g.EndScan()
		g.scan = s.Scan
	}
	outcome := NoID
	if s.Source.Transmitter != "" && s.Source.Valid() {
		outcome = g.add(s)
	}
	switch weakest, seen := g.weakest[s.Source.Channel]; {
	case s.Scan == 0:
	case outcome == Clipped: // the strongest of all must not pass for one that was not heard
		g.overloaded = true
	case (outcome.InCells() || outcome == OverLimit) && (!seen || s.Power < weakest.Power):
		g.weakest[s.Source.Channel] = s
	}
	g.counters[outcome]++
	return outcome
}

func (g *NetworkGridder) add(s Sample) Outcome {
	m, known := g.members[s.Source.Key()]
	if !known {
		m = g.newMember(s.Source)
	}
	if !m.listed && (!known && len(g.members) >= g.limits.Sources || g.cells >= g.limits.Cells) {
		return OverLimit
	}
	before := len(m.settled)
	outcome := m.add(s)
	g.cells += len(m.settled) - before
	if outcome.InCells() {
		g.changed[m] = struct{}{}
		if !known {
			g.admit(m)
		}
	}
	return outcome
}

// EndScan enters the scan in progress into the cells. The next scan does so too: call it after the last.
func (g *NetworkGridder) EndScan() {
	for _, s := range g.weakest {
		s.Source.Transmitter, s.AtFloor = "", true
		if !g.overloaded {
			g.add(s)
		}
	}
	g.overloaded = false
	clear(g.weakest)
}

// Count records n readings that never became samples.
func (g *NetworkGridder) Count(outcome Outcome, n int64) { g.counters[outcome] += n }

// Counters returns a copy of the counts so far.
func (g *NetworkGridder) Counters() Counters { return maps.Clone(g.counters) }

// Len is the number of measured cells, summed over the transmitters. It looks only at those that have changed.
func (g *NetworkGridder) Len() int {
	for m := range g.changed {
		g.recount(m)
	}
	return g.counted
}

// Heard counts the transmitters.
func (g *NetworkGridder) Heard() Heard { return g.heard }

// Cells returns every measured cell, in the order of Source.Compare.
func (g *NetworkGridder) Cells() []SourceCells {
	return gather(slices.Collect(maps.Values(g.members)), (*Gridder).Cells)
}

// TakeChanged returns the whole state of each cell that has changed since the last call.
func (g *NetworkGridder) TakeChanged() []SourceCells {
	defer clear(g.changed)
	for m := range g.changed {
		g.recount(m)
	}
	return gather(slices.Collect(maps.Keys(g.changed)), (*Gridder).TakeChanged)
}

func gather(members []*member, cells func(*Gridder) []CellStats) []SourceCells {
	parts := make([]SourceCells, len(members))
	for i, m := range members {
		parts[i] = SourceCells{Source: m.source, Cells: cells(m.Gridder)}
	}
	slices.SortFunc(parts, func(a, b SourceCells) int { return a.Source.Compare(b.Source) })
	return parts
}
