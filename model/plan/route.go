package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"cgmap/model/geo"
)

// routeChoices is how many cells a route's stops are chosen among.
var routeChoices = 700

// Route plans a route of at most budgetM from the trip's start. The rig measures as it moves, so
// each leg is the one whose cells, taken together, most reduce the expected error for its length.
func (p *Planner) Route(ctx context.Context, k Knowledge, budgetM float64, trip Trip) (*Plan, error) {
	if !(budgetM > 0) || math.IsInf(budgetM, 0) {
		return nil, fmt.Errorf("the budget must be above 0 m, not %g", budgetM)
	}
	if trip.Start == nil {
		return nil, errors.New("a route with a budget needs a start")
	}
	start, err := p.start(*trip.Start)
	if err != nil {
		return nil, err
	}
	plan, err := p.roam(ctx, k, start, budgetM, MaxStops, trip.Return)
	if err == nil && len(plan.Stops()) == 0 {
		return nil, fmt.Errorf("a budget of %g m reaches none of the cells worth measuring", budgetM)
	}
	return plan, err
}

// Next suggests up to count cells for a vehicle that is under way, the first to visit first.
// Unlike a plan's start, its position may be anywhere, so the way to the first is not checked.
func (p *Planner) Next(ctx context.Context, k Knowledge, from geo.Point, count int) ([]geo.Point, error) {
	plan, err := p.roam(ctx, k, from, math.Inf(1), count, false)
	if err != nil {
		return nil, err
	}
	return plan.Stops(), nil
}

// roamer extends a route leg by leg.
type roamer struct {
	*Planner
	belief *belief
	here   geo.Point
	home   *geo.Point // where the route must end, if anywhere
	leftM  float64
}

func (p *Planner) roam(ctx context.Context, k Knowledge, start geo.Point, budgetM float64, most int, closed bool) (*Plan, error) {
	origin, err := p.nearestOrigin(start)
	if err != nil {
		return nil, err
	}
	b, err := p.newBelief(ctx, k, p.reach(origin), routeChoices)
	if err != nil {
		return nil, err
	}
	// A driver may start outside the area, or seem to be in a building.
	approachM := origin.Sub(start).GroundNorm()
	plan := &Plan{Grid: p.grid, Flight: p.flight, Path: []Waypoint{{start, Start}}, LengthM: approachM, ErrorBefore: b.expectedError()}
	r := roamer{Planner: p, belief: b, here: origin}
	if cell, _ := p.grid.Locate(geo.Point{Z: start.Z}); p.spaces[p.grid.HeightsM[cell.Layer]] != nil {
		r.here.Z = p.grid.HeightsM[cell.Layer]
	}
	if closed {
		r.home, plan.LengthM = &origin, 2*approachM
	}
	for stops := range most {
		if err := p.step(ctx, stops, most); err != nil {
			return nil, err
		}
		r.leftM = budgetM - plan.LengthM
		l, err := r.bestLeg()
		if err != nil {
			return nil, err
		}
		if l == nil {
			break
		}
		r.travel(l)
		plan.extend(l, Stop)
	}
	if closed {
		l, err := p.leg(r.here, origin)
		if err != nil {
			return nil, err
		}
		r.travel(l)
		plan.extend(l, End)
		plan.Path[len(plan.Path)-1].At = start
	}
	plan.ErrorAfter = b.expectedError()
	return plan, nil
}

func (r *roamer) travel(l leg) {
	for _, choice := range r.passed(l) {
		r.belief.take(choice)
	}
	r.here = l[len(l)-1]
}

// passed lists the choices, not yet taken, that a leg counts as measuring: those of the blocks
// under it, a block's length apart, back from its end.
func (r *roamer) passed(l leg) []int {
	s := &r.belief.choices
	var choices []int
	strideM, aheadM := float64(s.side)*r.grid.CellM, 0.0
	for i := len(l) - 1; i > 0; i-- {
		lengthM := l[i].Distance(l[i-1])
		for ; aheadM < lengthM; aheadM += strideM {
			cell, _ := r.grid.Locate(l[i].Lerp(l[i-1], aheadM/lengthM))
			if choice, ok := s.inBlock[s.block(cell)]; ok && !r.belief.taken[choice] && !slices.Contains(choices, choice) {
				choices = append(choices, choice)
			}
		}
		aheadM -= lengthM
	}
	return choices
}

var (
	turnBlocks = 2.0
	shortlist  = 30
)

// bestLeg is nil if no leg fits the budget. It ranks every choice roughly, by the separate gains
// along a straight line, and then the best few properly.
func (r *roamer) bestLeg() (leg, error) {
	b := r.belief
	// Stopping and turning cost something too, which keeps the legs from being very short.
	turnM := turnBlocks * float64(b.choices.side) * r.grid.CellM
	gains := make([]float64, len(b.taken))
	for choice := range gains {
		gains[choice] = b.gain(choice)
	}
	var ranked []int
	promise := make([]float64, len(b.taken))
	for choice, taken := range b.taken {
		l := straight(r.here, b.at(choice))
		if taken || len(l) < 2 || l.lengthM() > r.leftM || r.home != nil && l.lengthM()+r.home.Distance(b.at(choice)) > r.leftM {
			continue
		}
		for _, passed := range r.passed(l) {
			promise[choice] += gains[passed] / (l.lengthM() + turnM)
		}
		ranked = append(ranked, choice)
	}
	slices.SortStableFunc(ranked, func(i, j int) int { return cmp.Compare(promise[j], promise[i]) })

	var best leg
	bestRate := 0.0
	for rank, choice := range ranked {
		if best != nil && (rank >= shortlist || promise[choice] < bestRate) {
			break
		}
		l, err := r.leg(r.here, b.at(choice))
		if err != nil {
			return nil, err
		}
		rate := b.jointGain(r.passed(l)) / (l.lengthM() + turnM)
		if best != nil && rate <= bestRate {
			continue
		}
		var back leg
		if r.home != nil {
			if back, err = r.leg(b.at(choice), *r.home); err != nil {
				return nil, err
			}
		}
		if l.lengthM()+back.lengthM() <= r.leftM {
			best, bestRate = l, rate
		}
	}
	return best, nil
}
