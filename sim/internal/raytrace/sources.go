package raytrace

import (
	"cmp"
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/geo"
)

// source is where rays seem to come from, seen from above: the transmitter, an edge that another
// source lights, or another source's image in a wall. Sources do not depend on the receiver.
type source struct {
	at     geo.Point
	parent *source // nil for the transmitter

	wall        *buildings.Wall // for an image
	left, right geo.Point       // from the image to the ends of the lit part of its wall

	edge       *wedge // for an edge
	arrivalRad float64

	// For an edge or its image.
	toEdgeM    float64     // the ground covered before the edge
	boundaries []geo.Point // see wedge.boundaries
}

// faces reports whether p is in the beam of s, which for all but an image goes all round.
func (s *source) faces(p geo.Point) bool {
	x, y := p.X-s.at.X, p.Y-s.at.Y
	return s.wall == nil || (s.right.X*y >= s.right.Y*x && x*s.left.Y > y*s.left.X)
}

// weakerThan reports whether the ray to p is diffracted and surely below a power gain. That costs
// far less than tracing it.
func (s *source) weakerThan(power float64, p geo.Point, wavenumber float64) bool {
	if s.boundaries == nil {
		return false
	}
	x, y := p.X-s.at.X, p.Y-s.at.Y
	onwardM := math.Sqrt(x*x + y*y)
	alongM := -onwardM
	for _, b := range s.boundaries {
		if m := b.X*x + b.Y*y; m > alongM {
			alongM = m
		}
	}
	// At a small angle ε from a boundary, the ray keeps 1/(2πkLε²) of the free power 1/(2kd)²,
	// where L is the product of the distances to and from the edge over their sum d.
	return 1 < power*16*math.Pi*wavenumber*wavenumber*wavenumber*s.toEdgeM*(onwardM-alongM)*(s.toEdgeM+onwardM)
}

// lastBend is where a ray from s to p last touches a building, or leaves the transmitter.
// It reports false if s sends no ray that way, whatever else may be in it.
func (s *source) lastBend(p geo.Point) (geo.Point, bool) {
	if s.wall == nil {
		return s.at, true
	}
	if !s.faces(p) {
		return geo.Point{}, false
	}
	along := s.wall.B.Sub(s.wall.A)
	share := cross(along, s.wall.A.Sub(s.at)) / cross(along, p.Sub(s.at))
	return s.at.Lerp(p, share), share < 1
}

// findSources lists every source of up to two bends, of which at most one is a diffraction.
func (t *Tracer) findSources() (specular, diffracted []*source) {
	edges := t.findEdges()
	root := &source{at: t.Transmitter}
	images, lit := t.images(root), t.litEdges(root, edges)
	specular = append([]*source{root}, images...)
	relit := map[*wedge][]*source{}
	for _, image := range images {
		specular = append(specular, t.images(image)...)
		for _, s := range t.litEdges(image, edges) {
			relit[s.edge] = append(relit[s.edge], s)
		}
	}
	// Under a mast that overlooks a town, edges and walls pair up by the hundred thousand. There
	// each edge keeps only its nearest images and the walls that fill most of its view.
	const pairBudget, leastPerEdge = 3000, 3
	diffracted = slices.Clone(lit)
	for _, edge := range edges {
		diffracted = append(diffracted, lowest(relit[edge], max(pairBudget/max(len(relit), 1), leastPerEdge),
			func(s *source) float64 { return s.toEdgeM })...)
	}
	for _, edge := range lit {
		diffracted = append(diffracted, lowest(t.images(edge), max(pairBudget/len(lit), leastPerEdge),
			func(s *source) float64 { return s.left.Dot(s.right) / (s.left.Norm() * s.right.Norm()) })...)
	}
	return specular, diffracted
}

func lowest(sources []*source, count int, key func(*source) float64) []*source {
	slices.SortStableFunc(sources, func(a, b *source) int { return cmp.Compare(key(a), key(b)) })
	return sources[:min(count, len(sources))]
}

