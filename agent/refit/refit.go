// Package refit keeps a map up to date in the background, as cells arrive.
package refit

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"cgmap/model/estimate"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

const (
	// quietAfter is the least time without a fit after which the map counts as settled.
	quietAfter   = 3 * time.Second
	firstRetry   = time.Second
	slowestRetry = 30 * time.Second
)

// Options are a Loop's settings. Cells and Save are called on the goroutine that called Run.
type Options struct {
	Method estimate.Method // empty means the site's default
	// CPUShare is the part of one core, above 0 and up to 1, that fitting may use.
	CPUShare float64
	// Interval is the least time from the start of one fit to that of the next.
	Interval time.Duration
	// Budget is the memory that this loop shares with others. Nil means what the machine can spare.
	Budget *Budget
	Log    *slog.Logger
	// Cells returns all the cells so far, in index order.
	Cells func() ([]radiomap.Observation, error)
	// Save keeps a map. It gets each new one, when it may skip small changes, and then the same one
	// again with settled set, once the cells have stopped changing or the loop ends.
	Save func(m *radiomap.Map, settled bool) error
	// Then, if set, follows each saved fit, and each attempt that had no cells. Its time counts as the fit's.
	Then func(context.Context, Fit)
}

// Fit is what Options.Then is given.
type Fit struct {
	Cells []radiomap.Observation
	Map   *radiomap.Map // nil if there are no cells, and the method has no prior
	// Progress keeps other work to the CPU share, if it is called every few milliseconds.
	Progress func(stage string, done, total int)
}

// State says how a Loop is doing.
type State struct {
	Method estimate.Method
	Fits   uint64
	Model  radiomap.Model // of the latest map that was saved
	// UpToDate means that the map has settled, and no cell has changed enough to call for another fit.
	UpToDate bool
	Err      error // of the latest attempt
}

type fitter interface {
	Fit(ctx context.Context, cells []radiomap.Observation) (*radiomap.Map, error)
}

// Loop fits the maps of one site.
type Loop struct {
	options   Options
	site      site.Site
	newFitter func() (fitter, error)
	wake      chan struct{}

	// These belong to Run.
	fitter    fitter
	pace      pace
	fitted    []radiomap.Observation // behind the latest map
	unsettled *radiomap.Map
	reserved  int64 // bytes of the budget

	mu      sync.Mutex
	state   State
	working bool
}

// New returns a loop that has not started. It refuses a method that does not apply to the site.
func New(s site.Site, options Options) (*Loop, error) {
	if options.Budget == nil {
		options.Budget = NewBudget(0, "")
	}
	l := &Loop{options: options, site: s, wake: make(chan struct{}, 1), pace: pace{share: options.CPUShare}, working: true}
	progress := estimate.Options{Progress: func(string, int, int) { l.pace.rest() }}
	first, err := estimate.New(options.Method, s, progress)
	if err != nil {
		return nil, err
	}
	l.fitter, l.state.Method = first, first.Method()
	l.newFitter = func() (fitter, error) { return estimate.New(options.Method, s, progress) }
	return l, nil
}

// Changed tells the loop that the cells have. It never blocks.
func (l *Loop) Changed() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.working = true
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// State may be called from any goroutine.
func (l *Loop) State() State {
	l.mu.Lock()
	defer l.mu.Unlock()
	state := l.state
	state.UpToDate = state.UpToDate && !l.working && state.Err == nil
	return state
}

// Run fits at once, then after each change, until ctx is done. A fit that fails or panics is tried again.
// One that is over the budget is not begun, and Options.Then does not follow it.
func (l *Loop) Run(ctx context.Context) {
	defer l.release()
	l.pace.stop = ctx.Done()
	quiet := time.NewTimer(quietAfter)
	defer quiet.Stop()
	retry := firstRetry
	for l.Changed(); ctx.Err() == nil; {
		var err error
		var pause time.Duration
		select {
		case <-ctx.Done():
		case <-quiet.C:
			err = l.settle()
		case <-l.memoryWanted():
			err = l.yield()
		case <-l.wake:
			began := time.Now()
			var fresh bool
			fresh, err = l.refresh(ctx)
			if fresh {
				quiet.Reset(max(quietAfter, 2*l.options.Interval))
				pause = l.options.Interval - time.Since(began)
			}
		}
		if ctx.Err() != nil {
			break
		}
		l.report(err)
		if err == nil {
			retry = firstRetry
		} else {
			quiet.Stop()
			l.retry()
			pause, retry = retry, min(2*retry, slowestRetry)
		}
		l.idle(ctx, pause)
	}
	if err := l.settle(); err != nil {
		l.report(err)
	}
}

