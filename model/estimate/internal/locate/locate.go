// Package locate finds where a transmitter may stand, and which way it faces, from the levels measured
// around it. docs/locating.md gives the equations.
package locate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

// mostCells bounds the cost of each position, which grows with its square.
const mostCells = 160

// ByLevels searches with distance and direction alone, which needs no trust in the geometry.
// It needs at least one cell.
func ByLevels(ctx context.Context, s site.Site, cells []radiomap.Observation, progress work.Progress) (*Posterior, error) {
	prior := newPrior(s, cells)
	if prior.faint { // it is then heard where stronger ones fade, not where it stands
		cells = heard(cells)
	}
	r, err := newRegression(ctx, s, Sample(s.Grid, cells, mostCells), prior.centre)
	if err != nil {
		return nil, err
	}
	evaluations := min(200+8*len(cells), 700)
	patches := prior.lattice(evaluations / 5)
	return search{prior, r.evaluate, progress}.run(ctx, patches, evaluations)
}

// LogLikelihoodAt is on the scale of the LogEvidence that ByLevels gives for the same cells.
func LogLikelihoodAt(ctx context.Context, s site.Site, cells []radiomap.Observation, at geo.Point) (float64, error) {
	r, err := newRegression(ctx, s, Sample(s.Grid, cells, mostCells), Centroid(s, cells))
	if err != nil {
		return 0, err
	}
	patch := Patch{At: at}
	r.evaluate(&patch)
	return patch.logLikelihood, nil
}

// BySight searches again where an earlier search leaves a chance, with the lines of sight.
func (p *Posterior) BySight(ctx context.Context, g *Sightlines, progress work.Progress) (*Posterior, error) {
	const lattice, evaluations = 1200, 1600
	patches := slices.Clone(p.Patches)
	promise := func(patch *Patch) float64 { return patch.logMass - patch.logLikelihood/3 + math.Log(patch.SideM) }
	for len(patches) < lattice {
		var quarters []Patch
		if patches, quarters = quarter(patches, promise); quarters == nil {
			break
		}
		patches = append(patches, quarters...)
	}
	return search{p.prior, g.evaluate, progress}.run(ctx, patches, evaluations)
}

// Sample keeps the strongest cells, which say most of the position, and an even spread of the rest.
func Sample(grid geo.Grid, cells []radiomap.Observation, count int) []radiomap.Observation {
	if len(cells) <= count {
		return cells
	}
	strongest := slices.SortedStableFunc(slices.Values(heard(cells)), func(a, b radiomap.Observation) int { return cmp.Compare(b.Power, a.Power) })
	strongest = spatialgp.Sample(grid, strongest[:len(strongest)/5], count/3)
	rest := slices.DeleteFunc(slices.Clone(cells), func(o radiomap.Observation) bool { return slices.Contains(strongest, o) })
	return slices.Concat(strongest, spatialgp.Sample(grid, rest, count-len(strongest)))
}

// heard leaves out the bounds, unless there is nothing else.
func heard(cells []radiomap.Observation) []radiomap.Observation {
	if values := slices.DeleteFunc(slices.Clone(cells), func(o radiomap.Observation) bool { return o.UpperBound }); len(values) > 0 {
		return values
	}
	return cells
}
