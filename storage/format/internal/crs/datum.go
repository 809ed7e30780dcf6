package crs

import (
	"cmp"
	"math"

	"cgmap/model/geo"
)

type ellipsoid struct{ semiMajorM, inverseFlattening float64 }

var wgs84 = ellipsoid{6378137, 298.257223563}

func (e ellipsoid) eccentricity() float64 {
	f := 1 / e.inverseFlattening
	return math.Sqrt(f * (2 - f))
}

// normalM is the radius of curvature in the prime vertical.
func (e ellipsoid) normalM(lat float64) float64 {
	s := e.eccentricity() * math.Sin(lat)
	return e.semiMajorM / math.Sqrt(1-s*s)
}

func (e ellipsoid) geocentric(p geo.LatLon) geo.Point {
	lat, lon, ecc := p.Lat*radiansInDegree, p.Lon*radiansInDegree, e.eccentricity()
	return geo.Point{X: math.Cos(lat) * math.Cos(lon), Y: math.Cos(lat) * math.Sin(lon), Z: (1 - ecc*ecc) * math.Sin(lat)}.Scale(e.normalM(lat))
}

func (e ellipsoid) geodetic(p geo.Point) geo.LatLon {
	ecc, r := e.eccentricity(), p.GroundNorm()
	lat := math.Atan2(p.Z, r*(1-ecc*ecc))
	for range 2 {
		lat = math.Atan2(p.Z+ecc*ecc*e.normalM(lat)*math.Sin(lat), r)
	}
	return geo.LatLon{Lat: lat / radiansInDegree, Lon: math.Atan2(p.Y, p.X) / radiansInDegree}
}

// datum is zero for WGS 84, and for the datums that are taken to be the same.
type datum struct {
	ellipsoid
	// shift is a Helmert transformation to WGS 84: three translations in metres, three position-vector
	// rotations in arc seconds, and a change of scale in parts per million.
	shift [7]float64
}

func (d datum) shape() ellipsoid { return cmp.Or(d.ellipsoid, wgs84) }

func (d datum) toWGS84(p geo.LatLon) geo.LatLon {
	if d == (datum{}) {
		return p
	}
	return wgs84.geodetic(d.helmert(d.geocentric(p), 1))
}

func (d datum) fromWGS84(p geo.LatLon) geo.LatLon {
	if d == (datum{}) {
		return p
	}
	return d.geodetic(d.helmert(wgs84.geocentric(p), -1))
}

// helmert applies the shift, or with a sign of -1 undoes it to within a few centimetres.
func (d datum) helmert(p geo.Point, sign float64) geo.Point {
	s := d.shift
	r := geo.Point{X: s[3], Y: s[4], Z: s[5]}.Scale(radiansInDegree / 3600)
	turn := geo.Point{X: r.Y*p.Z - r.Z*p.Y, Y: r.Z*p.X - r.X*p.Z, Z: r.X*p.Y - r.Y*p.X}
	return p.Add(geo.Point{X: s[0], Y: s[1], Z: s[2]}.Add(turn).Add(p.Scale(s[6] / 1e6)).Scale(sign))
}
