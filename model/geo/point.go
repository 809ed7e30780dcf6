package geo

import "math"

// Point is a position or a displacement in the local frame, in metres.
type Point struct {
	X, Y, Z float64
}

// Add returns p + q.
func (p Point) Add(q Point) Point { return Point{p.X + q.X, p.Y + q.Y, p.Z + q.Z} }

// Sub returns p − q.
func (p Point) Sub(q Point) Point { return Point{p.X - q.X, p.Y - q.Y, p.Z - q.Z} }

// Scale returns k·p.
func (p Point) Scale(k float64) Point { return Point{k * p.X, k * p.Y, k * p.Z} }

// Dot is the scalar product.
func (p Point) Dot(q Point) float64 { return p.X*q.X + p.Y*q.Y + p.Z*q.Z }

// Norm is the length of p.
func (p Point) Norm() float64 { return math.Sqrt(p.Dot(p)) }

// GroundNorm is the length of p seen from above.
func (p Point) GroundNorm() float64 { return math.Sqrt(p.X*p.X + p.Y*p.Y) }

// Distance is the length of the straight line from p to q.
func (p Point) Distance(q Point) float64 { return p.Sub(q).Norm() }

// Lerp is the point a share t of the way from p to q.
func (p Point) Lerp(q Point, t float64) Point { return p.Add(q.Sub(p).Scale(t)) }

// Azimuth is the direction of p in radians clockwise from north, from −π to π.
func (p Point) Azimuth() float64 { return math.Atan2(p.X, p.Y) }

// Elevation is the angle of p above the horizontal, in radians.
func (p Point) Elevation() float64 { return math.Atan2(p.Z, p.GroundNorm()) }
