package kriging

import (
	"math"

	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/geo"
)

// withDistanceTrend is universal kriging with the mean a − 10·n·log₁₀(d), where d is the distance from
// the transmitter. The prior on the exponent n is wide, so that the data decide wherever they can.
func withDistanceTrend(h spatialgp.Hypothesis, transmitter geo.Point) spatialgp.Hypothesis {
	const nearestM, referenceM = 1, 100
	h.Trend = []spatialgp.Normal{{}, {Mean: 3, Deviation: 2}}
	h.Describe = func(_ int, p *spatialgp.Point) {
		p.Features[1] = -10 * math.Log10(max(p.At.Distance(transmitter), nearestM)/referenceM)
	}
	return h
}
