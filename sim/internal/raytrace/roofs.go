package raytrace

import (
	"math"

	"cgmap/model/geo"
	"cgmap/model/ground"
)

// direct is the path in the vertical plane through both ends, on level ground: line of sight where there
// is one, and otherwise over the roofs.
func (t *Tracer) direct(receiver geo.Point) Path {
	var storage [32]geo.Point
	return t.overEdges(t.Transmitter, receiver, t.roofEdges(storage[:0], receiver, ground.Surface{}))
}

// roofEdges appends the tops of the walls on the way to the receiver. A roof is level, and its height counts
// from the ground at its building's centre.
func (t *Tracer) roofEdges(edges []geo.Point, receiver geo.Point, terrain ground.Surface) []geo.Point {
	for _, c := range t.Buildings.Crossings(nil, t.Transmitter, receiver) {
		edge, wall := t.Transmitter.Lerp(receiver, c.T), &t.Buildings.Walls[c.Wall]
		edge.Z = wall.HeightM + terrain.At(t.Buildings.Buildings[wall.Building].Centre)
		edges = append(edges, edge)
	}
	return edges
}

// deygout is Deygout's construction with up to three of the knife edges, which are in order. It gives the
// share of the free field that is left, and the corners of the path with its ends.
func (t *Tracer) deygout(from, to geo.Point, edges []geo.Point) (share float64, bends []geo.Point) {
	share, bends = 1, append(make([]geo.Point, 0, 5), from)
	if main, v := t.worstEdge(from, to, edges); knifeEdge(v) < 1 {
		before, vBefore := t.worstEdge(from, edges[main], edges[:main])
		after, vAfter := t.worstEdge(edges[main], to, edges[main+1:])
		// The lesser edges count in full only once the main one obstructs, which keeps the field continuous.
		share = knifeEdge(v)
		share *= math.Pow(knifeEdge(vBefore)*knifeEdge(vAfter), 1-share)
		if v > 0 {
			if vBefore > 0 {
				bends = append(bends, edges[before])
			}
			bends = append(bends, edges[main])
			if vAfter > 0 {
				bends = append(bends, edges[main+1+after])
			}
		}
	}
	return share, append(bends, to)
}

// overEdges is the path from one antenna to another over knife edges.
func (t *Tracer) overEdges(from, to geo.Point, edges []geo.Point) Path {
	share, bends := t.deygout(from, to, edges)
	var lengthM float64
	for i := 1; i < len(bends); i++ {
		lengthM += bends[i].Distance(bends[i-1])
	}
	// Knife-edge loss is relative to the straight line, while the phase follows the bent one.
	spreading := complex(share/max(to.Distance(from), t.wavelengthM), 0)
	return t.path(spreading, lengthM, bends[1].Sub(bends[0]), to.Sub(bends[len(bends)-2]))
}

// worstEdge finds the edge with the largest Fresnel parameter between a and b. That is minus
// infinity if there is none.
func (t *Tracer) worstEdge(a, b geo.Point, edges []geo.Point) (worst int, worstV float64) {
	worstV = math.Inf(-1)
	lengthM, groundM := a.Distance(b), b.Sub(a).GroundNorm()
	for i, edge := range edges {
		const sameEdgeM = 0.5 // adjoining buildings list their party wall twice
		alongM := edge.Sub(a).GroundNorm()
		if (alongM < sameEdgeM && edge.Z <= a.Z) || (groundM-alongM < sameEdgeM && edge.Z <= b.Z) {
			continue
		}
		v := 2 * math.Sqrt(max(a.Distance(edge)+edge.Distance(b)-lengthM, 0)/t.wavelengthM)
		if edge.Z < a.Z+(b.Z-a.Z)*alongM/groundM {
			v = -v
		}
		if v > worstV {
			worst, worstV = i, v
		}
	}
	return worst, worstV
}
