package raytrace

import (
	"math"
	"math/cmplx"

	"cgmap/model/units"
)

// Material is a surface's complex relative permittivity.
type Material complex128

// Concrete is a wall material. Like the others, it follows Recommendation ITU-R P.2040.
func Concrete(f units.Hertz) Material { return material(f, 5.24, 0, 0.0462, 0.7822) }

// Brick is a wall material.
func Brick(f units.Hertz) Material { return material(f, 3.91, 0, 0.0238, 0.16) }

// Glass is a wall material.
func Glass(f units.Hertz) Material { return material(f, 6.31, 0, 0.0036, 1.3394) }

// Metal is a wall material that reflects nearly everything.
func Metal(f units.Hertz) Material { return material(f, 1, 0, 1e7, 0) }

// Soil is medium dry ground.
func Soil(f units.Hertz) Material { return material(f, 15, -0.1, 0.035, 1.63) }

// material has a permittivity of a·f^b and a conductivity of c·f^d S/m, with f in GHz.
func material(f units.Hertz, a, b, c, d float64) Material {
	ghz := float64(f) / 1e9
	return Material(complex(a*math.Pow(ghz, b), -17.98*c*math.Pow(ghz, d)/ghz))
}

// wallReflection is the Fresnel coefficient for a field parallel to the surface, as a vertically
// polarised wave's is at a wall.
func (m Material) wallReflection(sinGrazing float64) complex128 {
	sin, root := complex(sinGrazing, 0), m.root(sinGrazing)
	return (sin - root) / (sin + root)
}

// groundReflection is the Fresnel coefficient for a field in the plane of incidence.
func (m Material) groundReflection(sinGrazing float64) complex128 {
	sin, root := complex128(m)*complex(sinGrazing, 0), m.root(sinGrazing)
	return (sin - root) / (sin + root)
}

func (m Material) root(sinGrazing float64) complex128 {
	return cmplx.Sqrt(complex128(m) - complex(1-sinGrazing*sinGrazing, 0))
}
