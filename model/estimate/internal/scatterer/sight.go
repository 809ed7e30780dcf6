package scatterer

import (
	"context"
	"slices"

	"cgmap/model/estimate/internal/locate"
	"cgmap/model/estimate/internal/refine"
	"cgmap/model/radiomap"
)

const (
	// The lines of sight go to so many cells. More tell heights apart better, but make a street's narrow peak easy to miss.
	sightCells, moreSightCells = 48, 100
	mostTraced                 = 5 // of the positions that one search favours
)

// tracedPositions are those that have been traced, with the tempered log evidence of each and the best fit.
type tracedPositions struct {
	patches []locate.Patch
	logs    []float64
	best    *refine.Fit
}

func (t *tracedPositions) add(patch locate.Patch, fit *refine.Fit) {
	const temperature = 2
	t.patches, t.logs = append(t.patches, patch), append(t.logs, fit.Trial.LogEvidence/temperature)
	if t.best == nil || fit.Trial.LogEvidence > t.best.Trial.LogEvidence {
		t.best = fit
	}
}

func (e *Estimator) traceFrom(ctx context.Context, refiner *refine.Refiner, patches []locate.Patch, traced *tracedPositions) error {
	for _, patch := range slices.CompactFunc(patches, func(a, b locate.Patch) bool { return a.At == b.At }) {
		refiner.Trials--
		fit, err := refiner.Try(ctx, refine.New(e.standingAt(patch)))
		if err != nil {
			return err
		}
		traced.add(patch, fit)
	}
	return nil
}

func (e *Estimator) sightlines(r *revision, cells []radiomap.Observation, count int) *locate.Sightlines {
	const unlikely = 0.1
	sight := locate.NewSightlines(e.standingAt(locate.Patch{}), cells, count)
	sight.MayBeSector = r.located.Location().Sector > unlikely
	return sight
}

// placeBySight traces from the positions that the lines of sight favour. It takes the best if
// the traced models then explain the cells better than the rough one does from anywhere.
func (e *Estimator) placeBySight(ctx context.Context, r *revision, p *prior, last *refine.Geometry, cells []radiomap.Observation) (*prior, error) {
	const fewestApart = 10
	sight := e.sightlines(r, cells, sightCells)
	if float64(sight.Len()) < fewestApart*sight.Crowding {
		return p, nil
	}
	seen, err := r.located.BySight(ctx, sight, e.pool.Progress)
	if err != nil {
		return nil, err
	}
	draws := seen.Draw(mostTraced)
	if last != nil {
		draws = append(draws, patchOf(last.Site))
	} else if sight.Advantage(seen, r.located) < 0 {
		return p, nil
	}
	rough, err := e.tryRough(ctx, p, r.sample)
	if err != nil {
		return nil, err
	}
	refiner, traced := e.refiner(r, cells), &tracedPositions{}
	if err := e.traceFrom(ctx, refiner, draws, traced); err != nil {
		return nil, err
	}
	if r.checked >= fewestToRefine && traced.best.Trial.LogEvidence > rough.LogEvidence-hopeless {
		if seen, err = e.searchFurther(ctx, r, refiner, seen, traced); err != nil {
			return nil, err
		}
	}
	if traced.best.Trial.LogEvidence < rough.LogEvidence+2*(sight.Crowding-1) {
		return p, nil
	}
	r.located, r.geometry = seen.Reweigh(traced.patches, traced.logs), &traced.best.Geometry
	return e.traceRevised(ctx, traced.best.Geometry)
}

// searchFurther looks again with more cells, and polishes the best position. It returns the search that found that.
func (e *Estimator) searchFurther(ctx context.Context, r *revision, refiner *refine.Refiner, seen *locate.Posterior, traced *tracedPositions) (*locate.Posterior, error) {
	if r.checked > sightCells && refiner.Trials >= mostTraced {
		again, err := r.located.BySight(ctx, e.sightlines(r, refiner.Cells, moreSightCells), e.pool.Progress)
		if err != nil {
			return nil, err
		}
		before := traced.best
		if err := e.traceFrom(ctx, refiner, again.Draw(mostTraced), traced); err != nil {
			return nil, err
		}
		if traced.best != before {
			seen = again
		}
	}
	polished, err := refiner.Polish(ctx, traced.best)
	if err != nil {
		return nil, err
	}
	traced.add(patchOf(polished.Site), polished)
	traced.best = polished // a blend is kept for its held-out error, whatever its evidence
	return seen, nil
}
