package wire

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"sort"
)

// Within returns the site with as many buildings as fit in a payload of so many bytes, the nearest
// to the middle of the area first. If none do, it may still be longer.
func (p Site) Within(bytes int) Site {
	if fits(p, bytes) {
		return p
	}
	distanceM := func(b Building) float64 {
		return math.Hypot(b.RingsM[0][0][0]-float64(p.Grid.Cols)*p.Grid.CellM/2, b.RingsM[0][0][1]-float64(p.Grid.Rows)*p.Grid.CellM/2)
	}
	nearest := slices.Clone(p.Buildings)
	slices.SortStableFunc(nearest, func(a, b Building) int { return cmp.Compare(distanceM(a), distanceM(b)) })
	return longestWithin(bytes, len(nearest), func(n int) Site {
		short := p
		short.Buildings, short.BuildingsOmitted = nearest[:n], p.BuildingsOmitted+len(nearest)-n
		return short
	})
}

// Within is like Site.Within, and keeps the strongest scatterers.
func (p Model) Within(bytes int) Model {
	if fits(p, bytes) {
		return p
	}
	strongest := slices.Clone(p.Scatterers)
	slices.SortStableFunc(strongest, func(a, b Scatterer) int { return cmp.Compare(strength(b.SRC), strength(a.SRC)) })
	return longestWithin(bytes, len(strongest), func(n int) Model {
		short := p
		short.Scatterers, short.ScatterersOmitted = strongest[:n], p.ScatterersOmitted+len(strongest)-n
		return short
	})
}

// Within is like Site.Within. It leaves out the advice, then the notices, then the problems, each from the first.
func (p Status) Within(bytes int) Status {
	if p.Report == nil || fits(p, bytes) {
		return p
	}
	return longestWithin(bytes, len(p.Problems)+len(p.Notices), func(n int) Status {
		short, report, problems := p, *p.Report, min(n, len(p.Problems))
		report.Advice, report.Problems, report.Notices = nil, p.Problems[len(p.Problems)-problems:], p.Notices[len(p.Notices)-(n-problems):]
		short.Report = &report
		return short
	})
}

// longestWithin returns the payload with the most items, up to all, that fits; or else that with none.
func longestWithin[P Payload](bytes, all int, with func(items int) P) P {
	return with(sort.Search(all, func(n int) bool { return !fits(with(n+1), bytes) }))
}

// fits leaves it to Encode to report a payload that cannot be written at all.
func fits(p Payload, bytes int) bool {
	data, _ := json.Marshal(p)
	return len(data) <= bytes
}
