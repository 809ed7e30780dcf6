package spatialgp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/estimate/internal/cholesky"
)

const (
	// blockCells bounds the dense systems: up to this many cells the likelihood is exact.
	blockCells = 128
	// learningBlocks is how many blocks are enough to learn the sizes from.
	learningBlocks = 16
	// trendCells is how many cells, evenly spread, the trend is fitted to.
	trendCells = 320
)

// posterior is a hypothesis fitted to the measured cells.
type posterior struct {
	prior
	variances variances
	// likeliest are the most probable variances, and logVariances those of the sizes' logarithms.
	likeliest, logVariances variances
	coefficients            []float64
	trend                   cholesky.Factor // the coefficients' precision
	readings                []reading       // one per datum
	logEvidence             float64
	weight                  float64
	floor                   floor
	evidence                Evidence
	// checked are the data that it learned from, and heldOut their leave-one-out predictions.
	checked []int
	heldOut []gaussian
}

// fit learns from the data, starting from the posterior's variances.
func (p *posterior) fit(t *tree, wantEvidence bool, step func() error) error {
	p.startReadings(t.data)
	var learning, others [][]int
	runs := t.blocks(blockCells)
	for i, run := range runs {
		if i*learningBlocks%len(runs) < learningBlocks {
			learning = append(learning, run)
		} else {
			others = append(others, run)
		}
	}
	if _, err := p.learnFrom(t.data, learning, wantEvidence, step); err != nil {
		return err
	}
	data := p.floor.stretched(t.data)
	for _, run := range others {
		if err := step(); err != nil {
			return err
		}
		s := newSystem(&p.prior, data, p.readings, [][]int{run})
		if err := s.factor(&p.variances); err != nil {
			return err
		}
		if err := s.settle(data, p.readings, &p.variances, step); err != nil {
			return err
		}
		s.reinterpret(data, p.readings)
	}
	p.likeliest = p.variances
	// The sizes are unsure themselves, and the mean of a log-normal variance is above its median.
	for t, v := range p.logVariances {
		const widest = 0.2
		p.variances[t] *= math.Exp(2 * min(v, widest))
	}
	// Blocks ignore the long ranges that run between them, and would take those for a trend.
	s := newSystem(&p.prior, data, p.readings, [][]int{t.spread(trendCells)})
	if err := s.factor(&p.variances); err != nil {
		return err
	}
	p.coefficients, p.trend = s.coefficients(s.residual), s.trend
	if wantEvidence {
		p.evidence.Trend = s.trendLikelihood(&p.prior)
	}
	return step()
}

func (p *posterior) startReadings(data []datum) {
	p.readings = make([]reading, len(data))
	for i := range data {
		p.readings[i] = firstReading(&data[i])
	}
}

func (p *posterior) learnFrom(data []datum, runs [][]int, wantEvidence bool, step func() error) (s *system, err error) {
	const rounds = 3
	s = newSystem(&p.prior, data, p.readings, runs)
	if len(data) > 0 {
		// Centring keeps the level's huge variance from swamping the arithmetic.
		offset := median(s.residual)
		p.levelDB += offset
		for i := range s.points {
			s.points[i].mean += offset
		}
		s.take(p.readings)
	}
	logJacobian := 0.0
	if p.MayHaveFloor {
		if err := s.factor(&p.variances); err != nil {
			return nil, err
		}
		p.floor = s.findFloor(data)
		logJacobian, data = p.floor.logJacobian(data, s.data), p.floor.stretched(data)
		p.startReadings(data)
		s.take(p.readings)
	}
	l := newLearner(s, &p.Sizes, step)
	for round := range rounds {
		if err := s.settle(data, p.readings, &p.variances, step); err != nil {
			return nil, err
		}
		if p.logEvidence, err = l.learn(&p.variances); err != nil {
			return nil, err
		}
		if round == rounds-1 {
			break
		}
		if changed := s.reinterpret(data, p.readings); !changed && !s.hasUnheard(data) {
			break
		}
	}
	if err := s.factor(&p.variances); err != nil {
		return nil, err
	}
	p.logVariances = l.logVariances
	p.checked, p.heldOut = s.data, s.leaveOneOut()
	p.logEvidence += logJacobian + s.unheardEvidence(data, p.readings, p.heldOut)
	if wantEvidence {
		p.evidence.LogSizes = l.sizeLikelihood(&p.variances)
	}
	return s, nil
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

// unscaled gives the coefficients of the features as they were described.
func (p *posterior) unscaled() []float64 {
	coefficients := make([]float64, len(p.Trend))
	for k, prior := range p.Trend {
		coefficients[k] = prior.Mean + prior.Deviation*p.coefficients[k] + floats.Dot(prior.Loadings, p.coefficients[1:][:len(prior.Loadings)])
	}
	return coefficients
}
