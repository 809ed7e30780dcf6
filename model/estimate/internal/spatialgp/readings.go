package spatialgp

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// interpret turns a measured cell into a reading, given what the other cells predict for it.
func interpret(d *datum, expected gaussian) reading {
	measured, spread := float64(d.Power), math.Sqrt(expected.variance)
	z := (measured - expected.mean) / spread
	if d.Unheard {
		return unheard(measured, expected)
	}
	if d.UpperBound {
		return bounded(expected, z)
	}
	// An outlier beyond the limit L gets the extra variance v·L·((z/L)⁴ − 1), for an expected variance v.
	// Its pull on the map then falls as 1/z³, so that a wild reading counts for nothing. Real shadows
	// surprise too, so L is also several decibels, however sure the model is.
	const limitSigmas, limitDB = 3.5, 10
	limit := max(limitSigmas, limitDB/spread)
	if math.Abs(z) <= limit {
		return reading{valueDB: measured}
	}
	excess := z * z / (limit * limit)
	return reading{valueDB: measured, extraVariance: expected.variance * (excess*excess - 1) * limit}
}

// bounded is the reading that has the same effect on the mean and variance as knowing that the
// value lies no more than z deviations above the expected one (expectation propagation).
func bounded(expected gaussian, z float64) reading {
	// Beyond these the bound says nothing, or is as good as a value.
	const slack, tight = 4, -8
	clamped := min(max(z, tight), slack)
	ratio := distuv.UnitNormal.Prob(clamped) / (math.Erfc(-clamped/math.Sqrt2) / 2)
	shrink := ratio * (ratio + clamped) // the share of the variance that the bound removes
	return reading{
		valueDB:       expected.mean + math.Sqrt(expected.variance)*(min(z-clamped, 0)-ratio/shrink),
		extraVariance: expected.variance * (1/shrink - 1),
	}
}

// reinterpret updates the system's readings from its own predictions, and reports whether any changed much.
func (s *system) reinterpret(data []datum, readings []reading) bool {
	changed := false
	for i, expected := range s.leaveOneOut() {
		d := s.data[i]
		if data[d].Unheard {
			continue // settle sees to these
		}
		old := readings[d]
		readings[d] = interpret(&data[d], expected)
		changed = changed || math.Abs(readings[d].extraVariance-old.extraVariance) > (expected.variance+old.extraVariance)/2
	}
	s.take(readings)
	return changed
}
