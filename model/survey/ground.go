package survey

import "slices"

// Fixes are steady when this many in a row lie within this range of altitude.
const (
	steadyFixes  = 5
	steadyRangeM = 1.5
)

// groundFinder takes the ground's altitude from the first steady fixes.
type groundFinder struct {
	levelM  float64
	known   bool
	recentM []float64
}

func (g *groundFinder) add(f Fix) {
	if g.known {
		return
	}
	if !f.Good || !f.HasAltitude {
		g.recentM = nil
		return
	}
	g.recentM = append(g.recentM, f.AltitudeM)
	if len(g.recentM) < steadyFixes {
		return
	}
	sorted := slices.Sorted(slices.Values(g.recentM))
	if sorted[steadyFixes-1]-sorted[0] <= steadyRangeM {
		g.levelM, g.known = sorted[steadyFixes/2], true
	}
	g.recentM = g.recentM[1:]
}
