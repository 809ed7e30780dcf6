package refit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"time"

	"cgmap/model/estimate"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

type fitter interface {
	Fit(ctx context.Context, cells []radiomap.Observation) (*radiomap.Map, error)
	Shrink()
}

// job is the work on one map. All but its state belongs to Run.
type job struct {
	site   site.Site
	method estimate.Method
	cells  func() ([]radiomap.Observation, error)
	save   func(m *radiomap.Map, settled bool) error
	place  *place // nil outside a network

	stale     bool      // the cells may have changed
	notBefore time.Time // of the next fit
	settleAt  time.Time
	// exactAt, if set, is when cells that changed too little for a fit get one, unless they change again.
	exactAt time.Time
	retry   time.Duration
	err     error

	// The latest fit of a network's map was due to learn everything afresh, and did or did not.
	relearned, putOff bool

	fitter    fitter
	evidence  estimate.Evidence // outlasts the fitter
	fitted    []fittedCell      // behind the latest map
	unsettled *radiomap.Map
	reserved  int64 // bytes of the budget

	state State // under Loop.mu
}

func newJob(s site.Site, method estimate.Method) (*job, error) {
	first, err := estimate.New(method, s, estimate.Options{})
	if err != nil {
		return nil, err
	}
	return &job{site: s, method: method, notBefore: time.Now(), retry: firstRetry, state: State{Method: first.Method()}}, nil
}

// relearningInRound bounds the time that a round gives to fits that learn everything afresh. A
// network's maps grow alike, so they all come to need one at once, and would hold up each other's news.
const relearningInRound = 2 * time.Second

func (l *Loop) newEstimator(j *job) (fitter, error) {
	return estimate.New(j.method, j.site, estimate.Options{Progress: l.progress, MayRelearn: func() bool {
		j.putOff = l.relearning >= relearningInRound
		j.relearned = !j.putOff
		return j.relearned
	}})
}

func (l *Loop) progress(string, int, int) { l.pace.rest() }

// due is when the job next has work, or zero if it has none.
func (j *job) due() time.Time {
	switch {
	case j.stale:
		return j.notBefore
	case j.unsettled != nil:
		return j.settleAt
	}
	return j.exactAt
}

// step does the work on a map that is due.
func (l *Loop) step(ctx context.Context, j *job) error {
	reached := func(at time.Time) bool { return !at.IsZero() && !time.Now().Before(at) }
	if !j.stale && reached(j.exactAt) {
		j.stale, j.fitted = true, nil
	}
	if j.stale && reached(j.notBefore) {
		j.stale, j.exactAt = false, time.Time{}
		if err := l.refresh(ctx, j); err != nil {
			return err
		}
		j.err, j.retry = nil, firstRetry
	}
	if j.unsettled == nil || !reached(j.settleAt) {
		return nil
	}
	defer l.pace.start() // waiting for the disk is not work
	return j.settle()
}

func (j *job) fail(err error) {
	j.err, j.stale, j.fitted, j.unsettled = err, true, nil, nil
	j.notBefore, j.retry = time.Now().Add(j.retry), min(2*j.retry, slowestRetry)
}

