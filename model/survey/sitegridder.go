package survey

import "cgmap/model/site"

// SiteGridder is a NetworkGridder, or else a Gridder whose cells are those of the zero Source.
type SiteGridder interface {
	Restore(stored []SourceCells, counters Counters)
	Add(Sample) Outcome
	EndScan()
	Count(outcome Outcome, n int64)
	Counters() Counters
	Len() int
	Heard() Heard
	Cells() []SourceCells
	TakeChanged() []SourceCells
}

// NewSiteGridder returns the gridder that suits a site. The limits apply only to a network.
func NewSiteGridder(s site.Site, rules Rules, limits Limits) SiteGridder {
	if s.Network != nil {
		return NewNetworkGridder(s, rules, limits)
	}
	return soleGridder{NewGridder(s, rules)}
}

type soleGridder struct{ *Gridder }

func (g soleGridder) Restore(stored []SourceCells, counters Counters) {
	g.Gridder.Restore(nil, counters)
	for _, part := range stored {
		g.Gridder.Restore(part.Cells, nil)
	}
}

func (g soleGridder) EndScan() {} // with one transmitter, nothing else is heard

func (g soleGridder) Heard() Heard { return Heard{} }

func (g soleGridder) Cells() []SourceCells { return []SourceCells{{Cells: g.Gridder.Cells()}} }

func (g soleGridder) TakeChanged() []SourceCells {
	return []SourceCells{{Cells: g.Gridder.TakeChanged()}}
}
