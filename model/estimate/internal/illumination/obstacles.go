package illumination

import (
	"cmp"
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/geo"
)

// obstacle is a building's run of walls, and a circle that holds it and its candidates.
type obstacle struct {
	x, y, radiusM    float64
	firstWall, walls int
}

// obstacles are the buildings of a region, from west to east.
type obstacles struct {
	set      *buildings.Set
	all      []obstacle
	largestM float64 // radius
}

func newObstacles(set *buildings.Set, low, high geo.Point) obstacles {
	o := obstacles{set: set}
	for walls := set.WallsNear(nil, low, high); len(walls) > 0; {
		b := &set.Buildings[set.Walls[walls[0]].Building]
		centre := b.Min.Lerp(b.Max, 0.5)
		next := obstacle{x: centre.X, y: centre.Y, firstWall: walls[0]}
		for _, ring := range b.Rings {
			next.walls += len(ring)
			for _, p := range ring {
				next.radiusM = max(next.radiusM, p.Sub(centre).GroundNorm()+2*standOffM)
			}
		}
		o.all, o.largestM, walls = append(o.all, next), max(o.largestM, next.radiusM), walls[next.walls:]
	}
	slices.SortStableFunc(o.all, func(a, b obstacle) int { return cmp.Compare(a.x, b.x) })
	return o
}

// nearby is an obstacle within range, and the distance to its circle.
type nearby struct {
	*obstacle
	gapM float64
}

// rings hold obstacles by their distance, the nearest first.
type rings [12][]nearby

// within fills dst with the obstacles that reach within rangeM of a point.
func (o *obstacles) within(dst *rings, from geo.Point, rangeM float64) {
	for i := range dst {
		dst[i] = dst[i][:0]
	}
	first, _ := slices.BinarySearchFunc(o.all, from.X-rangeM-o.largestM, func(b obstacle, x float64) int { return cmp.Compare(b.x, x) })
	for i := first; i < len(o.all) && o.all[i].x < from.X+rangeM+o.largestM; i++ {
		b := &o.all[i]
		dx, dy, reachM := b.x-from.X, b.y-from.Y, rangeM+b.radiusM
		if squared := dx*dx + dy*dy; squared < reachM*reachM {
			gapM := math.Sqrt(squared) - b.radiusM
			ring := min(max(int(gapM/rangeM*float64(len(dst))), 0), len(dst)-1)
			dst[ring] = append(dst[ring], nearby{b, gapM})
		}
	}
}
