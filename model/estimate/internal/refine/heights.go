package refine

import (
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/locate"
	"cgmap/model/geo"
)

func lacksHeight(f buildings.Footprint) bool { return !f.HeightKnown }

// commonHeights proposes to scale the heights of all the buildings that have none.
func (r *Refiner) commonHeights(fit *Fit) (proposals []Geometry) {
	const cost, lowestM, highestM = 3, 3, 60
	if !slices.ContainsFunc(fit.Site.Footprints, lacksHeight) {
		return nil
	}
	for _, factor := range []float64{1.5, 2.2, 0.6} {
		g := fit.withHeights(func(_ int, heightM float64) float64 { return min(max(heightM*factor, lowestM), highestM) })
		g.cost += cost
		proposals = append(proposals, g)
	}
	return proposals
}

// ownHeights proposes a height for each building that has none, where the lines of sight ask for one.
func (r *Refiner) ownHeights(fit *Fit) []Geometry {
	const sweeps, logDeviation, cost = 2, 0.6, 1
	if !slices.ContainsFunc(fit.Site.Footprints, lacksHeight) {
		return nil
	}
	sight, from := locate.NewSightlines(fit.Site, r.Sample, len(r.Sample)), fit.Lit.Scatterers[0]
	sight.Aim(from, geo.Point{})
	crossed, changed := sight.Crossed(), 0.0
	for range sweeps {
		for i, f := range fit.Site.Footprints {
			if f.HeightKnown || crossed[i] == 0 {
				continue
			}
			// The posterior mean of the logarithm, since a line of sight gives only a bound.
			sight.HeightsM[i] = f.HeightM
			still := sight.LogLikelihood(from.Z)
			var weights, sum, most float64
			for x := -1.2; x < 1.3; x += 0.2 {
				sight.HeightsM[i] = f.HeightM * math.Exp(x)
				gain := sight.LogLikelihood(from.Z) - still - x*x/(2*logDeviation*logDeviation)
				weights, sum, most = weights+math.Exp(gain), sum+x*math.Exp(gain), max(most, gain)
			}
			if sight.HeightsM[i] = f.HeightM; most > cost {
				sight.HeightsM[i] = f.HeightM * math.Exp(sum/weights)
			}
		}
	}
	for i, f := range fit.Site.Footprints {
		if sight.HeightsM[i] != f.HeightM {
			changed++
		}
	}
	if changed == 0 {
		return nil
	}
	g := fit.withHeights(func(i int, _ float64) float64 { return sight.HeightsM[i] })
	g.cost += adjustmentCost + cost*changed
	return []Geometry{g}
}

func (g Geometry) withHeights(height func(building int, nowM float64) float64) Geometry {
	g.Site.Footprints = slices.Clone(g.Site.Footprints)
	for i := range g.Site.Footprints {
		if f := &g.Site.Footprints[i]; !f.HeightKnown {
			f.HeightM = height(i, f.HeightM)
		}
	}
	return g
}
