package kriging

import (
	"math"

	"cgmap/model/estimate/internal/field"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

// One of a network's transmitters is often heard in a few cells only. A constant mean would spread their
// level over the whole area, so its mean falls with the distance from its strongest cell.

// followPeak starts afresh if that place has moved.
func (e *Estimator) followPeak(cells []radiomap.Observation) {
	const nearM = 15
	var strongest *radiomap.Observation
	for i, o := range cells {
		if !o.UpperBound && (strongest == nil || o.Power > strongest.Power) {
			strongest = &cells[i]
		}
	}
	if strongest == nil {
		return
	}
	peak := e.site.Grid.Centre(strongest.Cell)
	if e.peak != nil && peak.Sub(*e.peak).GroundNorm() <= nearM {
		return
	}
	allowed := e.peak == nil || e.MayRefit == nil || e.MayRefit()
	if allowed {
		e.peak, e.field = &peak, nil
	}
}

// fallingFrom has a hypothesis for each of some distances between the peak and the transmitter.
func fallingFrom(peak geo.Point, sizes field.Sizes) (all []field.Hypothesis) {
	exponent := field.Normal{Mean: 3.5, Deviation: 0.7} // of the path loss
	for _, offsetM := range []float64{15, 120} {
		all = append(all, field.Hypothesis{
			Sizes: sizes, Trend: []field.Normal{{}, exponent},
			Describe: func(_ int, p *field.Point) {
				d := p.At.Sub(peak).GroundNorm() / offsetM
				p.Features[1] = -5 * math.Log10(1+d*d)
			},
		})
	}
	return all
}
