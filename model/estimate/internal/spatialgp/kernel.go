// Package spatialgp fits a Gaussian process in decibels over the cells of a grid: a linear trend
// plus a sum of covariance terms with learned sizes. It weighs rival hypotheses by their evidence,
// costs time in proportion to the cells, and follows a growing survey without refitting it all.
package spatialgp

import (
	"math"

	"cgmap/model/estimate/internal/cholesky"
	"cgmap/model/geo"
)

// MaxFeatures bounds the trend's features, the level among them.
const MaxFeatures = 12

// Point is all that a hypothesis says about one cell.
type Point struct {
	At geo.Point
	// Features are the trend's. This package sets the first, the level's, and scales them all so
	// that their coefficients are standard normal a priori.
	Features [MaxFeatures]float64
	// Bearing is the unit vector from the transmitter, and Departure that in which the cell's power left it.
	Bearing, Departure geo.Point
	// Shadow and Edge are about 1 in a deep shadow and on a shadow's edge, and 0 in the open.
	Shadow, Edge float64
	Feeds        [3]Feed
	// TrendVariance, in dB², is what the features themselves are unsure by.
	TrendVariance float64
	// OffsetDB is a part of the mean that is not fitted.
	OffsetDB float64

	cell          int
	mean          float64 // the prior mean
	along, across float64 // position in the frame of the passes, in correlation lengths
}

// Feed is a scatterer that is the last hop of a share of a cell's power.
type Feed struct {
	Scatterer int32
	Share     float64
	Direction geo.Point // the unit vector from it to the cell
}

// Term is one part of the covariance. Its shape is fixed, and only its size is learned.
type Term int

// The terms.
const (
	// Reading is the noise of one independent look, which averaging removes.
	Reading Term = iota
	// Nugget and Edge belong to one cell alone.
	Nugget
	Edge
	// Near, Middle, Far and Regional are exponential in distance. Their mix stands in for a fitted range.
	Near
	Middle
	Far
	Regional
	// Pass is shared along the survey's passes: the airframe shades the antenna alike all along a leg.
	Pass
	// Lobes and Beam are the transmitter's own response, rough and smooth in direction.
	Lobes
	Beam
	// Shadowing and Departure grow with a cell's shadow, between cells that are close and
	// between those whose power left the transmitter the same way.
	Shadowing
	Departure
	// Response is each scatterer's log SRC, a process over the direction from it.
	Response
	terms
)

func (t Term) String() string {
	return [terms]string{"reading", "nugget", "edge", "near", "middle", "far", "regional", "pass", "lobes", "beam", "shadowing", "departure", "response"}[t]
}

// diagonal reports whether it correlates no two cells.
func (t Term) diagonal() bool { return t <= Edge }

// Correlation lengths. Each of Far, Middle and Near has a quarter of the one before: 320, 80 and 20 m.
const (
	regionalM               = 1280
	passAlongM, passAcrossM = 200, 12
	lobeRad, departureRad   = 0.3, 0.15
	responseRad             = 0.6
)

// variances holds a value for each term.
type variances [terms]float64

// shapes writes each term's covariance between two cells at unit size, but for Reading, which
// belongs to measurements. It skips the costly terms whose size in used is zero.
func shapes(a, b *Point, used, dst *variances) {
	if a.cell == b.cell {
		dst[Nugget], dst[Edge] = 1, a.Edge*a.Edge
	} else {
		dst[Nugget], dst[Edge] = 0, 0
	}
	regional := decay(distance(&a.At, &b.At) * (1.0 / regionalM))
	far := fourth(regional)
	middle := fourth(far)
	dst[Regional], dst[Far], dst[Middle], dst[Near] = regional, far, middle, fourth(middle)
	shadow := a.Shadow * b.Shadow
	dst[Shadowing] = shadow * middle * middle
	if used[Pass] > 0 {
		dst[Pass] = decay(passDistance(a, b))
	}
	if used[Lobes] > 0 {
		dst[Lobes], dst[Beam] = decay(distance(&a.Bearing, &b.Bearing)*(1/lobeRad)), beamShape(a, b)
	}
	if used[Response] > 0 {
		dst[Departure], dst[Response] = 0, responseShape(a, b)
		if shadow > 0 {
			dst[Departure] = shadow * decay(distance(&a.Departure, &b.Departure)*(1/departureRad))
		}
	}
}

// distance is geo.Point.Distance, in a form that the compiler inlines without copying the points.
func distance(a, b *geo.Point) float64 {
	x, y, z := a.X-b.X, a.Y-b.Y, a.Z-b.Z
	return math.Sqrt(x*x + y*y + z*z)
}

func passDistance(a, b *Point) float64 {
	along, across, up := a.along-b.along, a.across-b.across, (a.At.Z-b.At.Z)*(1.0/passAcrossM)
	return math.Sqrt(along*along + across*across + up*up)
}

func beamShape(a, b *Point) float64 {
	half := (1 + a.Bearing.X*b.Bearing.X + a.Bearing.Y*b.Bearing.Y + a.Bearing.Z*b.Bearing.Z) / 2
	return half * half
}

func responseShape(a, b *Point) (sum float64) {
	for i := range a.Feeds {
		p := &a.Feeds[i]
		if p.Share == 0 {
			continue
		}
		for j := range b.Feeds {
			if q := &b.Feeds[j]; p.Scatterer == q.Scatterer && q.Share > 0 {
				sum += p.Share * q.Share * decay(distance(&p.Direction, &q.Direction)*(1/responseRad))
			}
		}
	}
	return sum
}

// decay is (1 + x/16)^−16, which is within 0.02 of exp(−x) and several times cheaper.
// It is completely monotone, so as a function of distance it is a valid covariance in any dimension.
func decay(x float64) float64 {
	return fourth(fourth(16 / (16 + x)))
}

func fourth(x float64) float64 {
	x *= x
	return x * x
}

// covariance is that of the true values of two cells: the sum of their shapes times v, which
// making a map asks for too often to go by way of those.
func (v *variances) covariance(a, b *Point) float64 {
	regional := decay(distance(&a.At, &b.At) * (1.0 / regionalM))
	far := fourth(regional)
	middle := fourth(far)
	shadow, squared := a.Shadow*b.Shadow, middle*middle
	sum := v[Regional]*regional + v[Far]*far + v[Middle]*middle + (v[Near]*squared+v[Shadowing]*shadow)*squared
	if a.cell == b.cell {
		sum += v[Nugget] + v[Edge]*a.Edge*a.Edge
	}
	if v[Pass] > 0 {
		sum += v[Pass] * decay(passDistance(a, b))
	}
	if v[Lobes] > 0 {
		sum += v[Lobes]*decay(distance(&a.Bearing, &b.Bearing)*(1/lobeRad)) + v[Beam]*beamShape(a, b)
	}
	if v[Response] > 0 {
		sum += v[Response] * responseShape(a, b)
		if shadow > 0 {
			sum += v[Departure] * shadow * decay(distance(&a.Departure, &b.Departure)*(1/departureRad))
		}
	}
	return sum
}

// covariances are those of one cell with up to cholesky.Width others.
func (v *variances) covariances(a *Point, others []Point, dst *cholesky.Lanes) {
	for lane := range others {
		dst[lane] = v.covariance(a, &others[lane])
	}
}
