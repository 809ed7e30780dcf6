package refit

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// rig runs a loop on a synthetic clock.
type rig struct {
	*Loop
	stop func()

	mu      sync.Mutex
	cells   []radiomap.Observation
	saveErr error
	saves   []bool // whether each was settled
	last    *radiomap.Map
}

type fitFunc func(ctx context.Context, l *Loop) error

type scripted struct {
	fitter
	loop   *Loop
	before fitFunc
}

func (s scripted) Fit(ctx context.Context, cells []radiomap.Observation) (*radiomap.Map, error) {
	if err := s.before(ctx, s.loop); err != nil {
		return nil, err
	}
	return s.fitter.Fit(ctx, cells)
}

// start runs the real estimator. If before is not nil, the first estimator calls it ahead of each fit.
func start(t *testing.T, before fitFunc) *rig {
	grid, _ := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 50, 50, 5, []float64{2})
	r := &rig{}
	var err error
	r.Loop, err = New(site.Site{Grid: grid}, Options{
		CPUShare: 0.25, Interval: time.Second, Log: slog.New(slog.DiscardHandler),
		Cells: func() (cells []radiomap.Observation, _ error) {
			r.with(func() { cells = slices.Clone(r.cells) })
			return cells, nil
		},
		Save: func(m *radiomap.Map, settled bool) (err error) {
			r.with(func() {
				err = r.saveErr
				if err == nil {
					r.saves, r.last = append(r.saves, settled), m
				}
			})
			return err
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	if before != nil {
		first, _ := r.newFitter(r.jobs[0])
		r.jobs[0].fitter = scripted{first, r.Loop, before}
		r.measure(0, -60)
	}
	ctx, cancel := context.WithCancel(t.Context())
	var group sync.WaitGroup
	group.Go(func() { r.Run(ctx) })
	r.stop = func() { cancel(); group.Wait() }
	t.Cleanup(r.stop)
	synctest.Wait()
	return r
}

func (r *rig) with(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f()
}

func (r *rig) measure(col int, power units.DBm) {
	r.with(func() {
		r.cells = append(r.cells[:col], radiomap.Observation{Cell: geo.Cell{Col: col}, Power: power, Samples: 10, Looks: 10})
	})
	r.Changed()
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func TestFitsFollowTheCellsAndSettle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := start(t, nil)
		if state := r.State(); state.Err != nil || state.Fits != 0 || state.Method != estimate.Scatterer {
			t.Fatalf("with no cells: %+v", state)
		}
		for col := range 10 {
			r.measure(col, units.DBm(-60-col))
			pass(150 * time.Millisecond)
		}
		if state := r.State(); state.Fits != 2 || state.UpToDate {
			t.Errorf("after 1.5 s with fits a second apart: %+v", state)
		}
		pass(time.Minute)
		if state := r.State(); !state.UpToDate || r.last.Model.Cells != 10 || !slices.Equal(r.saves, []bool{false, false, false, true}) {
			t.Errorf("at rest: %+v after the saves %v", state, r.saves)
		}

		r.measure(9, -69.01)
		pass(time.Minute)
		if state := r.State(); state.Fits != 3 || !state.UpToDate {
			t.Errorf("after a change of 0.01 dB: %+v", state)
		}
		r.measure(9, -75)
		synctest.Wait()
		if r.stop(); !slices.Equal(r.saves[4:], []bool{false, true}) {
			t.Errorf("a stop right after a fit left the saves %v", r.saves)
		}
	})
}

func TestAFailingFitIsReportedAndReplaced(t *testing.T) {
	for want, fail := range map[string]fitFunc{
		"singular":          func(context.Context, *Loop) error { return errors.New("singular") },
		"panicked: overrun": func(context.Context, *Loop) error { panic("overrun") },
	} {
		synctest.Test(t, func(t *testing.T) {
			r := start(t, fail)
			if state := r.State(); state.Err == nil || !strings.Contains(state.Err.Error(), want) || state.UpToDate {
				t.Errorf("got %+v, want %s", state, want)
			}
			pass(time.Minute)
			if state := r.State(); state.Err != nil || !state.UpToDate || state.Model.Cells != 1 {
				t.Errorf("a minute after %s: %+v", want, state)
			}
		})
	}
}

func TestAMapIsSavedOnceTheDiskRecovers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := start(t, nil)
		full := errors.New("disk full")
		r.with(func() { r.saveErr = full })
		r.measure(0, -60)
		pass(time.Hour)
		if state := r.State(); !errors.Is(state.Err, full) {
			t.Errorf("got %+v", state)
		}
		r.with(func() { r.saveErr = nil })
		pass(time.Minute)
		if state := r.State(); state.Err != nil || !state.UpToDate || r.last == nil {
			t.Errorf("got %+v", state)
		}
	})
}

func TestAnEndlessFitKeepsToItsShareAndIsCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const step = time.Millisecond
		var worked time.Duration
		r := start(t, func(ctx context.Context, l *Loop) error {
			for ; ctx.Err() == nil; l.pace.rest() {
				time.Sleep(step)
				worked += step
			}
			return ctx.Err()
		})
		pass(10 * time.Second)
		r.stop()
		if (worked-2500*time.Millisecond).Abs() > 10*step || r.State().Err != nil {
			t.Errorf("worked %v of 10 s at a share of 0.25, and ended with %v", worked, r.State().Err)
		}
	})
}
