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

// Route plans a route of at most budgetM from the trip's start. The rig measures as it moves, so
// the route is chosen for all the cells that it passes, and not only for its stops.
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
	r, err := p.newRouteBuilder(ctx, k, start)
	if err != nil {
		return nil, err
	}
	if trip.Return {
		r.home = new(r.here)
		r.plan.LengthM *= 2 // the way into the area is also the way out
	}
	if err := r.grow(ctx, budgetM, MaxStops); err != nil {
		return nil, err
	}
	if len(r.legs) == 0 {
		return nil, fmt.Errorf("a budget of %g m reaches none of the cells worth measuring", budgetM)
	}
	if trip.Return {
		l, err := p.leg(r.here, *r.home)
		if err != nil {
			return nil, err
		}
		r.plan.extend(l, End)
		r.plan.Path[len(r.plan.Path)-1].At, r.legs = start, append(r.legs, l)
	}
	return r.plan, r.forecast(ctx, k)
}

// Next suggests up to count cells for a vehicle that is under way, the first to visit first.
// Unlike a plan's start, its position may be anywhere, so the way to the first is not checked.
func (p *Planner) Next(ctx context.Context, k Knowledge, from geo.Point, count int) ([]geo.Point, error) {
	r, err := p.newRouteBuilder(ctx, k, from)
	if err != nil {
		return nil, err
	}
	if err := r.grow(ctx, math.Inf(1), count); err != nil {
		return nil, err
	}
	return r.plan.Stops(), nil
}

// routeBuilder extends a route leg by leg.
type routeBuilder struct {
	*Planner
	rewards *rewardMap
	search  *sourceSearch // nil unless the route seeks the source
	plan    *Plan
	legs    []leg
	here    geo.Point
	home    *geo.Point // where the route must be able to return to, if anywhere
}

func (p *Planner) newRouteBuilder(ctx context.Context, k Knowledge, start geo.Point) (*routeBuilder, error) {
	origin, err := p.nearestOrigin(start)
	if err != nil {
		return nil, err
	}
	s, err := p.newRewardMap(ctx, k, p.reach(origin))
	if err != nil {
		return nil, err
	}
	// A driver may start outside the area, or seem to be in a building.
	plan := &Plan{Grid: p.grid, Flight: p.flight, Terrain: p.siteTerrain, Path: []Waypoint{{start, Start}}, LengthM: origin.Sub(start).GroundNorm()}
	if heightM := p.grid.HeightsM[s.Shape.Cell(s.blockAt(start)).Layer]; p.spaces[heightM] != nil {
		origin.Z = heightM
	}
	r := &routeBuilder{Planner: p, rewards: s, plan: plan, here: origin}
	if l := p.Seeking(k); l != nil {
		r.search = p.newSourceSearch(k, l)
	}
	s.Link = r.link
	return r, nil
}

// link measures the straight leg between two blocks' stops. A block without one is where the vehicle is.
func (r *routeBuilder) link(from, to int) (blocks float64, open bool) {
	s := r.rewards
	if s.stops[to] < 0 {
		return 0, false
	}
	a, b := r.here, s.stopAt(to)
	if s.stops[from] >= 0 {
		a = s.stopAt(from)
	}
	return straight(a, b).lengthM() / s.blockM(), r.spaces[max(a.Z, b.Z)].Clear(a, b)
}

// grow adds stops until the plan has so many, or no more fit its length. Each search looks about
// as far ahead as the area is wide, and only the first part of what it finds is kept.
func (r *routeBuilder) grow(ctx context.Context, budgetM float64, most int) error {
	if r.search != nil {
		return r.seek(ctx, budgetM, most)
	}
	const fewestBlocks, keptShare = 20, 0.4
	s := r.rewards
	horizon := float64(max(s.Shape.Cols, s.Shape.Rows, fewestBlocks))
	for len(r.legs) < most {
		leftM := budgetM - r.plan.LengthM
		var fits func(block int, length float64) bool
		if r.home != nil {
			fits = func(block int, length float64) bool {
				return length*s.blockM()+s.stopAt(block).Distance(*r.home) <= leftM
			}
		}
		step := func() error { return r.step(ctx, len(r.legs), most) }
		blocks, err := s.Search(s.blockAt(r.here), max(min(horizon, leftM/s.blockM()), 0), fits, step)
		if err != nil {
			return err
		}
		before, untilM := len(r.legs), r.plan.LengthM+keptShare*horizon*s.blockM()
		for _, block := range blocks {
			if len(r.legs) == most || r.plan.LengthM > untilM || !r.visit(block, budgetM) {
				break
			}
		}
		if len(r.legs) == before && (r.mustGoHome(budgetM) || !r.jumpToNearest(budgetM)) {
			break
		}
	}
	return nil
}

// mustGoHome reports that the way home takes nearly all that is left. Stops on it would add nothing.
func (r *routeBuilder) mustGoHome(budgetM float64) bool {
	const spareBlocks = 6
	if r.home == nil || len(r.legs) == 0 {
		return false
	}
	back, err := r.leg(r.here, *r.home)
	return err != nil || r.plan.LengthM+back.lengthOverM(r.terrain)+spareBlocks*r.rewards.blockM() > budgetM
}

// jumpToNearest goes to a near block that is still worth something, when no straight leg leads on.
func (r *routeBuilder) jumpToNearest(budgetM float64) bool {
	const tries = 20
	s := r.rewards
	var blocks []int
	for block, stop := range s.stops {
		if stop >= 0 && s.Reward[block] > 0 {
			blocks = append(blocks, block)
		}
	}
	slices.SortStableFunc(blocks, func(a, b int) int {
		return cmp.Compare(s.stopAt(a).Distance(r.here), s.stopAt(b).Distance(r.here))
	})
	return slices.ContainsFunc(blocks[:min(len(blocks), tries)], func(block int) bool { return r.visit(block, budgetM) })
}

// visit adds a block's stop, unless the route has it already or the budget does not allow it.
func (r *routeBuilder) visit(block int, budgetM float64) bool {
	s, stop := r.rewards, r.rewards.stopAt(block)
	l, err := r.leg(r.here, stop)
	var back leg
	if err == nil && r.home != nil {
		back, err = r.leg(stop, *r.home)
	}
	if err != nil || r.plan.LengthM+l.lengthOverM(r.terrain)+back.lengthOverM(r.terrain) > budgetM || slices.Contains(r.plan.Path, Waypoint{stop, Stop}) {
		return false
	}
	l.walk(s.blockM(), func(at geo.Point) { s.Collect(s.blockAt(at)) })
	r.plan.extend(l, Stop)
	r.legs, r.here = append(r.legs, l), stop
	return true
}

// forecast fills in the plan's errors. A leg counts as measuring the sample's cell in each block under it.
func (r *routeBuilder) forecast(ctx context.Context, k Knowledge) error {
	const sampleCells = 700
	if len(k.Measured) == 0 {
		return nil
	}
	b, err := r.newPosterior(ctx, k, func(geo.Point) bool { return true }, sampleCells)
	if err != nil {
		return err
	}
	r.plan.ErrorBefore = b.expectedError()
	for i, l := range r.legs {
		if err := r.step(ctx, i, len(r.legs)); err != nil {
			return err
		}
		l.walk(float64(b.choices.side)*r.grid.CellM, func(at geo.Point) {
			cell, _ := r.grid.Locate(at)
			if choice, ok := b.choices.inBlock[b.choices.block(cell)]; ok && !b.taken[choice] {
				b.toggle(choice)
			}
		})
	}
	r.plan.ErrorAfter = b.expectedError()
	return nil
}
