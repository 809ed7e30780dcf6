// Package route lays out the ways that simulated vehicles take among buildings.
package route

import (
	"fmt"
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/geo"
)

// clearanceM is how far a route keeps from walls and roofs, give or take a little at a corner.
const clearanceM = 1.5

// Navigator finds ways between points. It is safe for concurrent use.
type Navigator struct {
	Grid      geo.Grid
	Buildings *buildings.Set
}

// Free reports whether a vehicle has room at p.
func (n Navigator) Free(p geo.Point) bool {
	p.Z -= clearanceM
	if n.Buildings.Indoors(p) {
		return false
	}
	reach := geo.Point{X: clearanceM, Y: clearanceM}
	for _, i := range n.Buildings.WallsNear(nil, p.Sub(reach), p.Add(reach)) {
		wall := n.Buildings.Walls[i]
		along := wall.B.Sub(wall.A)
		nearest := wall.A.Lerp(wall.B, min(max(p.Sub(wall.A).Dot(along)/along.Dot(along), 0), 1))
		if p.Z < wall.HeightM && nearest.Sub(p).GroundNorm() < clearanceM {
			return false
		}
	}
	return true
}

// way lists the corners of a way round the buildings, after from and up to to. It climbs first and
// descends last. An end may be near a wall, but not indoors.
func (n Navigator) way(from, to geo.Point) ([]geo.Point, error) {
	start, end := from, to
	start.Z = max(from.Z, to.Z)
	end.Z = start.Z
	way := []geo.Point{start, end}
	switch {
	case n.Buildings.Indoors(to):
		return nil, fmt.Errorf("the waypoint %s is inside a building", n.describe(to))
	case !n.passable(start, end):
		way = n.search(start, end)
		if way == nil {
			return nil, fmt.Errorf("no way leads to the waypoint %s", n.describe(to))
		}
		way = n.straighten(way)
	}
	return slices.Compact(slices.Concat([]geo.Point{from}, way, []geo.Point{to}))[1:], nil
}

func (n Navigator) describe(p geo.Point) string {
	position := n.Grid.Frame.LatLon(p)
	return fmt.Sprintf("%.6f, %.6f at %g m", position.Lat, position.Lon, p.Z)
}

// passable reports whether the straight leg has room, except right at its ends.
func (n Navigator) passable(a, b geo.Point) bool {
	if !n.Buildings.Clear(a, b) {
		return false
	}
	lengthM := a.Distance(b)
	for alongM := clearanceM; alongM < lengthM-clearanceM; alongM += clearanceM / 2 {
		if !n.Free(a.Lerp(b, alongM/lengthM)) {
			return false
		}
	}
	return true
}

// search is breadth-first on a lattice. It spreads from the end, so that a closed courtyard is soon given up.
func (n Navigator) search(start, end geo.Point) []geo.Point {
	const stepM, marginM, maxNodes = 2, 20, 2_000_000
	type node struct{ east, north int }
	at := func(c node) geo.Point {
		return end.Add(geo.Point{X: float64(c.east) * stepM, Y: float64(c.north) * stepM})
	}
	low := geo.Point{X: min(0, start.X, end.X) - marginM, Y: min(0, start.Y, end.Y) - marginM}
	high := geo.Point{X: max(n.Grid.WidthM(), start.X, end.X) + marginM, Y: max(n.Grid.LengthM(), start.Y, end.Y) + marginM}
	towardsEnd := map[node]node{{}: {}}
	for queue := []node{{}}; len(queue) > 0 && len(towardsEnd) < maxNodes; queue = queue[1:] {
		here := queue[0]
		if at(here).Distance(start) < 2*stepM && n.Buildings.Clear(at(here), start) {
			way := []geo.Point{start}
			for ; here != (node{}); here = towardsEnd[here] {
				way = append(way, at(here))
			}
			return append(way, end)
		}
		for _, step := range []node{{1, 0}, {0, 1}, {-1, 0}, {0, -1}, {1, 1}, {-1, 1}, {-1, -1}, {1, -1}} {
			next := node{here.east + step.east, here.north + step.north}
			p := at(next)
			if _, seen := towardsEnd[next]; seen || p.X < low.X || p.Y < low.Y || p.X > high.X || p.Y > high.Y {
				continue
			}
			if n.Free(p) && n.Buildings.Clear(at(here), p) {
				towardsEnd[next] = here
				queue = append(queue, next)
			}
		}
	}
	return nil
}

// straighten leaves out each corner that a straight leg can skip.
func (n Navigator) straighten(way []geo.Point) []geo.Point {
	kept := []geo.Point{way[0]}
	for i := 1; i < len(way); i++ {
		if i == len(way)-1 || !n.passable(kept[len(kept)-1], way[i+1]) {
			kept = append(kept, way[i])
		}
	}
	return kept
}

// LengthM is the distance along a route.
func LengthM(route []geo.Point) (lengthM float64) {
	for i := 1; i < len(route); i++ {
		lengthM += route[i].Distance(route[i-1])
	}
	return lengthM
}

// middleOfCell moves a coordinate to the middle of its row or column.
func (n Navigator) middleOfCell(m float64) float64 {
	return (math.Floor(m/n.Grid.CellM) + 0.5) * n.Grid.CellM
}
