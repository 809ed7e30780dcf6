package wire

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"sort"

	"cgmap/model/geo"
)

// Within returns the site with as many buildings as fit in a payload of so many bytes, the nearest
// to the middle of the area first. If none do, it may still be longer. A network's list is cut in
// the same way, to half of the bytes or what the buildings leave.
func (p Site) Within(bytes int) Site {
	if fits(p, bytes) {
		return p
	}
	if p.Network != nil {
		p.Network = p.listWithin(bytes)
	}
	distanceM := func(b Building) float64 { return p.Grid.fromMiddleM(b.RingsM[0][0][0], b.RingsM[0][0][1]) }
	nearest := slices.Clone(p.Buildings)
	slices.SortStableFunc(nearest, func(a, b Building) int { return cmp.Compare(distanceM(a), distanceM(b)) })
	return longestWithin(bytes, len(nearest), func(n int) Site {
		short := p
		short.Buildings, short.BuildingsOmitted = nearest[:n], p.BuildingsOmitted+len(nearest)-n
		return short
	})
}

func (p Site) listWithin(bytes int) *Network {
	frame := geo.NewFrame(geo.LatLon{Lat: p.Grid.South, Lon: p.Grid.West})
	distanceM := func(l Listing) float64 {
		if l.position() == nil {
			return math.Inf(1)
		}
		at := frame.Local(*l.position(), 0)
		return p.Grid.fromMiddleM(at.X, at.Y)
	}
	nearest := Network{Transmitters: slices.Clone(p.Network.Transmitters), TransmittersOmitted: p.Network.TransmittersOmitted}
	slices.SortStableFunc(nearest.Transmitters, func(a, b Listing) int { return cmp.Compare(distanceM(a), distanceM(b)) })
	buildings, _ := json.Marshal(p.Buildings)
	bare := p.WithoutBuildings()
	return longestWithin(max(bytes/2, bytes-len(buildings)), len(nearest.Transmitters), func(n int) Site {
		bare.Network = nearest.first(n)
		return bare
	}).Network
}

func (g Grid) fromMiddleM(eastM, northM float64) float64 {
	return math.Hypot(eastM-float64(g.Cols)*g.CellM/2, northM-float64(g.Rows)*g.CellM/2)
}

// Within is like Site.Within. It leaves out the weakest scatterers, then the thinnest of the region, then the last findings.
func (p Model) Within(bytes int) Model {
	if fits(p, bytes) {
		return p
	}
	strongest := slices.Clone(p.Scatterers)
	slices.SortStableFunc(strongest, func(a, b Scatterer) int { return cmp.Compare(priority(b.Fitted, b.SRC), priority(a.Fitted, a.SRC)) })
	patches := 0
	if p.Location != nil {
		patches = p.Location.Region.len()
	}
	return longestWithin(bytes, len(p.Findings)+patches+len(strongest), func(n int) Model {
		short, findings, scatterers := p, min(n, len(p.Findings)), max(n-len(p.Findings)-patches, 0)
		short.Findings, short.FindingsOmitted = p.Findings[:findings], p.FindingsOmitted+len(p.Findings)-findings
		short.Scatterers, short.ScatterersOmitted = strongest[:scatterers], p.ScatterersOmitted+len(strongest)-scatterers
		if p.Location != nil {
			short.Location = new(*p.Location)
			short.Location.Region = p.Location.Region.first(n - findings)
		}
		return short
	})
}

// Omitted counts the scatterers, squares of the region and findings that the message lacks.
func (p Model) Omitted() int {
	count := p.ScatterersOmitted + p.FindingsOmitted
	if p.Location != nil && p.Location.Region != nil {
		count += p.Location.Region.Omitted
	}
	return count
}

// Within is like Site.Within. It leaves out the advice and the findings, then the notices, then the problems, each from the first.
func (p Status) Within(bytes int) Status {
	if p.Report == nil || fits(p, bytes) {
		return p
	}
	return longestWithin(bytes, len(p.Problems)+len(p.Notices), func(n int) Status {
		short, report, problems := p, *p.Report, min(n, len(p.Problems))
		report.Advice, report.Problems, report.Notices = nil, p.Problems[len(p.Problems)-problems:], p.Notices[len(p.Notices)-(n-problems):]
		report.Findings, report.FindingsOmitted = nil, p.FindingsOmitted+len(p.Findings)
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
