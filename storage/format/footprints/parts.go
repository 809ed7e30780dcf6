package footprints

import (
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/geo"
)

// part is an OSM building:part: a tower or a wing with a height of its own.
type part struct {
	buildings.Footprint
	raised bool // it starts above the ground
}

// withParts returns the outlines, and the parts that add something to them. An outline's height
// is that of its tallest part, so one that parts fill comes down to the lowest of their roofs.
func withParts(outlines []buildings.Footprint, parts []part) []buildings.Footprint {
	if len(parts) == 0 {
		return outlines
	}
	frame := geo.NewFrame(parts[0].Rings[0][0])
	shapes := make([]buildings.Footprint, len(parts))
	for i, p := range parts {
		shapes[i] = p.Footprint
	}
	partSet := buildings.NewSet(frame, shapes)
	for i, outline := range outlines {
		if heightM, filled := lowestRoof(partSet, probes(frame, outline)); filled {
			outlines[i].HeightM, outlines[i].HeightKnown = heightM, true
		}
	}

	outlineSet := buildings.NewSet(frame, outlines)
	for _, p := range parts {
		points := probes(frame, p.Footprint)
		sticksOut := func(atM float64) bool {
			return slices.ContainsFunc(points, func(q geo.Point) bool { return !outlineSet.Indoors(geo.Point{X: q.X, Y: q.Y, Z: atM}) })
		}
		// A prism stands on the ground, so a canopy or a bridge would wall off the street under it.
		const noticeableM = 0.1
		if overhangs := p.raised && sticksOut(0); !overhangs && sticksOut(max(0, p.HeightM-noticeableM)) {
			outlines = append(outlines, p.Footprint)
		}
	}
	return outlines
}

// lowestRoof is the least height that the set has over the points, if it covers nearly all of them.
func lowestRoof(set *buildings.Set, points []geo.Point) (heightM float64, filled bool) {
	const nearlyAll = 0.9
	heightM, covered := math.Inf(1), 0
	for _, p := range points {
		if tallest, found := set.At(p); found {
			heightM, covered = min(heightM, set.Buildings[tallest].HeightM), covered+1
		}
	}
	return heightM, covered > 0 && float64(covered) >= nearlyAll*float64(len(points))
}

// probes are points on the ground, spread over a footprint.
func probes(frame geo.Frame, f buildings.Footprint) []geo.Point {
	const perSide = 9
	var points []geo.Point
	for _, b := range buildings.NewSet(frame, []buildings.Footprint{f}).Buildings {
		size := b.Max.Sub(b.Min)
		for i := range perSide * perSide {
			p := b.Min.Add(geo.Point{X: size.X * (float64(i%perSide) + 0.5) / perSide, Y: size.Y * (float64(i/perSide) + 0.5) / perSide})
			if b.Covers(p) {
				points = append(points, p)
			}
		}
	}
	return points
}
