package raytrace

import (
	"math"

	"cgmap/model/geo"
)

const maxBends = 2

// ray is a path seen from above, listed from the receiver back to the transmitter.
//
// Walls and edges are vertical, so the unfolded ray has one slope: its height runs linearly from
// the transmitter's to endZ, which is the receiver's height or, for a ground bounce, its negative.
type ray struct {
	legs    int
	points  [maxBends + 2]geo.Point
	sources [maxBends + 2]*source // what makes the bend at each point
	backM   [maxBends + 2]float64 // the ground covered between each point and the receiver
}

func (r *ray) backtrack(s *source, receiver geo.Point) bool {
	r.legs = 0
	for p := receiver; s != nil; s = s.parent {
		bend, ok := s.lastBend(p)
		if !ok {
			return false
		}
		r.legs++
		r.points[r.legs], r.sources[r.legs] = bend, s
		r.backM[r.legs] = r.backM[r.legs-1] + bend.Sub(p).GroundNorm()
		p = bend
	}
	r.points[0] = receiver
	return true
}

// unfolded is a point of the ray with its signed height, which is negative after a ground bounce.
func (r *ray) unfolded(i int, endZ float64) geo.Point {
	p := r.points[i]
	switch i {
	case 0:
		p.Z = endZ
	case r.legs:
	default:
		p.Z = endZ + (r.points[r.legs].Z-endZ)*r.backM[i]/r.backM[r.legs]
	}
	return p
}

func (t *Tracer) clear(r *ray, endZ float64) bool {
	for i := range r.legs {
		a, b := r.unfolded(i, endZ), r.unfolded(i+1, endZ)
		if a.Z < 0 && b.Z > 0 {
			bounce := a.Lerp(b, a.Z/(a.Z-b.Z))
			if !t.Buildings.Clear(bounce, b) {
				return false
			}
			b = bounce
		}
		a.Z, b.Z = math.Abs(a.Z), math.Abs(b.Z)
		if !t.Buildings.Clear(a, b) {
			return false
		}
	}
	return true
}

// appendRay adds an unobstructed ray, unless it passes above a wall or edge that should bend it.
func (t *Tracer) appendRay(paths []Path, r *ray, endZ float64) []Path {
	groundM, riseM := r.backM[r.legs], endZ-t.Transmitter.Z
	lengthM := max(math.Sqrt(groundM*groundM+riseM*riseM), t.wavelengthM)
	field := complex(1/lengthM, 0)
	for i := 1; i < r.legs; i++ {
		field *= t.bend(r, i, math.Abs(r.unfolded(i, endZ).Z), groundM/lengthM)
		if field == 0 {
			return paths
		}
	}
	departure := r.unfolded(r.legs-1, endZ).Sub(t.Transmitter)
	arrival := r.unfolded(0, endZ).Sub(r.unfolded(1, endZ))
	if endZ < 0 {
		field *= t.Ground.groundReflection(-riseM / lengthM)
		arrival.Z = -arrival.Z
	}
	return append(paths, t.path(field, lengthM, departure, arrival))
}

// bend is the factor by which the ray's point i, at heightM, changes its field.
func (t *Tracer) bend(r *ray, i int, heightM, cosElevation float64) complex128 {
	s, onward := r.sources[i], r.points[i-1].Sub(r.points[i])
	beforeM, afterM := r.backM[r.legs]-r.backM[i], r.backM[i]
	if min(beforeM, onward.GroundNorm()) < 1e-6 {
		return 0
	}
	if s.wall != nil {
		if heightM > s.wall.HeightM {
			return 0
		}
		return t.Walls[s.wall.Building].wallReflection(s.wall.Normal().Dot(onward) / onward.GroundNorm() * cosElevation)
	}
	out := s.edge.angle(r.points[i-1])
	if heightM > s.edge.heightM || out > s.edge.openRad {
		return 0
	}
	return s.edge.diffraction(s.arrivalRad, out, beforeM/cosElevation, afterM/cosElevation, cosElevation, t.wavenumber)
}
