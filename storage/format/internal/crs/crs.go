// Package crs converts between WGS 84 and the coordinate reference systems of users' files: geographic
// ones, Web Mercator, transverse Mercator and Lambert conformal conic, on datums whose place is known
// to about two metres. It refuses all others. A position is always east, then north.
package crs

import (
	"fmt"
	"math"

	"cgmap/model/geo"
)

const radiansInDegree = math.Pi / 180

// System is a coordinate reference system. The zero value is WGS 84 in degrees.
type System struct {
	datum      datum
	projection projection // nil in a geographic system
	grid       Projection
}

// Method is a kind of map projection.
type Method int

// The values of Method.
const (
	TransverseMercator Method = iota + 1
	LambertConformalConic
	WebMercator
)

// Projection defines a grid. Angles are in degrees.
type Projection struct {
	Method Method
	// UnitM is the length of the unit of its coordinates.
	UnitM                         float64
	Origin                        geo.LatLon
	Scale                         float64
	FalseEastingM, FalseNorthingM float64
	// Parallels are a cone's standard parallels. One that has only one gives it twice.
	Parallels [2]float64
}

// projection works in radians from the central meridian, and in metres from the origin before scaling.
type projection interface {
	forward(lat, lon float64) (x, y float64)
	inverse(x, y float64) (lat, lon float64)
}

// Project returns a grid on this system's datum.
func (s System) Project(p Projection) (System, error) {
	s.grid = p
	switch shape := s.datum.shape(); p.Method {
	case TransverseMercator:
		s.projection = newTransverseMercator(shape, p.Origin.Lat*radiansInDegree)
	case LambertConformalConic:
		s.projection = newCone(shape, p.Origin.Lat*radiansInDegree, p.Parallels[0]*radiansInDegree, p.Parallels[1]*radiansInDegree)
	case WebMercator:
		s.projection = webMercator{}
	default:
		return System{}, fmt.Errorf("projection method %d is not supported", p.Method)
	}
	if _, ok := s.LatLon(s.XY(p.Origin)); !ok || !(p.UnitM > 0 && p.Scale > 0) {
		return System{}, fmt.Errorf("its projection's parameters are impossible: %+v", p)
	}
	return s, nil
}

// IsWGS84 reports whether coordinates are WGS 84 longitudes and latitudes as they stand.
func (s System) IsWGS84() bool { return s.projection == nil && s.datum == datum{} }

// UnitM is the length of a grid's unit. It is zero where coordinates are degrees.
func (s System) UnitM() float64 { return s.grid.UnitM }

// LatLon converts a position to WGS 84. It reports false for one that the system cannot hold.
func (s System) LatLon(x, y float64) (geo.LatLon, bool) {
	p := geo.LatLon{Lat: y, Lon: x}
	if g := s.grid; s.projection != nil {
		lat, lon := s.projection.inverse((x*g.UnitM-g.FalseEastingM)/g.Scale, (y*g.UnitM-g.FalseNorthingM)/g.Scale)
		if math.Abs(lon) > math.Pi+1e-9 {
			return geo.LatLon{}, false
		}
		p = geo.LatLon{Lat: lat / radiansInDegree, Lon: math.Remainder(lon/radiansInDegree+g.Origin.Lon, 360)}
	}
	if !p.Valid() {
		return geo.LatLon{}, false
	}
	return s.datum.toWGS84(p), true
}

// XY converts a position from WGS 84.
func (s System) XY(p geo.LatLon) (x, y float64) {
	p = s.datum.fromWGS84(p)
	if s.projection == nil {
		return p.Lon, p.Lat
	}
	g := s.grid
	x, y = s.projection.forward(p.Lat*radiansInDegree, math.Remainder(p.Lon-g.Origin.Lon, 360)*radiansInDegree)
	return (x*g.Scale + g.FalseEastingM) / g.UnitM, (y*g.Scale + g.FalseNorthingM) / g.UnitM
}
