package scatterer

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/estimate/internal/locate"
	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// gainOf is the change in a trial's log likelihood if its predictions change.
func gainOf(t *spatialgp.Trial, change []float64) float64 {
	solved := t.Precision(change)
	return floats.Dot(solved, t.Residuals) - floats.Dot(solved, change)/2
}

// checkPosition gives up a stated position that the levels plainly contradict.
func (e *Estimator) checkPosition(ctx context.Context, r *revision, p *prior, rough *spatialgp.Trial, cells []radiomap.Observation) error {
	// The first two are log odds: to look closer, and against a record's being wrong. Below leastM it is left to the geometry.
	const suspicious, wrong, leastM, exponent = 5, 5, 50, 3
	grid, stated := e.site.Grid, p.lit.Scatterers[0]
	centroid, change := locate.Centroid(e.site, cells), make([]float64, len(r.sample))
	for i, o := range r.sample {
		at := grid.Centre(o.Cell)
		change[i] = exponent * float64(units.FromRatio(math.Hypot(at.Distance(stated), leastM)/math.Hypot(at.Distance(centroid), leastM)))
	}
	if gainOf(rough, change) < suspicious {
		return nil
	}
	located, err := locate.ByLevels(ctx, e.site, cells, e.pool.Progress)
	if err != nil {
		return err
	}
	asStated, err := locate.LogLikelihoodAt(ctx, e.site, cells, stated)
	if err == nil && located.LogEvidence-asStated > wrong && located.Centre.Sub(stated).GroundNorm() > max(located.RadiusM, leastM) {
		r.located = located
	}
	return err
}