// mayLight reports whether any ray from s can reach p below heightM. It tries the highest one.
func (t *Tracer) mayLight(s *source, p geo.Point, heightM float64) bool {
	from, ok := s.lastBend(p)
	if !ok {
		return false
	}
	highestM := max(t.CeilingM, t.Transmitter.Z)
	switch {
	case s.wall != nil:
		from.Z = min(s.wall.HeightM, highestM)
	case s.edge != nil:
		from.Z = min(s.edge.heightM, highestM)
	}
	p.Z = min(heightM, highestM)
	return t.Buildings.Clear(from, p)
}

// images mirrors s in each wall that it lights.
func (t *Tracer) images(s *source) (images []*source) {
	const probeSpacingM = 1.5
	for i := range t.Buildings.Walls {
		wall := &t.Buildings.Walls[i]
		normal := wall.Normal()
		inFrontM := normal.Dot(s.at.Sub(wall.A))
		if inFrontM < 1e-3 {
			continue
		}
		probes := math.Ceil(wall.A.Distance(wall.B) / probeSpacingM)
		dark := func(probe float64) bool {
			return !t.mayLight(s, wall.A.Lerp(wall.B, (probe+0.5)/probes), wall.HeightM)
		}
		first, last := 0.0, probes-1
		for first <= last && dark(first) {
			first++
		}
		if first > last {
			continue
		}
		for last > first && dark(last) {
			last--
		}
		at := s.at.Sub(normal.Scale(2 * inFrontM))
		var boundaries []geo.Point
		for _, b := range s.boundaries {
			boundaries = append(boundaries, b.Sub(normal.Scale(2*normal.Dot(b))))
		}
		images = append(images, &source{
			at: at, parent: s, wall: wall, toEdgeM: s.toEdgeM, boundaries: boundaries,
			right: wall.A.Lerp(wall.B, max(first-0.5, 0)/probes).Sub(at),
			left:  wall.A.Lerp(wall.B, min(last+1.5, probes)/probes).Sub(at),
		})
	}
	return images
}

func (t *Tracer) litEdges(s *source, edges []*wedge) (lit []*source) {
	for _, edge := range edges {
		if arrival := edge.angle(s.at); arrival < edge.openRad && t.mayLight(s, edge.at, edge.heightM) {
			lit = append(lit, &source{
				at: edge.at, parent: s, edge: edge, arrivalRad: arrival,
				toEdgeM: edge.at.Sub(s.at).GroundNorm(), boundaries: edge.boundaries(arrival),
			})
		}
	}
	return lit
}

// findEdges lists the convex corners that stand in the open.
func (t *Tracer) findEdges() (edges []*wedge) {
	const leastTurnRad = 0.1 // a flatter corner diffracts next to nothing
	for i, b := range t.Buildings.Buildings {
		for _, ring := range b.Rings {
			for j, corner := range ring {
				back := ring[(j+len(ring)-1)%len(ring)].Sub(corner)
				edge := &wedge{at: corner, face: back.Scale(1 / back.Norm()), heightM: b.HeightM, material: t.Walls[i]}
				edge.openRad = edge.angle(ring[(j+1)%len(ring)])
				if edge.openRad > math.Pi+leastTurnRad && !t.buried(edge) {
					edges = append(edges, edge)
				}
			}
		}
	}
	return edges
}

// buried reports whether another building adjoins the edge up to its top, as in a terrace.
func (t *Tracer) buried(edge *wedge) bool {
	const probes, reachM = 6, 0.3
	for i := range probes {
		probe := edge.at.Add(edge.direction((float64(i) + 0.5) / probes * edge.openRad).Scale(reachM))
		probe.Z = edge.heightM - reachM
		if t.Buildings.Indoors(probe) {
			return true
		}
	}
	return false
}
