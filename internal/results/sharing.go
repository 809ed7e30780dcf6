package results

import (
	"context"
	"sync"

	"golang.org/x/sync/errgroup"

	"cgmap/agent/refit"
	"cgmap/model/estimate"
	"cgmap/model/radiomap"
)

// networkFit fits a network's transmitters, each with the evidence that the others give of the place.
type networkFit struct {
	Fitter
	method estimate.Method
	atOnce int
	cells  func(job) []radiomap.Observation // nil for one that is not to be fitted

	learned   sync.Once
	witnesses []witness
}

// witness is a transmitter whose evidence the others get.
type witness struct {
	job
	evidence estimate.Evidence
	traced   *estimate.Estimator // kept for its own map, if there is room
}

func (f Fitter) newNetworkFit(jobs []job, workers int, method estimate.Method, cells func(job) []radiomap.Observation) *networkFit {
	n := &networkFit{Fitter: f, method: method, atOnce: max(min(workers, len(jobs)), 1), cells: cells}
	for _, j := range jobs {
		if refit.MethodFor(j.Site, method) == estimate.Scatterer && len(n.witnesses) < estimate.MostShared {
			n.witnesses = append(n.witnesses, witness{job: j})
		}
	}
	if len(n.witnesses) == 1 {
		n.witnesses = nil
	}
	return n
}

// learn gathers the evidence. A witness that fails gives none, and its own fit will report the cause.
func (n *networkFit) learn(ctx context.Context) {
	var keptBytes int64
	for _, w := range n.witnesses {
		keptBytes += estimate.KeptBytes(estimate.Scatterer, w.Site, 0)
	}
	const shareOfBudget = 8
	keep := n.AllCores && keptBytes <= n.Budget.Bytes()/shareOfBudget
	var group errgroup.Group
	group.SetLimit(n.atOnce)
	for i := range n.witnesses {
		group.Go(func() error {
			w := &n.witnesses[i]
			return n.within(ctx, w.job, nil, estimate.Scatterer, func(e *estimate.Estimator, cells []radiomap.Observation) (err error) {
				if w.evidence, err = e.Learn(ctx, cells); keep {
					w.traced = e
				}
				return err
			})
		})
	}
	_ = group.Wait()
}

// fit makes one transmitter's map, by the method if that applies to it. It may be called for several at once.
func (n *networkFit) fit(ctx context.Context, j job, method estimate.Method) (m *radiomap.Map, err error) {
	err = n.withEvidence(ctx, j, method, func(e *estimate.Estimator, cells []radiomap.Observation) (err error) {
		m, err = n.fitWith(ctx, e, j.ID, j.Site, cells)
		return err
	})
	return m, err
}

// fitModel is fit without the map.
func (n *networkFit) fitModel(ctx context.Context, j job) (m radiomap.Model, err error) {
	err = n.withEvidence(ctx, j, n.method, func(e *estimate.Estimator, cells []radiomap.Observation) (err error) {
		m, err = e.FitModel(ctx, cells)
		return err
	})
	return m, err
}

// withEvidence is within, for an estimator that has the others' evidence.
func (n *networkFit) withEvidence(ctx context.Context, j job, method estimate.Method, work func(*estimate.Estimator, []radiomap.Observation) error) error {
	var others []estimate.Evidence
	var traced *estimate.Estimator
	if method = refit.MethodFor(j.Site, method); method == estimate.Scatterer {
		n.learned.Do(func() { n.learn(ctx) })
		for i := range n.witnesses {
			if w := &n.witnesses[i]; w.index == j.index {
				traced, w.traced = w.traced, nil
			} else {
				others = append(others, w.evidence)
			}
		}
	}
	return n.within(ctx, j, traced, method, func(e *estimate.Estimator, cells []radiomap.Observation) error {
		e.Share(others)
		return work(e, cells)
	})
}

// within does some work on a transmitter within the budget, with a new estimator unless one is given.
func (n *networkFit) within(
	ctx context.Context, j job, e *estimate.Estimator, method estimate.Method, work func(*estimate.Estimator, []radiomap.Observation) error,
) (err error) {
	cells := n.cells(j)
	if cells == nil {
		return estimate.ErrNoCells
	}
	if e == nil {
		if e, err = estimate.New(method, j.Site, estimate.Options{Workers: n.workers() / n.atOnce}); err != nil {
			return err
		}
	}
	release, err := n.Budget.Reserve(ctx, method, j.Site, len(cells))
	if err != nil {
		return err
	}
	defer release()
	return work(e, cells)
}
