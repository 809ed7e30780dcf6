package work

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Pool shares a calculation among cores. The zero value works on the caller's goroutine, unwatched.
type Pool struct {
	Progress
	Workers int
}

// Size is the number of workers, at least 1.
func (p Pool) Size() int { return max(p.Workers, 1) }

// Each does jobs 0 to count−1, each of a few milliseconds, until one fails. The caller is worker 0,
// and alone reports progress. So that any number of workers gives the same result, a job must depend
// on no other, and use its worker's number only to choose scratch space. A job's panic is the caller's.
func (p Pool) Each(ctx context.Context, stage string, count int, job func(worker, i int) error) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var next atomic.Int64
	run := func(worker int, progress Progress) {
		for i := int(next.Add(1)) - 1; i < count; i = int(next.Add(1)) - 1 {
			if progress.Step(ctx, stage, i, count) != nil {
				return
			}
			if err := job(worker, i); err != nil {
				stop(err)
			}
		}
	}
	var helpers sync.WaitGroup
	var panicked atomic.Pointer[error]
	for worker := 1; worker < min(p.Size(), count); worker++ {
		helpers.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					err := fmt.Errorf("%v\n%s", cause, debug.Stack())
					panicked.Store(&err)
					stop(err)
				}
			}()
			run(worker, nil)
		})
	}
	func() {
		defer helpers.Wait()
		run(0, p.Progress)
	}()
	if err := panicked.Load(); err != nil {
		panic(*err)
	}
	return context.Cause(ctx)
}