// refresh fits and saves a map, if the cells call for one.
func (l *Loop) refresh(ctx context.Context, j *job) error {
	began, quiet := time.Now(), max(quietAfter, 2*l.options.Interval)
	cells, err := j.cells()
	if err != nil {
		return fmt.Errorf("read the cells: %w", err)
	}
	if j.place != nil && j.err == nil && j.place.inputs(cells) == j.state.Model.Inputs {
		return nil
	}
	if j.fitted != nil && slices.EqualFunc(cells, j.fitted, j.alike) {
		if j.place != nil { // an export would otherwise fit the whole network again
			j.exactAt = time.Now().Add(quiet)
		}
		return nil
	}
	if err := l.reserve(ctx, j, len(cells)); err != nil {
		return err
	}
	defer l.keepOnlyState(j, len(cells))
	j.relearned, j.putOff = false, false
	m, err := l.fit(ctx, j, cells)
	if j.relearned {
		l.relearning += time.Since(began)
	}
	if errors.Is(err, estimate.ErrNoCells) {
		l.then(ctx, j, cells, nil)
		return nil
	}
	if err != nil {
		return err
	}
	j.fitted = j.summarise(cells)
	if j.putOff { // it is not yet the map that these cells deserve
		j.stale, j.fitted, m.Model.Inputs = true, nil, ""
	}
	l.pace.rest()
	err = j.save(m, false)
	l.pace.start() // waiting for the disk is not work
	if err != nil {
		return fmt.Errorf("keep the map: %w", err)
	}
	j.unsettled = m
	l.mu.Lock()
	l.fits++
	j.state.Fits++
	j.state.Model, j.state.UpToDate = m.Model, false
	l.mu.Unlock()
	l.then(ctx, j, cells, m)
	j.notBefore, j.settleAt = began.Add(l.options.Interval), time.Now().Add(quiet)
	return nil
}

func (l *Loop) then(ctx context.Context, j *job, cells []radiomap.Observation, m *radiomap.Map) {
	switch {
	case j.place != nil:
		l.roster.mapsChanged = true
	case l.options.Then != nil:
		l.options.Then(ctx, Fit{Cells: cells, Map: m, Progress: l.progress})
	}
}

// fittedCell is enough of an observation to tell whether it has changed.
type fittedCell struct {
	index           int32
	powerDBm, looks float32
	upperBound      bool
}

const fittedCellBytes = 16

func (j *job) summarise(cells []radiomap.Observation) []fittedCell {
	fitted := make([]fittedCell, len(cells))
	for i, c := range cells {
		fitted[i] = fittedCell{int32(j.site.Grid.Index(c.Cell)), float32(c.Power), float32(c.Looks), c.UpperBound}
	}
	return fitted
}

// alike keeps a parked rig, whose one cell changes a little with every reading, from fitting for ever.
func (j *job) alike(now radiomap.Observation, fitted fittedCell) bool {
	const toleranceDB, looksGrowth = 0.05, 1.1
	return j.site.Grid.Index(now.Cell) == int(fitted.index) && now.UpperBound == fitted.upperBound &&
		math.Abs(float64(now.Power)-float64(fitted.powerDBm)) <= toleranceDB && now.Looks <= looksGrowth*float64(fitted.looks)
}

// fit starts afresh after a failure, since what the estimator kept may be the cause.
func (l *Loop) fit(ctx context.Context, j *job, cells []radiomap.Observation) (m *radiomap.Map, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			l.options.Log.Error(fmt.Sprintf("the fit panicked: %v", cause), "stack", string(debug.Stack()))
			err = fmt.Errorf("the fit panicked: %v", cause)
		}
		if err != nil && !errors.Is(err, estimate.ErrNoCells) {
			j.fitter = nil
		}
	}()
	if j.fitter == nil {
		fresh, err := l.newFitter(j)
		if err != nil {
			return nil, err
		}
		j.fitter = fresh
	}
	if e, ok := j.fitter.(*estimate.Estimator); ok && j.place != nil {
		e.Share(l.evidenceBeside(j))
		defer func() { j.evidence = e.Evidence() }()
	}
	return j.fitter.Fit(ctx, cells)
}

// evidenceBeside is what the network's foremost other transmitters have shown of the place so far.
func (l *Loop) evidenceBeside(j *job) (others []estimate.Evidence) {
	for _, other := range l.jobs {
		if other != j && other.state.Method == estimate.Scatterer && len(others) < estimate.MostShared {
			others = append(others, other.evidence)
		}
	}
	return others
}

func (j *job) settle() error {
	m := j.unsettled
	if m == nil {
		return nil
	}
	j.unsettled = nil
	if err := j.save(m, true); err != nil {
		return fmt.Errorf("keep the map: %w", err)
	}
	return nil
}
