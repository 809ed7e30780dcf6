package crs

import (
	"math"
	"math/cmplx"
)

// isometric is the isometric latitude, on which every conformal projection is built.
func isometric(lat, eccentricity float64) float64 {
	lat = max(min(lat, math.Pi/2), -math.Pi/2) // a pole may be rounded past itself
	return math.Asinh(math.Tan(lat)) - eccentricity*math.Atanh(eccentricity*math.Sin(lat))
}

// fromIsometric gains a factor of 150 with each step, and ends within a tenth of a millimetre.
func fromIsometric(psi, eccentricity float64) float64 {
	spherical := psi
	for range 5 {
		spherical = psi + eccentricity*math.Atanh(eccentricity*math.Tanh(spherical))
	}
	return math.Atan(math.Sinh(spherical))
}

// webMercator puts ellipsoidal latitudes into the sphere's formula.
type webMercator struct{}

func (webMercator) forward(lat, lon float64) (x, y float64) {
	return wgs84.semiMajorM * lon, wgs84.semiMajorM * isometric(lat, 0)
}

func (webMercator) inverse(x, y float64) (lat, lon float64) {
	return math.Atan(math.Sinh(y / wgs84.semiMajorM)), x / wgs84.semiMajorM
}

// transverseMercator is Krüger's series in the third flattening, good to a millimetre within 3,000 km
// of the central meridian.
type transverseMercator struct {
	eccentricity, radiusM, originM float64
	toGrid, fromGrid               [3]float64
}

func newTransverseMercator(e ellipsoid, originLat float64) transverseMercator {
	n := 1 / (2*e.inverseFlattening - 1)
	n2, n3 := n*n, n*n*n
	t := transverseMercator{
		eccentricity: e.eccentricity(),
		radiusM:      e.semiMajorM / (1 + n) * (1 + n2/4 + n2*n2/64),
		toGrid:       [3]float64{n/2 - 2*n2/3 + 5*n3/16, 13*n2/48 - 3*n3/5, 61 * n3 / 240},
		fromGrid:     [3]float64{-(n/2 - 2*n2/3 + 37*n3/96), -(n2/48 + n3/15), -17 * n3 / 480},
	}
	_, t.originM = t.forward(originLat, 0)
	return t
}

func withSines(z complex128, coefficients [3]float64) complex128 {
	sum := z
	for i, c := range coefficients {
		sum += complex(c, 0) * cmplx.Sin(complex(float64(2*i+2), 0)*z)
	}
	return sum
}

func (t transverseMercator) forward(lat, lon float64) (x, y float64) {
	psi := isometric(lat, t.eccentricity)
	z := withSines(complex(math.Atan2(math.Sinh(psi), math.Cos(lon)), math.Atanh(math.Sin(lon)/math.Cosh(psi))), t.toGrid)
	return t.radiusM * imag(z), t.radiusM*real(z) - t.originM
}

func (t transverseMercator) inverse(x, y float64) (lat, lon float64) {
	y += t.originM
	if math.Abs(x) > t.radiusM || math.Abs(y) > 2*t.radiusM {
		return math.NaN(), math.NaN() // the series would wrap round
	}
	z := withSines(complex(y/t.radiusM, x/t.radiusM), t.fromGrid)
	psi := math.Atanh(math.Sin(real(z)) / math.Cosh(imag(z)))
	return fromIsometric(psi, t.eccentricity), math.Atan2(math.Sinh(imag(z)), math.Cos(real(z)))
}

// cone is the Lambert conformal conic projection. Its radii are negative in the south.
type cone struct{ eccentricity, constant, equatorM, originM float64 }

func newCone(e ellipsoid, originLat, first, second float64) cone {
	c := cone{eccentricity: e.eccentricity(), constant: math.Sin(first)}
	parallelM := func(lat float64) float64 { return e.normalM(lat) * math.Cos(lat) }
	if math.Abs(first-second) > 1e-9 {
		c.constant = math.Log(parallelM(first)/parallelM(second)) / (isometric(second, c.eccentricity) - isometric(first, c.eccentricity))
	}
	c.equatorM = parallelM(first) / c.constant * math.Exp(c.constant*isometric(first, c.eccentricity))
	c.originM = c.radiusM(originLat)
	return c
}

func (c cone) radiusM(lat float64) float64 {
	return c.equatorM * math.Exp(-c.constant*isometric(lat, c.eccentricity))
}

func (c cone) forward(lat, lon float64) (x, y float64) {
	r := c.radiusM(lat)
	return r * math.Sin(c.constant*lon), c.originM - r*math.Cos(c.constant*lon)
}

func (c cone) inverse(x, y float64) (lat, lon float64) {
	x, y = x/c.equatorM, (c.originM-y)/c.equatorM
	return fromIsometric(-math.Log(math.Hypot(x, y))/c.constant, c.eccentricity), math.Atan2(x, y) / c.constant
}
