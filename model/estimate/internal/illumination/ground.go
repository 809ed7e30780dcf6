package illumination

import (
	"math"

	"cgmap/model/geo"
	"cgmap/model/units"
)

// GroundRipple is the gain that a reflection from flat ground gives the direct path, averaged
// over a cell. The two arrive from one azimuth, so their interference does not average out.
func GroundRipple(from, centre geo.Point, cellM, wavelengthM float64) units.DB {
	const permittivity = 10 // between dry and wet soil
	groundM := centre.Sub(from).GroundNorm()
	directM, bouncedM := centre.Distance(from)+1e-3, math.Hypot(groundM, from.Z+centre.Z)+1e-3
	sin, cos := (from.Z+centre.Z)/bouncedM, groundM/bouncedM
	root := math.Sqrt(permittivity - cos*cos)
	amplitude := (permittivity*sin - root) / (permittivity*sin + root) * directM / bouncedM
	wavenumber := 2 * math.Pi / wavelengthM
	// The phase changes by twice this across the cell, which washes close rings out.
	sweep := wavenumber*math.Abs(cos-groundM/directM)*cellM/2 + 1e-9
	beat := math.Cos(wavenumber*(bouncedM-directM)) * math.Sin(sweep) / sweep
	// No real ground is smooth enough to cancel the direct path wholly.
	const deepestNull = 0.1
	return units.FromRatio(max(1+amplitude*amplitude+2*amplitude*beat, deepestNull))
}
