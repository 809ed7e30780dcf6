// Package refine lets the measurements correct a site's geometry, a few parameters at a time. Quick
// approximations propose each change, and a tracing of the changed site judges it.
package refine

import (
	"context"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

// Geometry is a site with its corrections. Nothing in it is ever changed in place.
type Geometry struct {
	// Site has a footprint for each building of the stated site, in order, and then one for each obstacle.
	Site site.Site
	// Variants, if any, are equally likely sites, whose tracings are blended in place of this one's.
	Variants   []site.Site
	Scatterers []illumination.Source
	// Objective is the held-out loss after each round, with the cost of what was freed, relative to the stated site's.
	Objective []float64

	stated    site.Site
	cost      float64 // in log probability, of all that was freed
	moveError float64
	shift     geo.Point
	obstacles []foundObstacle
	// measuredHeights lists the buildings that have been given a height of their own.
	measuredHeights []int
}

// New returns a site's geometry as it is stated.
func New(s site.Site) Geometry {
	set := s.Buildings()
	s.Footprints = make([]buildings.Footprint, len(set.Buildings))
	for i, b := range set.Buildings {
		s.Footprints[i] = footprint(s.Grid.Frame, b.Rings, b.HeightM, b.HeightKnown)
	}
	return Geometry{Site: s, stated: s}
}

func footprint(frame geo.Frame, rings [][]geo.Point, heightM float64, known bool) buildings.Footprint {
	f := buildings.Footprint{Rings: make([][]geo.LatLon, len(rings)), HeightM: heightM, HeightKnown: known}
	for i, ring := range rings {
		for _, corner := range ring {
			f.Rings[i] = append(f.Rings[i], frame.LatLon(corner))
		}
	}
	return f
}

// Fit is how well a geometry explains the cells.
type Fit struct {
	Geometry
	Lit   *illumination.Site
	Trial *spatialgp.Trial
	// ByRays tells which of the two traced models the trial is of.
	ByRays bool
}

// Score is the log probability of each cell given the others, less the cost of what was freed to reach it.
func (f *Fit) Score() float64 { return f.Trial.HeldOut - f.cost }

// Refiner corrects a geometry to some cells.
type Refiner struct {
	// Cells are all that were measured, and Sample those that a trial is fitted to.
	Cells, Sample []radiomap.Observation
	Try           func(context.Context, Geometry) (*Fit, error)
	// Trials bounds the calls of Try.
	Trials int
}

// proposer suggests changes of one kind. The cost of a change is about the log of the number of others like it.
type proposer struct {
	propose func(*Refiner, *Fit) []Geometry
	// sweeping means that a change affects the whole site, so that what failed before deserves another try.
	sweeping bool
}

// Refine keeps the best change of each round, while that improves both the held-out score and the evidence.
func (r *Refiner) Refine(ctx context.Context, fit *Fit) (*Fit, error) {
	proposers := []proposer{
		{(*Refiner).moves, true}, {(*Refiner).shifts, true}, {(*Refiner).commonHeights, true}, {(*Refiner).ownHeights, false},
		{(*Refiner).obstacles, false}, {(*Refiner).scatterers, false},
	}
	spent, reserved := make([]bool, len(proposers)), min(r.Trials/2, variants)
	r.Trials -= reserved
	for {
		best, winner := fit, -1
		for k, p := range proposers {
			if spent[k] || r.Trials <= 0 {
				continue
			}
			found, err := r.bestOf(ctx, fit, p.propose(r, fit))
			if err != nil {
				return nil, err
			}
			spent[k] = found == fit
			if found.Score() > best.Score() {
				best, winner = found, k
			}
		}
		if winner < 0 {
			r.Trials += reserved
			return r.hedge(ctx, fit)
		}
		if proposers[winner].sweeping {
			clear(spent)
		}
		best.Objective = slices.Clone(fit.Objective)
		if len(best.Objective) == 0 {
			best.Objective = []float64{0}
		}
		best.Objective = append(best.Objective, best.Objective[len(best.Objective)-1]+fit.Score()-best.Score())
		fit = best
	}
}

func (r *Refiner) bestOf(ctx context.Context, fit *Fit, proposals []Geometry) (*Fit, error) {
	best := fit
	for _, g := range proposals[:min(len(proposals), r.Trials)] {
		r.Trials--
		tried, err := r.Try(ctx, g)
		if err != nil {
			return nil, err
		}
		if tried.Score() > best.Score() && tried.improvesOn(fit) {
			best = tried
		}
	}
	return best, nil
}

// improvesOn asks for more than a better score, which a few very well predicted cells can give.
func (f *Fit) improvesOn(before *Fit) bool {
	return f.Trial.LogEvidence-f.cost > before.Trial.LogEvidence-before.cost && f.Beats(before.Trial)
}

// Beats reports whether the held-out error is clearly below another trial's.
func (f *Fit) Beats(other *spatialgp.Trial) bool { return f.Trial.HeldOutMSE < 0.95*other.HeldOutMSE }

func (g *Geometry) transmitter() geo.Point { return g.Site.Transmitter.In(g.Site.Grid.Frame) }
