// Package experiment runs estimators on simulated worlds, whose truth is known.
package experiment

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/sim/world"
)

// Worlds is the simulated worlds that a study runs on: Count of them, with seeds from FirstSeed.
type Worlds struct {
	FirstSeed uint64
	Count     int
	// Site lays out one world.
	Site func(seed uint64) site.Site
	// Progress, if set, is told of each finished world, by one goroutine at a time.
	Progress func(stage string, done, total int)
}

// testbed is a world with its truth.
type testbed struct {
	*world.World
	seed  uint64
	cells []radiomap.Observation // the true mean of every outdoor cell, in index order
}

// wellSampled is the count of readings that a cell's true mean is passed off as.
const wellSampled = 100

func newTestbed(s site.Site, seed uint64) (*testbed, error) {
	w, err := world.New(s, seed)
	if err != nil {
		return nil, err
	}
	t := &testbed{World: w, seed: seed}
	for index, power := range w.Truth() {
		if !math.IsNaN(float64(power)) {
			t.cells = append(t.cells, radiomap.Observation{Cell: s.Grid.Cell(index), Power: power, Samples: wellSampled, Looks: wellSampled})
		}
	}
	return t, nil
}

// surveyorsSite is what estimators are told. It lacks the transmit power, so all must fit the level.
func (t *testbed) surveyorsSite() site.Site {
	s, tx := t.Site, *t.Site.Transmitter
	s.Transmitter, tx.Power = &tx, nil
	return s
}

// inEach runs a trial in every world, on all cores, and returns the outcomes in the order of the seeds.
func inEach[Outcome any](ctx context.Context, w Worlds, trial func(context.Context, *testbed) (Outcome, error)) ([]Outcome, error) {
	if w.Count < 1 {
		return nil, fmt.Errorf("a study needs at least one world, not %d", w.Count)
	}
	outcomes := make([]Outcome, w.Count)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var reporting sync.Mutex
	done := 0
	for i := range outcomes {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			seed := w.FirstSeed + uint64(i)
			bed, err := newTestbed(w.Site(seed), seed)
			if err == nil {
				outcomes[i], err = trial(ctx, bed)
			}
			if err != nil {
				return fmt.Errorf("world %d: %w", seed, err)
			}
			reporting.Lock()
			defer reporting.Unlock()
			done++
			if w.Progress != nil {
				w.Progress("worlds", done, w.Count)
			}
			return nil
		})
	}
	return outcomes, group.Wait()
}

// valuesAt lays powers out for drawing: NaN everywhere but at the cells.
func valuesAt(s site.Site, cells []radiomap.Observation, power func(radiomap.Observation) units.DBm) []float32 {
	values := radiomap.New(s.Grid).PowerDBm
	for _, o := range cells {
		values[s.Grid.Index(o.Cell)] = float32(power(o))
	}
	return values
}
