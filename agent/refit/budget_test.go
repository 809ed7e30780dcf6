package refit

import (
	"context"
	"errors"
	"log/slog"
	"regexp"
	"runtime/debug"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func square(t *testing.T, sideM, cellM float64) site.Site {
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, sideM, sideM, cellM, []float64{2})
	check(t, err)
	return site.Site{Grid: grid, Transmitter: &site.Transmitter{Position: grid.Frame.Origin(), HeightM: 9, Frequency: 2.6e9}}
}

func TestWhatARefusalSuggestsDoesFit(t *testing.T) {
	budget, large := NewBudget(128, "memory_mb"), square(t, 10_000, 5)
	for _, method := range estimate.Methods(large) {
		err := budget.Check(method, large, 50)
		if !errors.Is(err, ErrOverBudget) {
			t.Fatalf("%s gave %v", method, err)
		}
		found := regexp.MustCompile(`cells of (\d+) m, or an area of (\d+) m by \d+ m, or memory_mb at (\d+)$`).FindStringSubmatch(err.Error())
		if found == nil {
			t.Fatalf("%s gave %v", method, err)
		}
		number := func(i int) float64 { n, _ := strconv.ParseFloat(found[i], 64); return n }
		check(t, budget.Check(method, square(t, 10_000, number(1)), 5000))
		check(t, budget.Check(method, square(t, number(2), 5), 5000))
		if need := estimate.PeakBytes(method, large, 5000); float64(need) > number(3)*megabyte {
			t.Errorf("%s needs %d bytes, and said %v", method, need, found[0])
		}
	}
}

func TestTheMachinesTightestLimitCounts(t *testing.T) {
	const meminfo = "MemTotal: 9000000 kB\nMemAvailable: 921600 kB\nSwapFree: 102400 kB\n"
	for wantMB, files := range map[int64]map[string]string{
		1000: {"proc/self/limits": "Max address space  unlimited  unlimited  bytes\n", "sys/fs/cgroup/memory.max": "max\n"},
		72:   {"proc/self/limits": "Max address space  314572800  unlimited  bytes\n", "proc/self/status": "VmSize:\t102400 kB\n"},
		99: {
			"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/b/memory.max": "max\n",
			"sys/fs/cgroup/a/memory.max": "104857600\n", "sys/fs/cgroup/a/memory.stat": "anon 1048576\nfile 99999999\n",
		},
		50: {"sys/fs/cgroup/memory/memory.limit_in_bytes": "52428800\n"},
	} {
		root := fstest.MapFS{"proc/meminfo": {Data: []byte(meminfo)}}
		for name, content := range files {
			root[name] = &fstest.MapFile{Data: []byte(content)}
		}
		if got := availableIn(root); got != wantMB*megabyte {
			t.Errorf("got %d MB, want %d", got/megabyte, wantMB)
		}
	}
}

// member is a loop on a shared budget, whose cells the test sets by number.
type member struct {
	*Loop
	measured, followed, settled atomic.Int32
}

func join(t *testing.T, budget *Budget, s site.Site, then func()) *member {
	m := &member{}
	m.measured.Store(1)
	var err error
	m.Loop, err = New(s, Options{
		Method: estimate.Kriging, CPUShare: 1, Interval: time.Hour, Budget: budget, Log: slog.New(slog.DiscardHandler),
		Cells: func() ([]radiomap.Observation, error) {
			cells := make([]radiomap.Observation, m.measured.Load())
			for i := range cells {
				cells[i] = radiomap.Observation{Cell: s.Grid.Cell(i), Power: -60, Looks: 1}
			}
			return cells, nil
		},
		Save: func(_ *radiomap.Map, settled bool) error {
			if settled {
				m.settled.Add(1)
			}
			return nil
		},
		Then: func(context.Context, Fit) { m.followed.Add(1); then() },
	})
	check(t, err)
	var group sync.WaitGroup
	group.Go(func() { m.Run(t.Context()) })
	t.Cleanup(group.Wait)
	return m
}

