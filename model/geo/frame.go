// Package geo holds positions, the local metric frame and the map grid.
//
// Local coordinates are metres: X east and Y north of the grid's south-west corner, Z above the
// ground beneath, unless ground.Surface.Raise has made it an altitude.
package geo

import "math"

// LatLon is a WGS 84 position in degrees.
type LatLon struct {
	Lat, Lon float64
}

// Valid reports whether the position is finite and on the globe.
func (p LatLon) Valid() bool { return math.Abs(p.Lat) <= 90 && math.Abs(p.Lon) <= 180 }

// Frame converts between WGS 84 and local metres. It scales latitude and longitude by the
// ellipsoid's radii at the origin, so grid lines follow parallels and meridians exactly.
type Frame struct {
	origin                  LatLon
	eastPerDeg, northPerDeg float64
}

// NewFrame returns the frame whose (0, 0) is origin.
func NewFrame(origin LatLon) Frame {
	const (
		semiMajorM      = 6378137
		eccentricitySq  = 6.69437999014e-3
		radiansInDegree = math.Pi / 180
	)
	sin, cos := math.Sincos(origin.Lat * radiansInDegree)
	w := 1 - eccentricitySq*sin*sin
	return Frame{
		origin:      origin,
		eastPerDeg:  radiansInDegree * semiMajorM * cos / math.Sqrt(w),
		northPerDeg: radiansInDegree * semiMajorM * (1 - eccentricitySq) / (w * math.Sqrt(w)),
	}
}

// Origin is the position of (0, 0).
func (f Frame) Origin() LatLon { return f.origin }

// Local places p, heightM above the ground, in the frame. Longitude wraps at the antimeridian.
func (f Frame) Local(p LatLon, heightM float64) Point {
	return Point{
		X: wrapLongitude(p.Lon-f.origin.Lon) * f.eastPerDeg,
		Y: (p.Lat - f.origin.Lat) * f.northPerDeg,
		Z: heightM,
	}
}

// LatLon is the inverse of Local.
func (f Frame) LatLon(p Point) LatLon {
	return LatLon{
		Lat: f.origin.Lat + p.Y/f.northPerDeg,
		Lon: wrapLongitude(f.origin.Lon + p.X/f.eastPerDeg),
	}
}

func wrapLongitude(deg float64) float64 {
	if math.Abs(deg) <= 180 {
		return deg
	}
	return math.Remainder(deg, 360)
}
