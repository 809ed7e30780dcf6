package refine

import (
	"cmp"
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/locate"
	"cgmap/model/geo"
)

const (
	// sightCells is how many cells the lines of sight are drawn to.
	sightCells = 80
	// leastGain is the log likelihood that the lines of sight must gain for a change to be traced.
	leastGain = 3
	// The costs of freeing two coordinates, and of changing them again.
	placementCost, adjustmentCost = 12, 3
	// nudgeM is tried each way once the lines of sight have no more to say.
	nudgeM = 2
)

// peak is an offset and its log probability.
type peak struct {
	offset geo.Point
	value  float64
}

// peaks scores a square lattice of offsets, and climbs from the best few that lie apart. It returns those that
// gain on no offset at all, and the radius about the first that holds 90 % of the tempered probability.
func peaks(reach int, stepM float64, score func(offset geo.Point) float64) (found []peak, radiusM float64) {
	const most, temperature = 2, 2
	var lattice []peak
	for i := range (2*reach + 1) * (2*reach + 1) {
		offset := geo.Point{X: float64(i%(2*reach+1) - reach), Y: float64(i/(2*reach+1) - reach)}.Scale(stepM)
		lattice = append(lattice, peak{offset, score(offset)})
	}
	still := lattice[len(lattice)/2].value
	byValue := func(a, b peak) int { return cmp.Compare(b.value, a.value) }
	slices.SortStableFunc(lattice, byValue)
	for _, p := range lattice[:2*most] {
		p = climb(p, stepM/2, stepM/4, score)
		apart := !slices.ContainsFunc(found, func(q peak) bool { return q.offset.Distance(p.offset) < stepM/2 })
		if apart && p.value > still+leastGain {
			found = append(found, p)
		}
	}
	if slices.SortStableFunc(found, byValue); len(found) == 0 {
		return nil, 0
	}
	weight := func(p peak) float64 { return math.Exp((p.value - lattice[0].value) / temperature) }
	outside := 0.0
	for _, p := range lattice {
		outside += weight(p) / 10
	}
	for _, p := range slices.SortedFunc(slices.Values(lattice), func(a, b peak) int {
		return cmp.Compare(b.offset.Distance(found[0].offset), a.offset.Distance(found[0].offset))
	}) {
		radiusM, outside = math.Hypot(p.offset.Distance(found[0].offset), stepM), outside-weight(p)
		if outside < 0 {
			break
		}
	}
	return found[:min(most, len(found))], radiusM
}

// climb is a compass search, with steps that halve down to the last.
func climb(p peak, stepM, lastM float64, score func(geo.Point) float64) peak {
	for ; stepM >= lastM; stepM /= 2 {
		from := p.offset
		for _, direction := range []geo.Point{{X: 1}, {X: -1}, {Y: 1}, {Y: -1}, {X: 1, Y: 1}, {X: 1, Y: -1}, {X: -1, Y: 1}, {X: -1, Y: -1}} {
			offset := from.Add(direction.Scale(stepM))
			if value := score(offset); value > p.value {
				p = peak{offset, value}
			}
		}
	}
	return p
}

// moves proposes other places and heights for the transmitter.
func (r *Refiner) moves(fit *Fit) (proposals []Geometry) {
	const reach, stepM, deviationM = 5, 4, 15
	sight, from := locate.NewSightlines(fit.Site, r.Sample, sightCells), fit.Lit.Scatterers[0]
	heightAt := func(at geo.Point) float64 {
		if holder, found := sight.Set.At(at); found {
			return sight.HeightsM[holder] + locate.AboveRoofM
		}
		return at.Z
	}
	score := func(offset geo.Point) float64 {
		at := from.Add(offset)
		sight.Aim(at, geo.Point{})
		offset.Z = heightAt(at) - from.Z
		return sight.LogLikelihood(heightAt(at)) - offset.Dot(offset)/(2*deviationM*deviationM)
	}
	found, radiusM := peaks(reach, stepM, score)
	for _, p := range found {
		at := from.Add(p.offset)
		at.Z = heightAt(at)
		proposals = append(proposals, fit.movedTo(at, radiusM))
	}
	if holder, found := sight.Set.At(geo.Point{X: from.X, Y: from.Y}); !found || fit.Site.Footprints[holder].HeightKnown {
		proposals = append(proposals, fit.raised(sight)...) // otherwise the roof is the likelier to be wrong
	}
	if fit.Site.Transmitter.Position != fit.stated.Transmitter.Position && len(proposals) == 0 {
		for _, step := range compass(nudgeM) {
			proposals = append(proposals, fit.movedTo(from.Add(step), fit.moveError))
		}
	}
	return proposals
}