func TestLoopsTakeTurnsInABudgetThatHoldsOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		small := square(t, 50, 5)
		budget := NewBudget(int(wholeMegabytes(estimate.PeakBytes(estimate.Kriging, small, 2))), "memory_mb")
		var working atomic.Int32
		work := func() {
			if working.Add(1) > 1 {
				t.Error("two fits ran at once")
			}
			time.Sleep(time.Second)
			working.Add(-1)
		}
		tooLarge := join(t, budget, square(t, 15_000, 5), work)
		members := []*member{join(t, budget, small, work), join(t, budget, small, work), join(t, budget, small, work)}
		for cells := 1; cells <= 2; cells++ {
			pass(time.Minute) // far less than the interval, which a loop must not sit out on its memory
			for _, m := range members {
				if state := m.State(); state.Err != nil || state.Model.Cells != cells {
					t.Errorf("with %d cells: %+v", cells, state)
				}
				m.measured.Store(2)
				m.Changed()
			}
			pass(time.Hour)
		}
		pass(3 * time.Hour)
		for _, m := range members {
			if state := m.State(); !state.UpToDate || state.Fits != 2 || m.settled.Load() == 0 {
				t.Errorf("at rest: %+v", state)
			}
		}
		if state := tooLarge.State(); !errors.Is(state.Err, ErrOverBudget) || tooLarge.followed.Load() > 0 {
			t.Errorf("the large survey: %+v", state)
		}
	})
}

func TestASurveyThatOutgrowsTheBudgetKeepsItsLastMap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, budget := square(t, 250, 5), NewBudget(12, "memory_mb")
		m := join(t, budget, s, func() {})
		synctest.Wait()
		m.measured.Store(int32(budget.MostMeasured(estimate.Kriging, s) + 1))
		m.Changed()
		pass(90 * time.Minute)
		if state := m.State(); !errors.Is(state.Err, ErrOverBudget) || state.Fits != 1 || m.settled.Load() != 1 || state.UpToDate {
			t.Errorf("got %+v, settled %d times", state, m.settled.Load())
		}
		if !budget.free.TryAcquire(budget.bytes) {
			t.Error("it still holds memory")
		}
	})
}

func TestThePanicOfAFitIsLoggedWithItsStack(t *testing.T) {
	var log strings.Builder
	loop, err := New(square(t, 50, 5), Options{Log: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelError}))})
	check(t, err)
	loop.jobs[0].fitter = scripted{before: func(context.Context, *Loop) error { panic("overrun") }}
	if _, err := loop.fit(t.Context(), loop.jobs[0], nil); err == nil || !strings.Contains(log.String(), "overrun") || !strings.Contains(log.String(), "scripted.Fit") {
		t.Errorf("got %v, and the log %q", err, log.String())
	}
}

func TestASingleFitBorrowsTheMemoryOfAnIdleLoop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, budget := square(t, 50, 5), NewBudget(12, "memory_mb")
		m := join(t, budget, s, func() {})
		synctest.Wait()
		release, err := budget.Reserve(t.Context(), estimate.Kriging, s, 1)
		check(t, err)
		m.measured.Store(2)
		m.Changed()
		pass(2 * time.Hour)
		waited := m.State().Fits == 1
		release()
		pass(time.Minute)
		if state := m.State(); !waited || state.Model.Cells != 2 {
			t.Errorf("the loop waited: %t, and ended with %+v", waited, state)
		}
	})
}

func TestACommandsBudgetLimitsTheGarbageAndSoHoldsMore(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	budget, s := CommandBudget(), square(t, 10_000, 5)
	if limit := debug.SetMemoryLimit(-1); limit >= budget.bytes {
		t.Errorf("the soft limit is %d bytes of %d", limit, budget.bytes)
	}
	budget.bytes = estimate.PeakBytes("", s, 10) * 7 / 10
	check(t, budget.Check("", s, 10))
	budget.bytes = 150 * megabyte
	if err := budget.Check("", s, 10); !errors.Is(err, ErrOverBudget) || !strings.Contains(err.Error(), "this machine can spare 150 MB") {
		t.Errorf("got %v", err)
	}
}
