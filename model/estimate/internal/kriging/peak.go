package kriging

import (
	"cmp"
	"math"
	"slices"

	"cgmap/model/estimate/internal/field"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

// One of a network's transmitters is often heard in a few cells only. A constant mean would spread their
// level over the whole area, so its mean falls with the distance from its strongest cell.

// peak is where a transmitter is heard best.
type peak struct {
	at geo.Point
	// wide means that it is heard well away from there too, so that it may stand far off.
	wide bool
}

// followPeak starts afresh if the peak has changed.
func (e *Estimator) followPeak(cells []radiomap.Observation) {
	const nearM, wideM = 15, 60
	heard := slices.DeleteFunc(slices.Clone(cells), func(o radiomap.Observation) bool { return o.UpperBound })
	if len(heard) == 0 {
		return
	}
	grid := e.site.Grid
	now := peak{at: grid.Centre(slices.MaxFunc(heard, func(a, b radiomap.Observation) int { return cmp.Compare(a.Power, b.Power) }).Cell)}
	now.wide = slices.ContainsFunc(heard, func(o radiomap.Observation) bool { return grid.Centre(o.Cell).Sub(now.at).GroundNorm() > wideM })
	if e.peak != nil && e.peak.wide == now.wide && now.at.Sub(e.peak.at).GroundNorm() <= nearM {
		return
	}
	allowed := e.peak == nil || e.MayRefit == nil || e.MayRefit()
	if allowed {
		e.peak, e.field = &now, nil
	}
}

// hypotheses has one for each likely distance between the peak and the transmitter.
func (k peak) hypotheses(sizes field.Sizes) (all []field.Hypothesis) {
	exponent := field.Normal{Mean: 3.5, Deviation: 0.7} // of the path loss
	offsetsM := []float64{15}
	if k.wide {
		offsetsM = append(offsetsM, 120)
	}
	for _, offsetM := range offsetsM {
		all = append(all, field.Hypothesis{
			Sizes: sizes, Trend: []field.Normal{{}, exponent},
			Describe: func(_ int, p *field.Point) {
				d := p.At.Sub(k.at).GroundNorm() / offsetM
				p.Features[1] = -5 * math.Log10(1+d*d)
			},
		})
	}
	return all
}
