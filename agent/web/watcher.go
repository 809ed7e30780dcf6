package web

import (
	"context"
	"maps"
	"sync/atomic"
	"time"

	"cgmap/agent/internal/change"
	"cgmap/model/geo"
)

const (
	// lookEvery sets how finely a rig's own track is drawn.
	lookEvery = 250 * time.Millisecond
	// shortestRest bounds the work that a busy collector causes, and adds to a cell's time to the page.
	shortestRest = 50 * time.Millisecond
)

// watcher looks at the source on behalf of all clients, and remembers what the store does not:
// the rigs' tracks, and the course of the model's error.
type watcher struct {
	source  Source
	started time.Time
	latest  atomic.Pointer[snapshot]
	changed change.Signal
}

// snapshot is never changed once it is published.
type snapshot struct {
	overallState
	tracks map[rigKey]track
	errors map[string]series[errorPoint] // by survey
	// storeChanges grows whenever there may be new tiles.
	storeChanges uint64
}

type rigKey struct{ survey, device string }

// find returns the survey of this name, or the first for an empty name. Without one it returns the zero surveyState.
func (s *snapshot) find(name string) surveyState {
	for _, candidate := range s.Surveys {
		if candidate.Name == name || name == "" {
			return candidate
		}
	}
	return surveyState{}
}

func newWatcher(source Source) *watcher {
	w := &watcher{source: source, started: time.Now()}
	w.latest.Store(&snapshot{tracks: map[rigKey]track{}, errors: map[string]series[errorPoint]{}})
	w.look(0)
	return w
}

func (w *watcher) current() *snapshot { return w.latest.Load() }

func (w *watcher) run(ctx context.Context) {
	ticker := time.NewTicker(lookEvery)
	defer ticker.Stop()
	stored := w.source.Changed()
	for storeChanges := uint64(1); ; {
		w.look(storeChanges)
		time.Sleep(shortestRest)
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-stored:
			stored = w.source.Changed()
			storeChanges++
		}
	}
}

func (w *watcher) look(storeChanges uint64) {
	before := w.current()
	now := &snapshot{overallState: w.source.state(), tracks: maps.Clone(before.tracks), errors: maps.Clone(before.errors), storeChanges: storeChanges}
	for _, s := range now.Surveys {
		now.errors[s.Name] = withFit(now.errors[s.Name], s.FitCells, s.RMSE)
		for _, rig := range s.Rigs {
			var at *geo.LatLon
			if status := rig.Status; status.Online && status.Report != nil && status.Position != nil {
				at = &geo.LatLon{Lat: status.Position.Lat, Lon: status.Position.Lon}
			}
			key := rigKey{s.Name, rig.Device}
			now.tracks[key] = now.tracks[key].with(at, rig.HeardAt)
		}
	}
	w.latest.Store(now)
	w.changed.Notify()
}
