package refit

import (
	"context"
	"maps"
	"slices"

	"cgmap/model/estimate"
	"cgmap/model/plan"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
)

// visit notes a transmitter's measured cells, of which the roster keeps the strongest in each place.
func (r *roster) visit(heard []survey.CellStats) {
	for _, c := range heard {
		if other, found := r.visited[c.Cell]; !found || c.Mean > other.Mean {
			r.visited[c.Cell] = c
		}
	}
}

// overview follows a round that changed a network's maps, and gives Options.Then that of the best server.
func (l *Loop) overview(ctx context.Context) {
	r := l.roster
	if !r.mapsChanged || l.options.Then == nil {
		return
	}
	r.mapsChanged = false
	// Blending holds no more than the leanest fit does.
	whole := &job{site: r.site, method: estimate.Kriging}
	if err := l.reserve(ctx, whole, 0); err != nil {
		return // no transmitter has a map either, which the state tells
	}
	defer l.release(whole)
	visited := slices.Collect(maps.Values(r.visited))
	survey.SortCells(visited)
	f := Fit{Map: plan.Blend(l.eachMap), Progress: l.progress}
	if f.Map != nil {
		f.Cells, f.Map.Model.Cells = survey.Observations(visited), len(visited)
		l.mu.Lock()
		r.model = f.Map.Model
		l.mu.Unlock()
	}
	l.options.Then(ctx, f)
}

// eachMap visits the network's maps. One that cannot be read is left out: the flushes report a failing disk.
func (l *Loop) eachMap(visit func(*radiomap.Map) bool) {
	for _, j := range l.jobs {
		m := j.unsettled
		if m == nil && j.place.mapped {
			m, _ = j.place.member.Map()
		}
		if m != nil && !visit(m) {
			return
		}
		l.pace.rest()
	}
}
