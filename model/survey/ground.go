package survey

import (
	"slices"

	"cgmap/model/geo"
)

// Fixes are steady when this many in a row lie within this range of altitude.
const (
	steadyFixes  = 5
	steadyRangeM = 1.5
)

// groundFinder takes the ground's altitude from the first steady fixes.
type groundFinder struct {
	levelM  float64
	known   bool
	takeoff *geo.LatLon // where the ground has that level
	recentM []float64
}

func (g *groundFinder) add(f Fix) {
	if g.known {
		if g.takeoff == nil && f.Good { // a level that was given is that under the first fix
			g.takeoff = new(f.Position)
		}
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
		g.levelM, g.known, g.takeoff = sorted[steadyFixes/2], true, new(f.Position)
	}
	g.recentM = g.recentM[1:]
}
