package raytrace

import (
	"math"
	"math/cmplx"

	"cgmap/model/geo"
)

// fresnelAuxiliary gives f and g such that the integral of exp(−jπt²/2) from v ≥ 0 to infinity is
// (g − jf)·exp(−jπv²/2), within 0.002 (Abramowitz and Stegun, section 7.3).
func fresnelAuxiliary(v float64) (f, g float64) {
	const asymptotic = 4.7 // where the two forms meet
	if v > asymptotic {
		f = 1 / (math.Pi * v)
		return f, f * f / v
	}
	return (1 + 0.926*v) / (2 + v*(1.792+v*3.104)), 1 / (2 + v*(4.142+v*(3.492+v*6.670)))
}

// knifeEdge is the field behind an absorbing half-plane as a share of the free field. The
// Fresnel parameter v is positive in the shadow.
func knifeEdge(v float64) float64 {
	const unobstructed = -0.78 // where the field first reaches its free value
	if v <= unobstructed {
		return 1
	}
	f, g := fresnelAuxiliary(math.Abs(v))
	if v >= 0 {
		return math.Sqrt((f*f + g*g) / 2)
	}
	return cmplx.Abs(1 - complex(0.5, 0.5)*complex(g, -f)*cmplx.Rect(1, -math.Pi*v*v/2))
}

// wedge is a building's convex vertical edge.
type wedge struct {
	at       geo.Point
	face     geo.Point // unit vector along one wall, from which angles run anticlockwise through the open air
	openRad  float64   // the angle of open air, above π
	heightM  float64
	material Material
}

// angle is the direction of p as seen from the edge. Above openRad it is inside the building.
func (w *wedge) angle(p geo.Point) float64 {
	d := p.Sub(w.at)
	angle := math.Atan2(cross(w.face, d), w.face.X*d.X+w.face.Y*d.Y)
	if angle < 0 {
		angle += 2 * math.Pi
	}
	return angle
}

// direction is the unit vector at an angle.
func (w *wedge) direction(angle float64) geo.Point {
	sin, cos := math.Sincos(angle)
	return geo.Point{X: w.face.X*cos - w.face.Y*sin, Y: w.face.X*sin + w.face.Y*cos}
}

// boundaries are the directions in which a ray from angle in diffracts most: straight on, and as
// each lit face reflects it.
func (w *wedge) boundaries(in float64) []geo.Point {
	directions := []geo.Point{w.direction(in + math.Pi)}
	if in < math.Pi {
		directions = append(directions, w.direction(math.Pi-in))
	}
	if w.openRad-in < math.Pi {
		directions = append(directions, w.direction(2*w.openRad-in-math.Pi))
	}
	return directions
}

// diffraction is the field diffracted from angle in to angle out, as a share of the free field at
// the same unfolded distance. beforeM and afterM are the distances to and from the edge, and
// cosElevation describes the ray's slope. It is the uniform theory of diffraction of Kouyoumjian and
// Pathak, with Luebbers' reflection coefficients for lossy faces.
func (w *wedge) diffraction(in, out, beforeM, afterM, cosElevation, wavenumber float64) complex128 {
	n := w.openRad / math.Pi
	distanceM := beforeM * afterM / (beforeM + afterM) * cosElevation * cosElevation
	fresnelScale := 2 * math.Sqrt(wavenumber*distanceM/math.Pi)
	// Each term mends the field across one shadow or reflection boundary.
	term := func(angle float64) complex128 {
		offset := angle - 2*w.openRad*math.Round(angle/(2*w.openRad))
		if offset == 0 {
			offset = 1e-12 // the limit from the lit side
		}
		v := fresnelScale * math.Abs(math.Sin(offset/2))
		f, g := fresnelAuxiliary(v)
		scale := math.Pi * v / math.Tan(offset/(2*n))
		return complex(scale*f, scale*g)
	}
	nearFace := w.material.wallReflection(math.Abs(math.Sin(min(in, out))) * cosElevation)
	farFace := w.material.wallReflection(math.Abs(math.Sin(w.openRad-max(in, out))) * cosElevation)
	sum := term(math.Pi+out-in) + term(math.Pi-out+in) + nearFace*term(math.Pi-out-in) + farFace*term(math.Pi+out+in)
	scale := 1 / (4 * n * math.Sqrt(math.Pi*wavenumber*distanceM))
	return sum * complex(-scale, scale)
}

func cross(u, v geo.Point) float64 { return u.X*v.Y - u.Y*v.X }
