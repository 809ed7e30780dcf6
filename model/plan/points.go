package plan

import (
	"context"
	"fmt"
	"math"

	"cgmap/model/geo"
)

// pointChoices is how many cells the stops are chosen among. Fewer give clearly worse maps.
const pointChoices = 1000

// Points plans the count cells that, taken together, most reduce the expected error of the whole map.
func (p *Planner) Points(ctx context.Context, k Knowledge, count int, trip Trip) (*Plan, error) {
	if count < 1 || count > MaxStops {
		return nil, fmt.Errorf("a plan has 1 to %d stops, not %d", MaxStops, count)
	}
	var points []Waypoint
	origin := geo.Point{X: -1} // outside the area, so that the largest region is used
	if trip.Start != nil {
		var err error
		if origin, err = p.start(*trip.Start); err != nil {
			return nil, err
		}
		points = append(points, Waypoint{origin, Start})
	}
	allowed := p.keepOut.Free
	if p.flight {
		origin, err := p.nearestOrigin(origin)
		if err != nil {
			return nil, err
		}
		allowed = p.reach(origin)
	}
	// The next smaller blocks give up to four times as many choices, so this leaves enough.
	b, err := p.newPosterior(ctx, k, allowed, max(pointChoices, 4*count))
	if err != nil {
		return nil, err
	}
	if len(b.taken) < count {
		return nil, fmt.Errorf("%d stops were asked for, but only %d unmeasured cells are within reach", count, len(b.taken))
	}

	plan := &Plan{Grid: p.grid, Flight: p.flight, Terrain: p.siteTerrain, ErrorBefore: b.expectedError()}
	chosen, err := p.choose(ctx, k, b, count)
	if err != nil {
		return nil, err
	}
	plan.ErrorAfter = b.expectedError()
	for _, choice := range chosen {
		points = append(points, Waypoint{b.at(choice), Stop})
	}
	if points, err = p.order(ctx, points, trip.Return); err != nil {
		return nil, err
	}
	if trip.Return {
		points = append(points, Waypoint{points[0].At, End})
	}
	plan.Path = []Waypoint{points[0]}
	for i, to := range points[1:] {
		l := straight(points[i].At, to.At)
		if p.flight {
			if l, err = p.leg(points[i].At, to.At); err != nil {
				return nil, err
			}
		}
		plan.extend(l, to.Role)
	}
	return plan, nil
}

// choose takes the best cell count times, and then exchanges each for the best given all the
// others, since the first were chosen as if they would stand alone.
func (p *Planner) choose(ctx context.Context, k Knowledge, b *posterior, count int) ([]int, error) {
	if l := p.Seeking(k); l != nil {
		return p.newSourceSearch(k, l).choose(ctx, p, b, count)
	}
	const mostExchanges, mostLaps = 100, 2
	chosen := make([]int, count)
	turns := count + min(mostLaps*count, mostExchanges)
	for turn := range turns {
		if err := p.step(ctx, turn, turns); err != nil {
			return nil, err
		}
		best, most := -1, math.Inf(-1)
		for choice, taken := range b.taken {
			if gain := b.gain(choice); !taken && (best < 0 || gain > most) {
				best, most = choice, gain
			}
		}
		chosen[turn%count] = best
		if next := turn + 1; next >= count && next < turns {
			b.toggle(best, chosen[next%count]) // the next to be exchanged is given back
		} else {
			b.toggle(best)
		}
	}
	return chosen, nil
}
