package field

import (
	"slices"

	"cgmap/model/estimate/internal/gp"
)

const (
	// blockCells bounds the dense systems: up to this many cells the likelihood is exact.
	blockCells = 128
	// learningBlocks is how many blocks are enough to learn the sizes and the trend from.
	learningBlocks = 16
)

// posterior is a hypothesis fitted to the measured cells.
type posterior struct {
	prior
	variances    variances
	coefficients []float64
	trend        gp.Dense  // the coefficients' precision
	readings     []reading // one per datum
	logEvidence  float64
	weight       float64
	// checked are the data that it learned from, and heldOut their leave-one-out predictions.
	checked []int
	heldOut []belief
	tiles   [][]estimate // per tile; nil for a hypothesis of no weight
}

// fit learns from the data, starting from the posterior's variances.
func (p *posterior) fit(t *tree, step func() error) error {
	p.readings = make([]reading, len(t.data))
	for i, d := range t.data {
		p.readings[i] = firstReading(&d)
	}
	var learning, others [][]int
	runs := t.blocks(blockCells)
	for i, run := range runs {
		if i*learningBlocks%len(runs) < learningBlocks {
			learning = append(learning, run)
		} else {
			others = append(others, run)
		}
	}
	if err := p.learnFrom(t.data, learning, step); err != nil {
		return err
	}
	for _, run := range others {
		if err := step(); err != nil {
			return err
		}
		s := newSystem(&p.prior, t.data, p.readings, [][]int{run})
		if err := s.factor(&p.variances); err != nil {
			return err
		}
		if err := s.settle(t.data, p.readings, &p.variances, step); err != nil {
			return err
		}
		s.reinterpret(t.data, p.readings)
	}
	return nil
}

func (p *posterior) learnFrom(data []datum, runs [][]int, step func() error) (err error) {
	const rounds = 3
	s := newSystem(&p.prior, data, p.readings, runs)
	if len(data) > 0 {
		// Centring keeps the level's huge variance from swamping the arithmetic.
		offset := median(s.residual)
		p.levelDB += offset
		for i := range s.points {
			s.points[i].mean += offset
		}
		s.take(p.readings)
	}
	l := newLearner(s, &p.Sizes, step)
	for round := range rounds {
		if err := s.settle(data, p.readings, &p.variances, step); err != nil {
			return err
		}
		if p.logEvidence, err = l.learn(&p.variances); err != nil {
			return err
		}
		if round == rounds-1 {
			break
		}
		if changed := s.reinterpret(data, p.readings); !changed && !s.hasUnheard(data) {
			break
		}
	}
	if err := s.factor(&p.variances); err != nil {
		return err
	}
	// These come before the refinement, which has seen every cell and would flatter them.
	p.checked, p.heldOut = s.data, s.leaveOneOut()
	p.logEvidence += s.unheardEvidence(data, p.readings, p.heldOut)
	if p.Refine != nil {
		p.refinement = p.Refine(Residuals{Points: s.points, Values: s.residual, Precision: s.precision})
		p.logEvidence += p.refinement.LogEvidence()
		for i := range s.points {
			s.residual[i] -= p.refinement.Shift(&s.points[i])
		}
	}
	p.coefficients, p.trend = s.coefficients(s.residual), s.trend
	return nil
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
