package elevation

import (
	"image"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/simplify"

	"cgmap/model/buildings"
	"cgmap/model/geo"
)

const (
	lowestRoofM    = 2.5 // above cars and hedges
	smallestRoofM2 = 20
	// roofSpreadM is how far a roof may lie from its mean height, as a pitched one does.
	roofSpreadM = 4
	rejected    = -1 // labels a region that is no roof
)

// sides are the steps to a node's neighbours, anticlockwise from the east.
var sides = [4]image.Point{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}

// segmentation parts a lattice of heights above ground into roofs.
type segmentation struct {
	*lattice
	labels []int32 // of each node's region, from 1
}

// roofs are the regions of about one height that end in walls.
func (l *lattice) roofs() (footprints []buildings.Footprint) {
	s := segmentation{l, make([]int32, len(l.values))}
	var seeds []int
	for node, v := range l.values {
		if v >= lowestRoofM {
			seeds = append(seeds, node)
		}
	}
	// A roof that starts from a wall's blurred edge would have the wrong height, so start from the flat.
	slopes := make([]float32, len(l.values))
	for _, node := range seeds {
		for next := range l.neighbours(node) {
			slopes[node] = max(slopes[node], distance(l.values[node], l.values[next]))
		}
	}
	slices.SortStableFunc(seeds, func(a, b int) int { return int(min(slopes[a], roofSpreadM)) - int(min(slopes[b], roofSpreadM)) })
	label := int32(0)
	keep := func(region []int, heightM float32) {
		var rings [][]geo.LatLon
		if float64(len(region))*l.stepM*l.stepM >= smallestRoofM2 && s.walled(region) {
			rings = s.outline(region)
		}
		if rings != nil {
			footprints = append(footprints, buildings.Footprint{Rings: rings, HeightM: roundHeight(heightM), HeightKnown: true})
			return
		}
		for _, node := range region {
			s.labels[node] = rejected
		}
	}
	for _, seed := range seeds {
		if s.labels[seed] == 0 && slopes[seed] <= roofSpreadM {
			label++
			keep(s.grow(seed, label))
		}
	}
	for node, own := range s.labels {
		s.labels[node] = max(own, 0)
	}
	for _, seed := range seeds {
		if s.labels[seed] == 0 && s.amidLeftovers(seed) {
			label++
			keep(s.gather(seed, label))
		}
	}
	return footprints
}

// amidLeftovers tells a spire or a steep roof from the rim of another roof.
func (s segmentation) amidLeftovers(node int) bool {
	for next := range s.neighbours(node) {
		if s.labels[next] != 0 || s.values[next] < lowestRoofM {
			return false
		}
	}
	return true
}

// gather labels the leftovers around a seed, whatever their heights, and gives their median.
func (s segmentation) gather(seed int, label int32) (region []int, heightM float32) {
	inner := []int{seed}
	for i, seen := 0, map[int]bool{seed: true}; i < len(inner); i++ {
		for next := range s.neighbours(inner[i]) {
			if seen[next] {
				continue
			}
			if seen[next] = true; s.amidLeftovers(next) {
				inner = append(inner, next)
			} else {
				region = append(region, next)
			}
		}
	}
	var heights []float32
	region = append(region, inner...)
	for _, node := range region {
		s.labels[node], heights = label, append(heights, s.values[node])
	}
	return region, quantile(heights, 0.5)
}

func distance(a, b float32) float32 { return max(a-b, b-a) }

// grow labels the nodes that join a seed at about its height, and then those on the upper half of its walls.
func (s segmentation) grow(seed int, label int32) (region []int, heightM float32) {
	region, heightM, s.labels[seed] = []int{seed}, s.values[seed], label
	for i := 0; i < len(region); i++ {
		for next := range s.neighbours(region[i]) {
			if v := s.values[next]; s.labels[next] == 0 && v >= max(lowestRoofM, heightM/2) && distance(v, heightM) <= roofSpreadM {
				region, s.labels[next] = append(region, next), label
				heightM += (v - heightM) / float32(len(region))
			}
		}
	}
	for _, node := range region {
		for next := range s.neighbours(node) {
			if s.labels[next] == 0 && s.values[next] >= max(lowestRoofM, heightM/2) && s.onSlope(next) {
				region, s.labels[next] = append(region, next), label
			}
		}
	}
	return region, heightM
}

func (s segmentation) onSlope(node int) bool {
	for next := range s.neighbours(node) {
		if s.values[next] < s.values[node]-roofSpreadM {
			return true
		}
	}
	return false
}

func (s segmentation) at(p image.Point) (label int32, heightM float32) {
	if !p.In(image.Rect(0, 0, s.cols, s.rows)) {
		return 0, 0
	}
	return s.labels[p.Y*s.cols+p.X], s.values[p.Y*s.cols+p.X]
}

// edge is a side of a node's square.
type edge struct {
	node image.Point
	side int
}

func (s segmentation) edges(region []int) (edges []edge) {
	for _, node := range region {
		p := image.Pt(node%s.cols, node/s.cols)
		for side, step := range sides {
			if label, _ := s.at(p.Add(step)); label != s.labels[node] {
				edges = append(edges, edge{p, side})
			}
		}
	}
	return edges
}

// walled tells a building from the top of a hill, whose height changes slowly.
func (s segmentation) walled(region []int) bool {
	const wallM, leastShare = 2, 0.4
	edges, walls := s.edges(region), 0
	for _, e := range edges {
		_, inside := s.at(e.node)
		if _, outside := s.at(e.node.Add(sides[e.side].Mul(2))); distance(inside, outside) >= wallM {
			walls++
		}
	}
	return float64(walls) >= leastShare*float64(len(edges))
}

// outline follows a region's edges with the region on the left, and straightens the steps. It is nil for a sliver.
func (s segmentation) outline(region []int) (rings [][]geo.LatLon) {
	label, followed, outlined := s.labels[region[0]], map[edge]bool{}, false
	for _, e := range s.edges(region) {
		var ring orb.Ring
		for ; !followed[e]; e = s.after(e, label) {
			followed[e] = true
			// The middles of the edges lie closer to a slanting wall than the corners do.
			ring = append(ring, orb.Point{float64(e.node.X) + float64(sides[e.side].X)/2, float64(e.node.Y) + float64(sides[e.side].Y)/2})
		}
		if ring == nil {
			continue
		}
		const toleranceSteps, stepsPerDeg = 0.75, 1e7
		ring = append(ring, ring[0])
		outer := ring.Orientation() == orb.CCW
		if ring = simplify.DouglasPeucker(toleranceSteps).Ring(ring); len(ring) < 4 {
			continue
		}
		corners := make([]geo.LatLon, len(ring)-1)
		for i := range corners {
			p := s.position(ring[i][0], ring[i][1])
			corners[i] = geo.LatLon{Lat: math.Round(p.Lat*stepsPerDeg) / stepsPerDeg, Lon: math.Round(p.Lon*stepsPerDeg) / stepsPerDeg}
		}
		if outer {
			rings, outlined = slices.Insert(rings, 0, corners), true
		} else {
			rings = append(rings, corners)
		}
	}
	if !outlined {
		return nil
	}
	return rings
}

// after is the next edge around a region.
func (s segmentation) after(e edge, label int32) edge {
	ahead := e.node.Add(sides[(e.side+1)%4])
	if next, _ := s.at(ahead); next != label {
		return edge{e.node, (e.side + 1) % 4}
	}
	if across, _ := s.at(ahead.Add(sides[e.side])); across != label {
		return edge{ahead, e.side}
	}
	return edge{ahead.Add(sides[e.side]), (e.side + 3) % 4}
}