// retry asks for a fit, whether or not the cells change.
func (l *Loop) retry() {
	l.fitted, l.unsettled = nil, nil
	l.Changed()
}

// refresh fits and saves a map, if the cells call for one.
func (l *Loop) refresh(ctx context.Context) (fresh bool, err error) {
	l.pace.start()
	defer l.pace.rest()
	cells, err := l.options.Cells()
	if err != nil {
		return false, fmt.Errorf("read the cells: %w", err)
	}
	if l.fitted != nil && slices.EqualFunc(cells, l.fitted, alike) {
		return false, nil
	}
	if err := l.reserve(ctx, len(cells)); err != nil {
		return false, err
	}
	m, err := l.fit(ctx, cells)
	if errors.Is(err, estimate.ErrNoCells) {
		l.then(ctx, cells, nil)
		return false, nil
	}
	if err != nil {
		return false, err
	}
	l.pace.rest()
	err = l.options.Save(m, false)
	l.pace.start() // waiting for the disk is not work
	if err != nil {
		return false, fmt.Errorf("keep the map: %w", err)
	}
	l.fitted, l.unsettled = append([]radiomap.Observation{}, cells...), m
	l.mu.Lock()
	l.state.Fits++
	l.state.Model = m.Model
	l.mu.Unlock()
	l.then(ctx, cells, m)
	return true, nil
}

func (l *Loop) then(ctx context.Context, cells []radiomap.Observation, m *radiomap.Map) {
	if l.options.Then != nil {
		l.options.Then(ctx, Fit{Cells: cells, Map: m, Progress: func(string, int, int) { l.pace.rest() }})
	}
}

// alike keeps a parked rig, whose one cell changes a little with every reading, from fitting for ever.
func alike(now, fitted radiomap.Observation) bool {
	const toleranceDB, looksGrowth = 0.05, 1.1
	return now.Cell == fitted.Cell && now.UpperBound == fitted.UpperBound &&
		math.Abs(float64(now.Power-fitted.Power)) <= toleranceDB && now.Looks <= looksGrowth*fitted.Looks
}

// fit starts afresh after a failure, since what the estimator kept may be the cause.
func (l *Loop) fit(ctx context.Context, cells []radiomap.Observation) (m *radiomap.Map, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			l.options.Log.Error(fmt.Sprintf("the fit panicked: %v", cause), "stack", string(debug.Stack()))
			err = fmt.Errorf("the fit panicked: %v", cause)
		}
		if err != nil && !errors.Is(err, estimate.ErrNoCells) {
			l.fitter = nil
		}
	}()
	if l.fitter == nil {
		fresh, err := l.newFitter()
		if err != nil {
			return nil, err
		}
		l.fitter = fresh
	}
	return l.fitter.Fit(ctx, cells)
}

func (l *Loop) settle() error {
	m := l.unsettled
	if m == nil {
		return nil
	}
	l.unsettled = nil
	if err := l.options.Save(m, true); err != nil {
		return fmt.Errorf("keep the map: %w", err)
	}
	return nil
}

func (l *Loop) report(err error) {
	l.mu.Lock()
	failedBefore := l.state.Err != nil
	l.state.Err, l.state.UpToDate, l.working = err, l.unsettled == nil, len(l.wake) > 0
	l.mu.Unlock()
	switch {
	case err != nil && !failedBefore:
		l.options.Log.Warn("estimator: " + err.Error())
	case err == nil && failedBefore:
		l.options.Log.Info("estimator: working again")
	}
}
