package raytrace

import "math"

// FadedPower is the power gain where the paths meet, each with its phase.
func FadedPower(paths []Path) float64 {
	var sum Path
	for _, p := range paths {
		sum.Gain += p.Gain
	}
	return sum.Power()
}

// MeanPower is the mean of FadedPower over a horizontal square around the point that the paths
// reach, which must be small enough for them to cross it as plane waves.
//
// Two waves beat along the difference of their directions, and the mean of that beat over a square
// is a product of sincs. It vanishes for distinct azimuths, but not for a ray and its ground bounce.
func (t *Tracer) MeanPower(paths []Path, sideM float64) float64 {
	var own float64
	for _, p := range paths {
		own += p.Power()
	}
	const negligible = 1e-3 // a beat under this share of the total is left out
	least, halfPhase, mean := negligible*own*negligible*own, t.wavenumber*sideM/2, own
	for i, p := range paths {
		power := p.Power()
		for _, q := range paths[:i] {
			beat := p.Direction.Sub(q.Direction).Scale(halfPhase)
			if product := power * q.Power(); product > least && product > least*max(beat.X*beat.X, 1)*max(beat.Y*beat.Y, 1) {
				mean += 2 * (real(p.Gain)*real(q.Gain) + imag(p.Gain)*imag(q.Gain)) * sinc(beat.X) * sinc(beat.Y)
			}
		}
	}
	return max(mean, negligible*own)
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(x) / x
}
