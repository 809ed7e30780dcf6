package spatialgp

import (
	"math"
	"slices"
)

// A transmitter that went unheard has bounds in whole streets, often far above its level. Each tells
// little beside its neighbours, so they are settled together, by damped expectation propagation.

// slackDB is the standard deviation of such a bound: scanners also miss cells that are a little
// stronger than the weakest that they report.
const slackDB = 5

// unheard is the reading for a bound that may be off by slackDB.
func unheard(boundDB float64, expected gaussian) reading {
	expected.variance += slackDB * slackDB
	r := bounded(expected, (boundDB-expected.mean)/math.Sqrt(expected.variance))
	r.extraVariance += slackDB * slackDB
	return r
}

// firstReading is a cell's reading before anything is predicted for it.
func firstReading(d *datum) reading {
	if d.Unheard {
		const belowDB, vague = 10, 1000
		return reading{valueDB: float64(d.Power) - belowDB, extraVariance: vague}
	}
	return reading{valueDB: float64(d.Power)}
}

func (s *system) hasUnheard(data []datum) bool {
	return slices.ContainsFunc(s.data, func(d int) bool { return data[d].Unheard })
}

// settle brings the readings of unheard cells into agreement with each other, and leaves the system factored if there are any.
func (s *system) settle(data []datum, readings []reading, v *variances, step func() error) error {
	const sweeps, damping = 4, 0.5
	if !s.hasUnheard(data) {
		return nil
	}
	for range sweeps {
		if err := step(); err != nil {
			return err
		}
		if err := s.factor(v); err != nil {
			return err
		}
		for i, expected := range s.leaveOneOut() {
			if d := s.data[i]; data[d].Unheard {
				readings[d] = readings[d].towards(interpret(&data[d], expected), damping)
			}
		}
		s.take(readings)
	}
	return s.factor(v)
}

// towards goes a share of the way to another reading, weighing each by its precision.
func (r reading) towards(o reading, share float64) reading {
	a, b := (1-share)/r.extraVariance, share/o.extraVariance
	return reading{valueDB: (a*r.valueDB + b*o.valueDB) / (a + b), extraVariance: 1 / (a + b)}
}

// unheardEvidence replaces, in the log evidence, the density of each unheard cell's reading by the
// probability of its bound. Otherwise a hypothesis would pay for the bounds that it meets with ease.
func (s *system) unheardEvidence(data []datum, readings []reading, expected []gaussian) float64 {
	sum := 0.0
	for i, d := range s.data {
		if !data[d].Unheard {
			continue
		}
		const leastProbability = 1e-15
		e, r := expected[i], readings[d]
		miss, variance := r.valueDB-e.mean, e.variance+r.extraVariance
		probability := math.Erfc((e.mean-float64(data[d].Power))/math.Sqrt(2*(e.variance+slackDB*slackDB))) / 2
		sum += math.Log(max(probability, leastProbability)) + (miss*miss/variance+math.Log(variance))/2
	}
	return sum
}
