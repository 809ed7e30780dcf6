package refit

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"path/filepath"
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
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

// street is a stored network, in which only "mast" is listed, with a loop on a synthetic clock.
type street struct {
	*Loop
	t      *testing.T
	stored *store.Survey
	stop   func()
	made   map[string]int // estimators

	mu     sync.Mutex
	fitted []string
}

func newStreet(t *testing.T) *street {
	db, err := store.Open(filepath.Join(t.TempDir(), "survey.db"), store.Options{})
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	s := square(t, 80, 5)
	s.Network = &site.Network{Listed: []site.Listing{{ID: "mast", Position: &s.Transmitter.Position}}}
	s.Transmitter, s.Level = nil, units.Calibrated
	stored, err := db.Begin(store.Description{Name: "street", Site: s})
	check(t, err)
	return &street{t: t, stored: stored, made: map[string]int{}}
}

// prepare makes a loop whose every fit takes a second, and chooses its transmitters.
func (s *street) prepare(options Options) {
	options.CPUShare, options.Interval, options.Threshold, options.Log = 0.5, time.Second, 3, slog.New(slog.DiscardHandler)
	var err error
	s.Loop, err = ForSurvey(s.stored, options)
	check(s.t, err)
	inner := s.newFitter
	s.newFitter = func(j *job) (fitter, error) {
		id := j.place.transmitter.ID
		if id == "broken" {
			panic("overrun")
		}
		s.made[id]++
		estimator, err := inner(j)
		return scripted{fitter: estimator, before: func(context.Context, *Loop) error {
			s.mu.Lock()
			s.fitted = append(s.fitted, id)
			s.mu.Unlock()
			time.Sleep(time.Second)
			return nil
		}}, err
	}
	s.pace.start()
	s.review()
}

func (s *street) run() {
	ctx, cancel := context.WithCancel(s.t.Context())
	var group sync.WaitGroup
	group.Go(func() { s.Run(ctx) })
	s.stop = func() { cancel(); group.Wait() }
	s.t.Cleanup(s.stop)
}

func (s *street) hear(id string, cells int, power units.DBm) {
	s.store(id, cells, power)
	if s.Loop != nil {
		s.Changed()
	}
}

// store commits the first cells of a transmitter, or of the scans if id is empty.
func (s *street) store(id string, cells int, power units.DBm) {
	part := survey.SourceCells{Source: survey.Source{Transmitter: id, Channel: "1"}}
	for i := range cells {
		stats := survey.Stats{Samples: 10, Looks: 10, WeightM: 5, Mean: (power - units.DBm(i%3)).MilliWatt()}
		if id == "" {
			stats.FloorShare = 1
		}
		part.Cells = append(part.Cells, survey.CellStats{Cell: geo.Cell{Col: i % 16, Row: i / 16}, Stats: stats})
	}
	check(s.t, s.stored.Commit(store.Batch{Members: []survey.SourceCells{part}}))
}

func (s *street) expectFits(when, want string) {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if got := strings.Join(s.fitted, " "); got != want {
		s.t.Errorf("%s it fitted %q, want %q", when, got, want)
	}
	s.fitted = nil
}

// current lists those whose stored map is the fit of the stored cells, as an export judges it.
func (s *street) current() string {
	n, err := s.stored.Network(true)
	check(s.t, err)
	var ids []string
	for _, t := range n.Transmitters {
		model, _, _ := s.stored.Member(t.Source).Model()
		if model.Inputs == radiomap.Inputs(t.Site.Digest(), n.Observations(&t)) {
			ids = append(ids, t.ID)
		}
	}
	return strings.Join(ids, " ")
}

func TestANetworkIsFittedByPriorityAndOnlyWhereItChanged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStreet(t)
		s.hear("a", 3, -60)
		s.hear("b", 9, -70)
		s.hear("mast", 1, -50)
		s.prepare(Options{})
		s.run()
		pass(time.Minute)
		s.expectFits("at first", "mast b a")
		s.hear("a", 4, -61)
		pass(time.Minute)
		s.expectFits("after one changed", "a")
		s.hear("", 12, -90)
		pass(time.Minute)
		s.expectFits("after a scan that bounds all", "mast b a")
		s.hear("b", 9, -70.01)
		pass(time.Second)
		s.expectFits("after a tiny change", "")
		pass(time.Minute)
		s.expectFits("once that had stopped", "b")

		states := s.Transmitters()
		if state := s.State(); !state.UpToDate || state.Network.Mapped != 3 || state.Network.Listed != 1 || s.current() != "a b mast" ||
			states[0].Method != estimate.Scatterer || states[1].Method != estimate.Scatterer || states[1].Cells != 9 || states[1].Model.Cells != 9 {
			t.Errorf("got %+v and %+v, with the maps of %q current", state, states, s.current())
		}
		s.stop()
		s.prepare(Options{})
		s.run()
		pass(time.Minute)
		s.expectFits("after a restart", "")
		if state := s.State(); !state.UpToDate || state.Network.Mapped != 3 {
			t.Errorf("after a restart: %+v", state)
		}
	})
}

