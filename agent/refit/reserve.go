package refit

import (
	"context"
	"errors"
	"time"
)

// reserve makes the loop hold the memory for a fit, waiting for its turn if others have it. The loop
// keeps it afterwards, since an estimator that keeps its state fits far faster the next time.
func (l *Loop) reserve(ctx context.Context, measuredCells int) error {
	budget := l.options.Budget
	if err := budget.Check(l.options.Method, l.site, measuredCells); err != nil {
		return errors.Join(err, l.yield())
	}
	need := max(l.reserved, budget.need(l.options.Method, l.site, measuredCells))
	grown := need == l.reserved || budget.free.TryAcquire(need-l.reserved)
	if !grown {
		if err := l.yield(); err != nil {
			return err
		}
		err := budget.await(ctx, need)
		l.pace.start() // waiting is not work
		if err != nil {
			return err
		}
	}
	l.reserved = need
	return nil
}

// yield gives the loop's memory back, once its last map is stored in full.
func (l *Loop) yield() error {
	defer l.release()
	return l.settle()
}

func (l *Loop) release() {
	if l.reserved > 0 {
		l.options.Budget.free.Release(l.reserved)
		l.fitter, l.reserved = nil, 0
	}
}

// memoryWanted is ready when another loop waits for memory that this one holds.
func (l *Loop) memoryWanted() <-chan struct{} {
	if l.reserved == 0 {
		return nil
	}
	return l.options.Budget.contended()
}

// idle waits for a time, without keeping other loops waiting too.
func (l *Loop) idle(ctx context.Context, d time.Duration) {
	over := time.After(d)
	for {
		select {
		case <-ctx.Done():
			return
		case <-over:
			return
		case <-l.memoryWanted():
			if err := l.yield(); err != nil {
				l.report(err)
				l.retry()
			}
		}
	}
}