// raised proposes another height for the transmitter.
func (f *Fit) raised(sight *locate.Sightlines) []Geometry {
	from := f.Lit.Scatterers[0]
	sight.Aim(from, geo.Point{})
	best := peak{from, sight.LogLikelihood(from.Z) + leastGain}
	for _, factor := range []float64{0.4, 0.6, 0.8, 1.25, 1.6, 2.5, 5, 10} {
		const highestM = 100
		at := geo.Point{X: from.X, Y: from.Y, Z: from.Z * factor}
		if value := sight.LogLikelihood(at.Z); value > best.value && at.Z < highestM && !sight.Set.Indoors(at) {
			best = peak{at, value}
		}
	}
	if best.offset == from {
		return nil
	}
	return []Geometry{f.movedTo(best.offset, f.moveError)}
}

func compass(stepM float64) []geo.Point {
	return []geo.Point{{X: stepM}, {X: -stepM}, {Y: stepM}, {Y: -stepM}}
}

func (g Geometry) movedTo(at geo.Point, errorM float64) Geometry {
	transmitter := *g.Site.Transmitter
	if transmitter == *g.stated.Transmitter {
		g.cost += placementCost - adjustmentCost
	}
	transmitter.Position, transmitter.HeightM = g.Site.Grid.Frame.LatLon(at), at.Z
	g.Site.Transmitter, g.moveError, g.cost = &transmitter, errorM, g.cost+adjustmentCost
	return g
}

// shifts proposes to move all the footprints together.
func (r *Refiner) shifts(fit *Fit) (proposals []Geometry) {
	// A measured cell in a building counts against a shift.
	const reach, stepM, deviationM, indoorCost = 4, 2, 6, 3
	sight, from := locate.NewSightlines(fit.Site, r.Sample, sightCells), fit.transmitter()
	found, _ := peaks(reach, stepM, func(shift geo.Point) float64 {
		sight.Aim(from, shift)
		return sight.LogLikelihood(from.Z) - indoorCost*float64(sight.Indoors(shift)) - shift.Dot(shift)/(2*deviationM*deviationM)
	})
	for _, p := range found {
		proposals = append(proposals, fit.shifted(p.offset))
	}
	if fit.shift != (geo.Point{}) && len(proposals) == 0 {
		for _, step := range compass(nudgeM / 2.0) {
			proposals = append(proposals, fit.shifted(step))
		}
	}
	return proposals
}

func (g Geometry) shifted(by geo.Point) Geometry {
	if g.shift == (geo.Point{}) {
		g.cost += placementCost - adjustmentCost
	}
	frame := g.Site.Grid.Frame
	g.Site.Footprints, g.shift, g.cost = slices.Clone(g.Site.Footprints), g.shift.Add(by), g.cost+adjustmentCost
	for i, f := range g.Site.Footprints[:len(g.stated.Footprints)] {
		moved := buildings.Footprint{Rings: make([][]geo.LatLon, len(f.Rings)), HeightM: f.HeightM, HeightKnown: f.HeightKnown}
		for k, ring := range f.Rings {
			for _, corner := range ring {
				moved.Rings[k] = append(moved.Rings[k], frame.LatLon(frame.Local(corner, 0).Add(by)))
			}
		}
		g.Site.Footprints[i] = moved
	}
	return g
}