func TestMapsThatAllKeepChangingTakeTurnsWithinOneShare(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStreet(t)
		drive := func(step int) {
			for _, id := range []string{"a", "b", "mast"} {
				s.store(id, step, -60)
			}
		}
		drive(1)
		s.prepare(Options{})
		s.run()
		for step := range 17 {
			pass(1010 * time.Millisecond)
			drive(step + 2)
			s.Changed()
		}
		s.expectFits("in 17 s at half a core", "mast a b mast a b mast a b")
	})
}

func TestOneTransmittersPanicStopsNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStreet(t)
		s.hear("broken", 9, -60)
		s.hear("b", 3, -60)
		s.prepare(Options{})
		s.run()
		pass(time.Minute)
		s.hear("b", 4, -60)
		pass(10 * time.Second)
		s.expectFits("beside a failure", "b b")
		if state := s.State(); fmt.Sprint(state.Err) != `transmitter "broken": the fit panicked: overrun` || state.Network.Failing != 1 || state.UpToDate || s.current() != "b" {
			t.Errorf("got %+v", state)
		}
	})
}

func TestATransmitterThatLosesItsPlaceLosesItsMap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStreet(t)
		s.hear("a", 10, -60)
		s.hear("b", 8, -60)
		s.hear("mast", 1, -60)
		s.prepare(Options{MaxMaps: 2})
		s.run()
		pass(time.Minute)
		s.hear("b", 12, -60)
		pass(time.Minute)
		s.expectFits("with a rival a little ahead", "mast a")
		s.hear("b", 20, -60)
		pass(time.Minute)
		s.expectFits("with a rival far ahead", "b")
		m, err := s.stored.Member(survey.Source{Transmitter: "a"}).Map()
		check(t, err)
		if slices.ContainsFunc(m.PowerDBm, func(p float32) bool { return !math.IsNaN(float64(p)) }) {
			t.Error("its map is still there")
		}
		if n := s.State().Network; n.Heard != 3 || n.Mapped != 2 || n.OverLimit != 1 || !s.Transmitters()[2].OverLimit || s.current() != "b mast" {
			t.Errorf("got %+v", n)
		}
	})
}

func TestTheFirstEstimatorsStayWarmInABudgetTooSmallForAll(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, ids := newStreet(t), []string{"a", "b", "c", "d", "e"}
		for _, id := range ids {
			s.hear(id, 20, -60)
		}
		budget := NewBudget(64, "memory_mb")
		s.prepare(Options{Budget: budget})
		one := s.jobs[0]
		room := budget.need("", one.site, 20) + 2*warmBytes("", one.site, 20) + 2*resultBytes(one.site, 20)
		if !budget.free.TryAcquire(budget.bytes - room) {
			t.Fatal("the budget is too small")
		}
		s.run()
		for round := range 2 {
			pass(time.Minute)
			for _, id := range ids {
				s.store(id, 20, units.DBm(-61-round))
			}
			s.Changed()
		}
		pass(time.Minute)
		s.stop()
		if fmt.Sprint(s.made) != "map[a:1 b:1 c:3 d:3 e:3]" || s.current() != "a b c d e" || !budget.free.TryAcquire(room) {
			t.Errorf("three rounds made %v estimators, and left the maps of %q current", s.made, s.current())
		}
	})
}

func TestARoundIsFollowedByTheBestServersMap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStreet(t)
		s.hear("mast", 20, -60)
		s.hear("weak", 30, -64)
		s.hear("", 40, -90)
		var given []Fit
		s.prepare(Options{Then: func(_ context.Context, f Fit) { given = append(given, f) }})
		s.run()
		pass(time.Minute)
		s.stop()
		if len(given) != 1 || len(given[0].Cells) != 30 || given[0].Cells[0].Power < -60.01 || s.State().Model.CrossValidatedRMSE == 0 {
			t.Fatalf("got %+v", given)
		}
		mast, _ := s.stored.Member(survey.Source{Transmitter: "mast"}).Map()
		weak, _ := s.stored.Member(survey.Source{Transmitter: "weak"}).Map()
		for i, got := range given[0].Map.PowerDBm {
			if want := max(mast.PowerDBm[i], weak.PowerDBm[i]); math.Abs(float64(got-want)) > 0.01 {
				t.Fatalf("cell %d has %g dBm, want %g", i, got, want)
			}
		}
	})
}

func TestRelearningIsSpreadOverRoundsAndThenCompleted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, ids := newStreet(t), []string{"a", "b", "c", "d"}
		for _, id := range ids {
			s.hear(id, 40, -60)
		}
		s.prepare(Options{})
		s.run()
		pass(time.Minute)
		s.expectFits("at first", "a b c d")
		for _, id := range ids {
			s.store(id, 60, -60)
		}
		s.Changed()
		pass(time.Minute)
		s.expectFits("after a growth by half", "a b c d b c d c d d")
		if !s.State().UpToDate || s.current() != "a b c d" {
			t.Errorf("the maps of %q are current", s.current())
		}
	})
}
