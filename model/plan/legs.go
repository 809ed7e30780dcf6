package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/plan/internal/tour"
)

// leg is a way round the obstacles, both ends included.
type leg []geo.Point

// lengthM is the length over level ground.
func (l leg) lengthM() float64 { return l.lengthOverM(ground.Surface{}) }

// walk visits points a stride apart, back from the leg's end.
func (l leg) walk(strideM float64, visit func(geo.Point)) {
	aheadM := 0.0
	for i := len(l) - 1; i > 0; i-- {
		lengthM := l[i].Distance(l[i-1])
		for ; aheadM < lengthM; aheadM += strideM {
			visit(l[i].Lerp(l[i-1], aheadM/lengthM))
		}
		aheadM -= lengthM
	}
}

// straight is the leg that there would be without obstacles. It climbs first and descends last.
func straight(from, to geo.Point, corners ...geo.Point) leg {
	l := slices.Concat(leg{from, from}, corners, leg{to, to})
	for i := 1; i < len(l)-1; i++ {
		l[i].Z = max(from.Z, to.Z)
	}
	return slices.Compact(l)
}

// leg joins two points that are both within reach of one origin.
func (p *Planner) leg(from, to geo.Point) (leg, error) {
	corners, found := p.spaces[max(from.Z, to.Z)].Way(from, to)
	if !found {
		return nil, fmt.Errorf("no way leads from %s to %s", p.describe(from), p.describe(to))
	}
	return p.followTerrain(straight(from, to, corners...)), nil
}

func (p *Planner) describe(at geo.Point) string {
	position := p.grid.Frame.LatLon(at)
	return fmt.Sprintf("%.6f, %.6f at %g m", position.Lat, position.Lon, at.Z)
}

// reach tells the cells that a vehicle can get to from a point of the lowest layer.
func (p *Planner) reach(origin geo.Point) func(geo.Point) bool {
	regions := map[float64]int32{}
	for heightM, space := range p.spaces {
		regions[heightM] = space.Region(origin)
	}
	return func(at geo.Point) bool { return regions[at.Z] != 0 && p.spaces[at.Z].Region(at) == regions[at.Z] }
}

// nearestOrigin is the point itself, in the lowest layer, or the nearest from which to plan.
func (p *Planner) nearestOrigin(at geo.Point) (geo.Point, error) {
	space := p.spaces[p.lowestM]
	if space.Region(at) == 0 {
		var found bool
		if at, found = space.NearestInLargestRegion(at); !found {
			return at, fmt.Errorf("the buildings, trees and slopes, the clearance from them and the keep-out polygons leave no room at %g m", p.lowestM)
		}
	}
	at.Z = p.lowestM
	return at, nil
}

// start places a trip's start in the lowest layer. A flight's must obey the rules, like the rest of it.
func (p *Planner) start(position geo.LatLon) (geo.Point, error) {
	const farthestM = 50_000
	at, space := p.grid.Frame.Local(position, p.lowestM), p.spaces[p.lowestM]
	switch {
	case !position.Valid():
		return at, errors.New("the start is not a latitude and a longitude")
	case max(-at.X, -at.Y, at.X-p.grid.WidthM(), at.Y-p.grid.LengthM()) > farthestM:
		return at, fmt.Errorf("the start is over %d km from the area: give its latitude first", farthestM/1000)
	case !p.flight:
		return at, nil
	case !space.Contains(at):
		return at, fmt.Errorf("the start, %s, is outside the area, which a flight must stay in", p.describe(at))
	case !p.keepOut.Free(at):
		return at, fmt.Errorf("the start, %s, is in a keep-out polygon", p.describe(at))
	case space.Region(at) == 0:
		orLandscape := ""
		if space.Limits.Heights != nil {
			orLandscape = ", or to tall trees or a steep slope"
		}
		return at, fmt.Errorf("the start, %s, is too close to a building that is too tall to pass over, or whose height is unknown%s", p.describe(at), orLandscape)
	}
	return at, nil
}

// order puts waypoints in a short order. A start, which must be the first of them, stays first.
func (p *Planner) order(ctx context.Context, points []Waypoint, closed bool) ([]Waypoint, error) {
	// An open path is a round trip through a dummy stop, which is as near to one point as to
	// any other, except that it is much nearer to a start.
	n := len(points)
	cost := make([][]float64, n, n+1)
	for i, a := range points {
		for _, b := range points {
			cost[i] = append(cost[i], straight(a.At, b.At).lengthM())
		}
	}
	if !closed {
		const farM = 1e6
		dummy := slices.Repeat([]float64{farM}, n+1)
		if points[0].Role == Start {
			dummy[0] = 0
		}
		for i := range cost {
			cost[i] = append(cost[i], dummy[i])
		}
		cost = append(cost, dummy)
	}
	order, err := p.shortest(ctx, points, cost)
	if err != nil {
		return nil, err
	}
	if dummy := slices.Index(order, n); dummy >= 0 {
		if order = slices.Concat(order[dummy+1:], order[:dummy]); points[0].Role == Start && order[0] != 0 {
			slices.Reverse(order)
		}
	}
	path := make([]Waypoint, n)
	for i, point := range order {
		path[i] = points[point]
	}
	return path, nil
}

// shortest orders by straight distances, and then corrects those of the legs in use until all
// are true: finding the way between every pair would take far longer.
func (p *Planner) shortest(ctx context.Context, points []Waypoint, cost [][]float64) ([]int, error) {
	order, known := tour.Order(cost), map[[2]int]bool{}
	for corrected := p.flight; corrected; {
		corrected = false
		for i, stop := range order {
			next := order[(i+1)%len(order)]
			a, b := min(stop, next), max(stop, next)
			if b == len(points) || known[[2]int{a, b}] {
				continue
			}
			if err := p.step(ctx, i, len(order)); err != nil {
				return nil, err
			}
			l, err := p.leg(points[a].At, points[b].At)
			if err != nil {
				return nil, err
			}
			lengthM := l.lengthOverM(p.terrain)
			known[[2]int{a, b}], corrected = true, corrected || lengthM > cost[a][b]
			cost[a][b], cost[b][a] = lengthM, lengthM
		}
		tour.Improve(order, cost)
	}
	return order, nil
}

// extend adds a leg from the plan's last point. On the ground only its length is kept.
func (p *Plan) extend(l leg, role Role) {
	for i := 1; p.Flight && i < len(l)-1; i++ {
		p.Path = append(p.Path, Waypoint{l[i], Detour})
	}
	p.Path = append(p.Path, Waypoint{l[len(l)-1], role})
	if p.Flight {
		p.LengthM += l.lengthOverM(p.Terrain)
	} else {
		p.LengthM += l.lengthM()
	}
}
