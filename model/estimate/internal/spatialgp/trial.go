package spatialgp

import (
	"context"
	"math"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

// Sample chooses up to count of the cells, evenly over the survey, and keeps their order.
func Sample(grid geo.Grid, cells []radiomap.Observation, count int) []radiomap.Observation {
	if len(cells) <= count {
		return cells
	}
	var sample []radiomap.Observation
	for _, i := range slices.Sorted(slices.Values(newTree(dataOf(grid, cells)).spread(count))) {
		sample = append(sample, cells[i])
	}
	return sample
}

// Trial is one hypothesis fitted exactly to a few cells. Its vectors are in the order of those.
type Trial struct {
	// LogEvidence leaves out the constant that all hypotheses share.
	LogEvidence float64
	// HeldOut sums the log densities of the cells, each predicted from the others alone.
	HeldOut float64
	// HeldOutMSE is the mean squared error of those predictions, in dB².
	HeldOutMSE float64
	// Values are the levels as the process takes them, and Residuals those less the prior mean.
	Values, Residuals []float64

	system *system
}

// Try fits a hypothesis to at least one cell, at a cost that grows with their number cubed.
func Try(ctx context.Context, grid geo.Grid, h Hypothesis, cells []radiomap.Observation) (*Trial, error) {
	data, run := dataOf(grid, cells), make([]int, len(cells))
	for i := range run {
		run[i] = i
	}
	p := posterior{prior: prior{Hypothesis: &h, grid: grid, passes: passDirection(data), levelSpread: unknownLevelDB}, variances: h.Sizes.medians()}
	p.startReadings(data)
	s, err := p.learnFrom(data, [][]int{run}, false, ctx.Err)
	if err != nil {
		return nil, err
	}
	t := &Trial{LogEvidence: p.logEvidence, HeldOut: p.floor.logJacobian(data, run), Residuals: s.residual, system: s}
	for i, expected := range p.heldOut {
		// Student's t keeps one wild cell from deciding between hypotheses.
		const freedom = 5
		r := p.readings[i]
		if data[i].UpperBound {
			expected.variance += r.extraVariance
		}
		miss := r.valueDB - expected.mean
		t.HeldOut -= (freedom+1)/2*math.Log1p(miss*miss/expected.variance/freedom) + math.Log(expected.variance)/2
		if !data[i].UpperBound {
			t.HeldOutMSE += miss * miss / float64(len(data))
		}
		t.Values = append(t.Values, r.valueDB)
	}
	return t, nil
}

// Whiten replaces v with L⁻¹v, where L·Lᵀ is the covariance of the cells about their trend.
func (t *Trial) Whiten(v []float64) { t.system.blocks[0].factor.Whiten(v) }

// Precision returns K⁻¹v, where K is the covariance of the cells with the trend's coefficients unknown.
func (t *Trial) Precision(v []float64) []float64 { return t.system.precision(v) }
