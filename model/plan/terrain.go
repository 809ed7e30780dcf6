package plan

import (
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/plan/internal/airspace"
)

// heightToleranceM is how far a flight may stray from its layer's height above the ground between two
// waypoints, which an autopilot joins by a straight line. A smaller one would take more waypoints.
func (p *Planner) heightToleranceM(heightM float64) float64 {
	const share, mostM = 0.1, 2
	if !p.terrain.Known() {
		return 0
	}
	return min(share*heightM, mostM)
}

// flightSpace is where a flight at a height above the ground keeps its clearance. heights may be nil.
func (p *Planner) flightSpace(footprints []buildings.Footprint, heights *airspace.Heights, heightM, clearanceM float64, keepOut airspace.Fence) *airspace.Space {
	lowestM := heightM - p.heightToleranceM(heightM)
	inTheWay := slices.DeleteFunc(slices.Clone(footprints), func(f buildings.Footprint) bool {
		return f.HeightKnown && f.HeightM > 0 && f.HeightM+p.fallAroundM(f, clearanceM+roundingM)+clearanceM <= lowestM
	})
	obstacles := airspace.Fence{Set: buildings.NewSet(p.grid.Frame, inTheWay), MarginM: clearanceM + roundingM}
	space := airspace.New(p.grid.WidthM(), p.grid.LengthM(), obstacles, keepOut)
	// A low layer could not keep a large clearance even from level ground.
	space.Limits = airspace.Limits{Heights: heights, GroundM: lowestM - min(clearanceM, heightM/2), TreesM: lowestM - clearanceM}
	return space
}

// fallAroundM is how far the ground within reach of a building may lie below the highest ground under
// it, from which its height is taken to count.
func (p *Planner) fallAroundM(f buildings.Footprint, reachM float64) float64 {
	if !p.terrain.Known() || len(f.Rings) == 0 || len(f.Rings[0]) == 0 {
		return 0
	}
	low := p.grid.Frame.Local(f.Rings[0][0], 0)
	high := low
	for _, corner := range f.Rings[0] {
		at := p.grid.Frame.Local(corner, 0)
		low.X, low.Y, high.X, high.Y = min(low.X, at.X), min(low.Y, at.Y), max(high.X, at.X), max(high.Y, at.Y)
	}
	reach := geo.Point{X: reachM, Y: reachM}
	_, baseM := p.terrain.Range(low, high)
	bottomM, _ := p.terrain.Range(low.Sub(reach), high.Add(reach))
	return baseM - bottomM
}

// followTerrain adds the points that keep a leg's level parts at their height above the ground.
func (p *Planner) followTerrain(l leg) leg {
	// The ground is sampled so finely that it strays little between samples, and a share of the tolerance is left for that.
	const samplesPerStep, mostSamples, sampledShare = 8, 1 << 15, 0.8
	if !p.terrain.Known() {
		return l
	}
	followed := leg{l[0]}
	for i, to := range l[1:] {
		from := l[i]
		samples := int(min(math.Ceil(samplesPerStep*to.Sub(from).GroundNorm()/p.terrain.StepM()), mostSamples))
		if samples > 1 {
			at := func(sample int) geo.Point { return from.Lerp(to, float64(sample)/float64(samples)) }
			profileM := make([]float64, samples+1)
			for sample := range profileM {
				profileM[sample] = p.terrain.At(at(sample))
			}
			simplify(profileM, 0, samples, sampledShare*p.heightToleranceM(to.Z), func(sample int) { followed = append(followed, at(sample)) })
		}
		followed = append(followed, to)
	}
	return followed
}

// simplify is the Douglas–Peucker algorithm on a profile. It keeps, in order, enough of the samples between
// first and last for straight lines through them to pass within a vertical tolerance of all.
func simplify(profile []float64, first, last int, tolerance float64, keep func(sample int)) {
	farthest, most := -1, tolerance
	slope := (profile[last] - profile[first]) / float64(last-first)
	for i := first + 1; i < last; i++ {
		if off := math.Abs(profile[first] + slope*float64(i-first) - profile[i]); off > most {
			farthest, most = i, off
		}
	}
	if farthest >= 0 {
		simplify(profile, first, farthest, tolerance, keep)
		keep(farthest)
		simplify(profile, farthest, last, tolerance, keep)
	}
}

// lengthOverM is a leg's length with its climbs and descents over a terrain.
func (l leg) lengthOverM(terrain ground.Surface) (sum float64) {
	for i := 1; i < len(l); i++ {
		sum += terrain.Raise(l[i]).Distance(terrain.Raise(l[i-1]))
	}
	return sum
}
