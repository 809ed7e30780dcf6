package refine

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/locate"
	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/geo"
)

func lacksHeight(f buildings.Footprint) bool { return !f.HeightKnown }

// commonHeights proposes to scale the heights of all the buildings that have none.
func (r *Refiner) commonHeights(fit *Fit) (proposals []Geometry) {
	const lowestM, highestM = 3, 60
	cost := spatialgp.Knob("hcost", 3)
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

// drawHeights gives each building that has no height one of its own in each variant, by Gibbs sampling
// from a log-normal prior and the lines of sight. It is nil if all have a height.
func (r *Refiner) drawHeights(fit *Fit) (all [][]buildings.Footprint) {
	logDeviation, temperature := spatialgp.Knob("hdev", 0.45), spatialgp.Knob("hT", 1.5)
	if !slices.ContainsFunc(fit.Site.Footprints, lacksHeight) {
		return nil
	}
	sight, from := locate.NewSightlines(fit.Site, r.Sample, len(r.Sample)), fit.Lit.Scatterers[0]
	sight.Aim(from, geo.Point{})
	crossed := sight.Crossed()
	factors := []float64{0.35, 0.5, 0.65, 0.8, 1, 1.25, 1.5, 2, 2.7}
	weights := make([]float64, len(factors))
	for v := range variants {
		for i, f := range fit.Site.Footprints {
			if f.HeightKnown {
				continue
			}
			for k, factor := range factors {
				z := math.Log(factor) / logDeviation
				sight.HeightsM[i], weights[k] = f.HeightM*factor, -z*z/2
				if crossed[i] > 0 {
					weights[k] += sight.LogLikelihood(from.Z) / temperature
				}
				if sight.HeightsM[i] >= from.Z && f.HeightM < from.Z && sight.Set.Buildings[i].Covers(from) {
					weights[k] = math.Inf(-1) // the transmitter stands on this roof
				}
			}
			sight.HeightsM[i] = f.HeightM * factors[quantile(weights, stratum(v, i))]
		}
		all = append(all, fit.withHeights(func(i int, _ float64) float64 { return sight.HeightsM[i] }).Site.Footprints)
	}
	return all
}

// stratum spreads each thing's draws evenly over the probabilities, and in another order for each thing.
func stratum(variant, thing int) float64 {
	order := rand.New(rand.NewPCG(1, uint64(thing))).Perm(variants)
	return (float64(order[variant]) + 0.5) / variants
}

// quantile is the index at which a share of the probability is reached.
func quantile(logWeights []float64, share float64) int {
	total := floats.LogSumExp(logWeights)
	for k, w := range logWeights {
		share -= math.Exp(w - total)
		if share <= 0 {
			return k
		}
	}
	return len(logWeights) - 1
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
