// Package lasthop is the virtual scatterer model of Sun, Zhu, Xu and Zhang. A cell's mean power is
// a sum over the transmitter and the scatterers that see it:
//
//	q(c) = Σ_n visible(n, c) · |s_n − c|^−α · τ_n(direction from s_n to c)
//
// The gain at one metre and the transmit power are part of τ_n, the scatterer response coefficient (SRC).
package lasthop

import (
	"math"

	"cgmap/model/geo"
)

// ReferenceM is the distance within which the path gain stops growing.
const ReferenceM = 1

// PathGain is |to − from|^−exponent, at most 1.
func PathGain(from, to geo.Point, exponent float64) float64 {
	d := to.Sub(from)
	squared := max(d.Dot(d), ReferenceM*ReferenceM)
	if exponent == 2 {
		return 1 / squared
	}
	return math.Exp(-0.5 * exponent * math.Log(squared))
}

// LogGainGradient is the gradient of ln PathGain with respect to from.
func LogGainGradient(from, to geo.Point, exponent float64) geo.Point {
	d := to.Sub(from)
	squared := d.Dot(d)
	if squared <= ReferenceM*ReferenceM {
		return geo.Point{}
	}
	return d.Scale(exponent / squared)
}

// Direction is an angle of departure, as a unit vector.
type Direction geo.Point

// Towards is the direction from one point to another, or straight up if they coincide.
func Towards(from, to geo.Point) Direction {
	d := to.Sub(from)
	length := d.Norm()
	if length == 0 {
		return Direction{Z: 1}
	}
	return Direction(d.Scale(1 / length))
}

// Angles is the direction with an azimuth clockwise from north and an elevation, in radians.
func Angles(azimuth, elevation float64) Direction {
	east, north := math.Sincos(azimuth)
	up, level := math.Sincos(elevation)
	return Direction{X: east * level, Y: north * level, Z: up}
}

// Correlation is the Gaussian kernel exp(−|a − b|² / 2ρ²) between a scatterer's responses in two
// directions. |a − b| is the chord between the unit vectors: close to the angle where that is
// small, it wraps with azimuth and, unlike the angle, keeps the kernel positive definite for every ρ.
func Correlation(a, b Direction, widthRad float64) float64 {
	return math.Exp((geo.Point(a).Dot(geo.Point(b)) - 1) / (widthRad * widthRad))
}

// Sectors divides directions into equal steps of azimuth, clockwise from north, and of elevation,
// from straight down. An odd number of elevations centres one band on the horizon.
type Sectors struct {
	Azimuths, Elevations int
}

// Len is the number of sectors, the paper's M.
func (s Sectors) Len() int { return s.Azimuths * s.Elevations }

// Of numbers the sector that holds a displacement, from 0 to Len()−1, by elevation and then azimuth.
func (s Sectors) Of(d geo.Point) int {
	turn := d.Azimuth() / (2 * math.Pi)
	if turn < 0 {
		turn++
	}
	azimuth := min(int(turn*float64(s.Azimuths)), s.Azimuths-1)
	elevation := min(int((d.Elevation()/math.Pi+0.5)*float64(s.Elevations)), s.Elevations-1)
	return elevation*s.Azimuths + azimuth
}

// Centre is the direction through the middle of a sector.
func (s Sectors) Centre(sector int) Direction {
	azimuth, elevation := float64(sector%s.Azimuths)+0.5, float64(sector/s.Azimuths)+0.5
	return Angles(2*math.Pi*azimuth/float64(s.Azimuths), math.Pi*(elevation/float64(s.Elevations)-0.5))
}
