package paper

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"cgmap/model/radiomap"
	"cgmap/model/score"
)

const (
	folds = 5
	// enoughHeld is how many held-out cells pin the error down, so that later folds are skipped.
	enoughHeld = 150
)

// validated is a fit to all the cells, and fits without some of them that take every step with it.
type validated struct {
	fits  []*fit // one for each fold, then the whole
	folds []score.Fold
	// squaredErrors is in dB², for each held-out cell in the folds' order.
	squaredErrors []float64
}

func newValidated(cells []radiomap.Observation, start func([]radiomap.Observation) *fit) *validated {
	v, held := &validated{}, 0
	for _, fold := range score.RandomFolds(cells, folds, 1) {
		if held >= enoughHeld {
			break
		}
		v.fits, v.folds, held = append(v.fits, start(fold.Shown)), append(v.folds, fold), held+len(fold.Held)
	}
	v.fits = append(v.fits, start(cells))
	return v
}

func (v *validated) whole() *fit { return v.fits[len(v.folds)] }

// after returns copies of the fits that have taken a step, with their held-out errors. v stays as it is.
func (v *validated) after(step func(*fit) error) (*validated, error) {
	next := &validated{folds: v.folds}
	for _, f := range v.fits {
		f = f.clone()
		if err := step(f); err != nil {
			return nil, err
		}
		next.fits = append(next.fits, f)
	}
	for i, fold := range v.folds {
		f := next.fits[i]
		if err := f.completeSectors(); err != nil {
			return nil, err
		}
		for _, o := range fold.Held {
			miss := float64(f.predict(f.scene.grid.Index(o.Cell)) - o.Power)
			if o.UpperBound {
				miss = max(miss, 0)
			}
			next.squaredErrors = append(next.squaredErrors, miss*miss)
		}
	}
	return next, nil
}

// beats reports whether v's mean held-out squared error is below o's by two standard errors
// of the cells' paired differences.
func (v *validated) beats(o *validated) bool {
	saved := slices.Clone(o.squaredErrors)
	floats.Sub(saved, v.squaredErrors)
	if len(saved) < 2 {
		return false
	}
	mean, deviation := stat.MeanStdDev(saved, nil)
	// leastDB2 is far above rounding, which must not decide.
	const standardErrors, leastDB2 = 2, 1e-6
	return mean > max(leastDB2, standardErrors*stat.StdErr(deviation, float64(len(saved))))
}
