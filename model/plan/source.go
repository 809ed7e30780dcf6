package plan

import (
	"cmp"
	"context"
	"math"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

// Seeking is the estimate of the transmitter's position while plans aim at narrowing it, and otherwise nil.
func (p *Planner) Seeking(k Knowledge) *radiomap.Location {
	if p.findSourceM == 0 || k.Map == nil || len(k.Measured) == 0 {
		return nil
	}
	if l := k.Map.Model.Location; l != nil && l.RadiusM > p.findSourceM && len(l.Region) > 0 {
		return l
	}
	return nil
}

// Aim says for a person whether a plan seeks the transmitter, and why.
func (p *Planner) Aim(k Knowledge) string {
	switch {
	case p.Seeking(k) != nil:
		return "the plan aims at finding the transmitter, which is " + p.Seeking(k).Describe(p.grid.Frame)
	case k.Map != nil && k.Map.Model.Location != nil:
		return "the plan aims at the map, since the transmitter is already " + k.Map.Model.Location.Describe(p.grid.Frame)
	}
	return "the plan aims at the map: to seek a transmitter it needs measurements of one alone, whose position is unknown or contradicted"
}

// sourceSearch values a measurement by what it would tell of the transmitter's position.
//
// A transmitter at θ gives the mean level μ(x, θ) = −10·n·log10|x − θ| at x, plus a constant that is fitted to the
// measured cells. Shadowing has the variance σ², and the correlation ρ = exp(−d/D) with the nearest measured cell m.
// What is new in a measurement then has the mean
//
//	δ(θ) = μ(x, θ) − ρ·μ(m, θ) − (1 − ρ)·μ̄(θ),
//
// where μ̄ is the mean over the measured cells, and its information about θ is at most
//
//	½·ln(1 + Var δ / (σ²·(1 − ρ²) + σ₀²)).
type sourceSearch struct {
	measured []geo.Point
	places   []sourcePlace
}

type sourcePlace struct {
	at                  geo.Point
	probability, meanDB float64
	// blurM keeps the distance from vanishing within a patch.
	blurM float64
}

// Usual values in a town: the path loss exponent n, σ, Gudmundson's distance D, and σ₀ for what fading leaves in a cell's mean.
const sourceExponent, shadowingDB, shadowingM, fadingDB = 2.5, 6, 25, 2

func (p *Planner) newSourceSearch(k Knowledge, l *radiomap.Location) *sourceSearch {
	const mostMeasured = 200
	s := &sourceSearch{}
	for part := range slices.Chunk(k.Measured, (len(k.Measured)+mostMeasured-1)/mostMeasured) {
		s.measured = append(s.measured, p.grid.Centre(part[0].Cell))
	}
	for _, patch := range l.Region {
		place := sourcePlace{at: patch.Centre, probability: patch.Probability, blurM: max(patch.SideM, p.grid.CellM) / 2}
		place.at.Z = l.Position.Z
		for _, at := range s.measured {
			place.meanDB += place.levelDB(at) / float64(len(s.measured))
		}
		s.places = append(s.places, place)
	}
	return s
}

func (p sourcePlace) levelDB(at geo.Point) float64 {
	gap := at.Sub(p.at)
	return -5 * sourceExponent * math.Log10(gap.Dot(gap)+p.blurM*p.blurM)
}

func (s *sourceSearch) information(at geo.Point) float64 {
	nearest, gapM := at, math.Inf(1)
	for _, m := range s.measured {
		if d := m.Distance(at); d < gapM {
			nearest, gapM = m, d
		}
	}
	rho := math.Exp(-gapM / shadowingM)
	var total, mean, square float64
	for _, p := range s.places {
		news := p.levelDB(at) - rho*p.levelDB(nearest) - (1-rho)*p.meanDB
		total, mean, square = total+p.probability, mean+p.probability*news, square+p.probability*news*news
	}
	if total == 0 {
		return 0
	}
	variance := max(square/total-mean*mean/(total*total), 0)
	return math.Log1p(variance/(shadowingDB*shadowingDB*(1-rho*rho)+fadingDB*fadingDB)) / 2
}

// seek is grow for a route that seeks the source. Each stop is the one that tells most for the way to it.
func (r *routeBuilder) seek(ctx context.Context, budgetM float64, most int) error {
	const mostCandidates, tries = 1000, 20
	// A stop costs this much beyond its distance, so that the vehicle does not turn at every cell.
	const stopM = 40
	s := r.rewards
	var candidates []int
	for block, stop := range s.stops {
		if stop >= 0 {
			candidates = append(candidates, block)
		}
	}
	stride := int(math.Ceil(math.Sqrt(float64(len(candidates)) / mostCandidates)))
	candidates = slices.DeleteFunc(candidates, func(block int) bool {
		c := s.Shape.Cell(block)
		return c.Col%stride != 0 || c.Row%stride != 0
	})
	worth := make([]float64, len(s.stops))
	for len(r.legs) < most && !r.mustGoHome(budgetM) {
		if err := r.step(ctx, len(r.legs), most); err != nil {
			return err
		}
		for _, block := range candidates {
			at := s.stopAt(block)
			worth[block] = r.search.information(at) / (straight(r.here, at).lengthM() + stopM)
		}
		slices.SortStableFunc(candidates, func(a, b int) int { return cmp.Compare(worth[b], worth[a]) })
		taken := slices.IndexFunc(candidates[:min(len(candidates), tries)], func(block int) bool { return r.visit(block, budgetM) })
		if taken < 0 {
			break
		}
		candidates = slices.Delete(candidates, taken, taken+1)
		r.legs[len(r.legs)-1].walk(max(shadowingM/2, s.blockM()), func(at geo.Point) { r.search.measured = append(r.search.measured, at) })
	}
	return nil
}

// choose takes the most informative cell count times, each as if those before it were measured.
func (s *sourceSearch) choose(ctx context.Context, p *Planner, b *posterior, count int) (chosen []int, _ error) {
	for turn := range count {
		if err := p.step(ctx, turn, count); err != nil {
			return nil, err
		}
		best, most := -1, math.Inf(-1)
		for choice, taken := range b.taken {
			if gain := s.information(b.at(choice)); !taken && (best < 0 || gain > most) {
				best, most = choice, gain
			}
		}
		b.toggle(best)
		chosen, s.measured = append(chosen, best), append(s.measured, b.at(best))
	}
	return chosen, nil
}
