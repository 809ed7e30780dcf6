package refit

import (
	"context"
	"math"
	"os"
	"runtime/debug"
	"slices"

	"cgmap/model/estimate"
	"cgmap/model/site"
)

// reserve makes a job hold the memory for a fit, waiting for its turn if other loops have it.
//
// Room is made at the cost of the loop's last maps, and of their estimators before their unsettled
// maps. Dropping the least recently used would leave none warm, since the maps are fitted in turn.
func (l *Loop) reserve(ctx context.Context, j *job, measuredCells int) error {
	budget := l.options.Budget
	if err := budget.Check(j.method, j.site, measuredCells); err != nil {
		l.release(j)
		return err
	}
	need := max(j.reserved, budget.need(j.method, j.site, measuredCells))
	for _, shed := range []func(*job){l.dropEstimator, l.release} {
		for _, other := range slices.Backward(l.jobs) {
			if need == j.reserved || budget.free.TryAcquire(need-j.reserved) {
				j.reserved = need
				return nil
			}
			if other != j {
				shed(other)
			}
		}
	}
	l.release(j)
	err := budget.await(ctx, need)
	l.pace.start() // waiting is not work
	if err == nil {
		j.reserved = need
	}
	return err
}

// keepOnlyState frees a fit's working memory for the network's next map. The estimator stays, since
// one that keeps its state fits far faster the next time.
func (l *Loop) keepOnlyState(j *job, measuredCells int) {
	switch {
	case j.place == nil:
	case j.fitter == nil:
		l.dropEstimator(j)
	default:
		j.fitter.Shrink()
		l.shrink(j, warmBytes(j.method, j.site, measuredCells))
	}
}

// garbagePercent is how far the heap may grow beyond what is in use, in a process that maps a network.
// Go's default would double all that the estimators keep. That holds few pointers, so collecting is cheap.
const garbagePercent = 20

func limitGarbage(percent int) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(percent)
	}
}

func withGarbage(bytes int64) int64 { return bytes * (100 + garbagePercent) / 100 }

// warmBytes is what a job holds between its fits, with its estimator.
func warmBytes(method estimate.Method, s site.Site, measuredCells int) int64 {
	return resultBytes(s, measuredCells) + withGarbage(estimate.KeptBytes(method, s, measuredCells))
}

// MostWarm is how many of a network's maps of such a site can keep their estimators. It is zero if none can be fitted.
func (b *Budget) MostWarm(method estimate.Method, s site.Site, measuredCells int) int {
	headroom := b.bytes - b.need(method, s, measuredCells)
	if headroom < 0 {
		return 0
	}
	return 1 + int(min(headroom/warmBytes(method, s, measuredCells), math.MaxInt16))
}

// resultBytes is what a job holds besides its estimator.
func resultBytes(s site.Site, measuredCells int) int64 {
	const mapCellBytes = 8
	return withGarbage(int64(mapCellBytes*s.Grid.Len() + fittedCellBytes*measuredCells))
}

func (l *Loop) dropEstimator(j *job) {
	j.fitter = nil
	l.shrink(j, resultBytes(j.site, len(j.fitted)))
}

func (l *Loop) shrink(j *job, bytes int64) {
	if bytes < j.reserved {
		l.options.Budget.free.Release(j.reserved - bytes)
		j.reserved = bytes
	}
}

// release gives a job's memory back, once its last map is stored in full.
func (l *Loop) release(j *job) {
	if j.reserved == 0 {
		return
	}
	if err := j.settle(); err != nil {
		l.report(j, err)
	}
	j.fitter = nil
	if j.place != nil {
		j.fitted = nil
	}
	l.shrink(j, 0)
}

// yield gives all the loop's memory back.
func (l *Loop) yield() {
	for _, j := range l.jobs {
		l.release(j)
		l.report(j, nil)
	}
}

// memoryWanted is ready when another loop waits for memory that this one holds.
func (l *Loop) memoryWanted() <-chan struct{} {
	if !slices.ContainsFunc(l.jobs, func(j *job) bool { return j.reserved > 0 }) {
		return nil
	}
	return l.options.Budget.contended()
}
