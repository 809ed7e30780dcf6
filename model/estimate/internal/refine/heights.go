package refine

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/locate"
	"cgmap/model/geo"
)

func lacksHeight(f buildings.Footprint) bool { return !f.HeightKnown }

// commonHeights proposes to scale the heights of all the buildings that have none.
func (r *Refiner) commonHeights(fit *Fit) (proposals []Geometry) {
	const cost, lowestM, highestM = 8, 3, 60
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

// ownHeights proposes another height for each of the few buildings, of those that have none, that the
// lines of sight favour. One that was fitted before only gets a small change.
func (r *Refiner) ownHeights(fit *Fit) (proposals []Geometry) {
	// Each line over a building also carries diffraction that the lines of sight cannot judge.
	const cost, most, logDeviation, perLine, nudge = 3, 4, 0.5, 0.05, 1.1
	type choice struct {
		building      int
		heightM, gain float64
	}
	if !slices.ContainsFunc(fit.Site.Footprints, lacksHeight) {
		return nil
	}
	sight, from := locate.NewSightlines(fit.Site, r.Sample, len(r.Sample)), fit.Lit.Scatterers[0]
	sight.Aim(from, geo.Point{})
	still := sight.LogLikelihood(from.Z)
	var choices []choice
	for i, lines := range sight.Crossed() {
		f, best := fit.Site.Footprints[i], choice{}
		if f.HeightKnown || lines == 0 {
			continue
		}
		factors := []float64{0.4, 0.7, 1.3, 1.6, 2}
		if slices.Contains(fit.measuredHeights, i) {
			factors = []float64{1 / nudge, nudge}
		}
		for _, factor := range factors {
			z := math.Log(factor) / logDeviation
			sight.HeightsM[i] = f.HeightM * factor
			gain := sight.LogLikelihood(from.Z) - still - z*z/2 + perLine*float64(lines)
			if gain > best.gain && !buries(sight, i, from) {
				best = choice{i, sight.HeightsM[i], gain}
			}
		}
		sight.HeightsM[i] = f.HeightM
		if best.gain > 0 {
			choices = append(choices, best)
		}
	}
	slices.SortStableFunc(choices, func(a, b choice) int { return cmp.Compare(b.gain, a.gain) })
	for _, c := range choices[:min(len(choices), most)] {
		g := fit.Geometry
		g.Site.Footprints, g.measuredHeights = slices.Clone(g.Site.Footprints), append(slices.Clip(g.measuredHeights), c.building)
		g.Site.Footprints[c.building].HeightM, g.cost = c.heightM, g.cost+cost
		proposals = append(proposals, g)
	}
	return proposals
}

// buries reports whether a building would rise above a transmitter on its roof.
func buries(sight *locate.Sightlines, building int, transmitter geo.Point) bool {
	return sight.HeightsM[building] >= transmitter.Z && sight.Set.Buildings[building].Covers(transmitter)
}

// drawHeights gives each building that has no height one of its own in each variant, by Gibbs sampling
// from a log-normal prior and the lines of sight. It is nil if all have a height.
func (r *Refiner) drawHeights(fit *Fit) (all [][]buildings.Footprint) {
	const logDeviation, temperature = 0.25, 1.5
	if !slices.ContainsFunc(fit.Site.Footprints, lacksHeight) {
		return nil
	}
	sight, from := locate.NewSightlines(fit.Site, r.Sample, len(r.Sample)), fit.Lit.Scatterers[0]
	sight.Aim(from, geo.Point{})
	crossed := sight.Crossed()
	factors := []float64{0.5, 0.65, 0.8, 1, 1.25, 1.5, 2}
	weights := make([]float64, len(factors))
	for v := range variants {
		for i, f := range fit.Site.Footprints {
			if f.HeightKnown || slices.Contains(fit.measuredHeights, i) {
				continue
			}
			for k, factor := range factors {
				z := math.Log(factor) / logDeviation
				sight.HeightsM[i], weights[k] = f.HeightM*factor, -z*z/2
				if crossed[i] > 0 {
					weights[k] += sight.LogLikelihood(from.Z) / temperature
				}
				if factor > 1 && buries(sight, i, from) {
					weights[k] = math.Inf(-1)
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
