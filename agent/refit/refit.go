// Package refit keeps maps up to date in the background, as cells arrive.
package refit

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"cgmap/model/estimate"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

const (
	// quietAfter is the least time without a fit after which the map counts as settled.
	quietAfter   = 3 * time.Second
	firstRetry   = time.Second
	slowestRetry = 30 * time.Second
)

// Options are a Loop's settings. Its functions are called on the goroutine that called Run.
type Options struct {
	// Method is empty for the site's default, which a network's transmitters of unknown position always get.
	Method estimate.Method
	// CPUShare is the part of one core, above 0 and up to 1, that fitting may use.
	CPUShare float64
	// Interval is the least time from the start of one fit of a map to that of the next.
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
	// In a network it follows each round of fits, with the best server's map and the cells where any was heard.
	Then func(context.Context, Fit)

	// These are for ForSurvey, which needs neither Cells nor Save.

	// Threshold spares the disk and the link smaller changes, until a map has settled.
	Threshold units.DB
	// Saved, if set, follows each attempt to store a map.
	Saved func()
	// MaxMaps is how many of a network's transmitters are mapped. Zero means DefaultMaxMaps.
	MaxMaps int
}

// Fit is what Options.Then is given.
type Fit struct {
	Cells []radiomap.Observation
	Map   *radiomap.Map // nil if there are no cells, and the method has no prior
	// Progress keeps other work to the CPU share, if it is called every few milliseconds.
	Progress func(stage string, done, total int)
}

// State says how a Loop is doing, or one of its maps.
type State struct {
	Method estimate.Method
	Fits   uint64
	Model  radiomap.Model // of the latest map that was saved; for a network, that of the map given to Options.Then
	// UpToDate means that the map has settled, and no cell has changed enough to call for another fit.
	UpToDate bool
	Err      error // of the latest attempt
	// Findings are those of all the loop's maps, as of its latest round.
	Findings []network.Finding
	// Network is nil unless this is the state of a whole network.
	Network *NetworkState
}

// Loop fits the map of one site, or those of a network. It works in rounds, in each of which every
// map that calls for a fit gets one, so that none waits for another more than once.
type Loop struct {
	options Options
	wake    chan struct{}
	roster  *roster // nil for one site
	// These belong to Run.
	pace       pace
	relearning time.Duration   // spent in this round
	logged     map[string]bool // findings, by identity
	// newFitter makes an estimator, unless a test plays it.
	newFitter func(*job) (fitter, error)

	mu       sync.Mutex
	jobs     []*job // by priority; only Run changes them
	fits     uint64
	err      error // of the first job that has one
	working  bool
	findings []network.Finding
}

// New returns a loop that has not started. It refuses a method that does not apply to the site.
func New(s site.Site, options Options) (*Loop, error) {
	l := newLoop(options)
	j, err := newJob(s, options.Method)
	if err != nil {
		return nil, err
	}
	j.cells, j.save = options.Cells, options.Save
	l.jobs = []*job{j}
	return l, nil
}

func newLoop(options Options) *Loop {
	if options.Budget == nil {
		options.Budget = NewBudget(0, "")
	}
	l := &Loop{options: options, wake: make(chan struct{}, 1), pace: pace{share: options.CPUShare}, working: true, logged: map[string]bool{}}
	l.newFitter = l.newEstimator
	return l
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
	if l.roster != nil {
		return l.networkState()
	}
	state := l.jobs[0].state
	state.UpToDate, state.Findings = state.UpToDate && !l.working, l.findings
	return state
}

// Run fits at once, then after each change, until ctx is done. A fit that fails or panics is tried again.
// One that is over the budget is not begun, and Options.Then does not follow it.
func (l *Loop) Run(ctx context.Context) {
	defer l.yield()
	if l.roster != nil {
		limitGarbage(garbagePercent)
	}
	l.pace.stop = ctx.Done()
	for l.Changed(); ctx.Err() == nil; {
		select {
		case <-ctx.Done():
		case <-l.nextDue():
			l.round(ctx, false)
		case <-l.wake:
			l.round(ctx, true)
		case <-l.memoryWanted():
			l.yield()
		}
	}
}

func (l *Loop) round(ctx context.Context, cellsChanged bool) {
	l.pace.start()
	l.relearning = 0
	switch {
	case !cellsChanged:
	case l.roster != nil:
		l.review()
	default:
		l.jobs[0].stale = true
	}
	for _, j := range l.jobs {
		err := l.step(ctx, j)
		if ctx.Err() != nil {
			j.stale = j.stale || err != nil
			return
		}
		l.report(j, err)
		l.pace.rest()
	}
	l.reviewFindings()
	if l.roster != nil {
		l.overview(ctx)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.working = len(l.wake) > 0
}

// nextDue is ready when a map has work that needs no further change of its cells.
func (l *Loop) nextDue() <-chan time.Time {
	var first time.Time
	for _, j := range l.jobs {
		if at := j.due(); !at.IsZero() && (first.IsZero() || at.Before(first)) {
			first = at
		}
	}
	if first.IsZero() {
		return nil
	}
	return time.After(time.Until(first))
}

// report publishes a job's state. After an error it asks for a fit, whether or not the cells change.
func (l *Loop) report(j *job, err error) {
	if err != nil {
		j.fail(err)
	}
	l.mu.Lock()
	before := l.err
	if j.err != nil || j.state.Err != nil {
		j.state.Err = j.err
		l.err = l.firstError()
	}
	j.state.UpToDate = j.due().IsZero()
	now := l.err
	l.mu.Unlock()
	switch {
	case now != nil && before == nil:
		l.options.Log.Warn("estimator: " + now.Error())
	case now == nil && before != nil:
		l.options.Log.Info("estimator: working again")
	}
}
