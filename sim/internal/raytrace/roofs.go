package raytrace

import (
	"math"

	"cgmap/model/geo"
)

// direct is the path in the vertical plane through both ends: line of sight where there is one,
// and otherwise over the roofs, by Deygout's construction with up to three knife edges.
func (t *Tracer) direct(receiver geo.Point) Path {
	var storage [32]geo.Point
	edges := storage[:0]
	for _, c := range t.Buildings.Crossings(nil, t.Transmitter, receiver) {
		edge := t.Transmitter.Lerp(receiver, c.T)
		edge.Z = t.Buildings.Walls[c.Wall].HeightM
		edges = append(edges, edge)
	}
	share, bends := 1.0, []geo.Point{t.Transmitter}
	if main, v := t.worstEdge(t.Transmitter, receiver, edges); knifeEdge(v) < 1 {
		before, vBefore := t.worstEdge(t.Transmitter, edges[main], edges[:main])
		after, vAfter := t.worstEdge(edges[main], receiver, edges[main+1:])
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
	bends = append(bends, receiver)
	var lengthM float64
	for i := 1; i < len(bends); i++ {
		lengthM += bends[i].Distance(bends[i-1])
	}
	// Knife-edge loss is relative to the straight line, while the phase follows the bent one.
	spreading := complex(share/max(receiver.Distance(t.Transmitter), t.wavelengthM), 0)
	return t.path(spreading, lengthM, bends[1].Sub(bends[0]), receiver.Sub(bends[len(bends)-2]))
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
