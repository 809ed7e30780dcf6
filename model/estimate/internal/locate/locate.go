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
	"cgmap/model/units"
)

// mostCells bounds the cost of each position, which grows with its square.
const mostCells = 160

// ByLevels searches with distance and direction alone, which needs no trust in the geometry.
// It needs at least one cell.
func ByLevels(ctx context.Context, s site.Site, cells []radiomap.Observation, progress work.Progress) (*Posterior, error) {
	prior := newPrior(s.Grid, cells)
	r, err := newRegression(ctx, s, Sample(s.Grid, cells, mostCells), prior.centre)
	if err != nil {
		return nil, err
	}
	evaluations := min(60+12*len(cells), 700)
	patches := prior.lattice(evaluations / 5)
	return search{prior, r.evaluate, progress}.run(ctx, patches, evaluations)
}

// LogLikelihoodAt is on the scale of the LogEvidence that ByLevels gives for the same cells.
func LogLikelihoodAt(ctx context.Context, s site.Site, cells []radiomap.Observation, at geo.Point) (float64, error) {
	r, err := newRegression(ctx, s, Sample(s.Grid, cells, mostCells), Centroid(s.Grid, cells))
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

// prior is a bivariate Student's t about the centroid of the cells, weighted by their power.
type prior struct {
	centre geo.Point
	scaleM float64
	// reachM is half the side of the square that is searched.
	reachM float64
	// rootM is the side of the largest patches, of which one has the centre.
	rootM float64
	heard int
}

func newPrior(grid geo.Grid, cells []radiomap.Observation) prior {
	cells = heard(cells)
	mean := func(exponent float64) (centre geo.Point, spreadM float64) {
		var weights, squares float64
		for _, o := range cells {
			at, weight := grid.Centre(o.Cell), math.Pow(units.DB(o.Power-cells[0].Power).Ratio(), exponent)
			at.Z = 0
			centre, squares, weights = centre.Add(at.Scale(weight)), squares+weight*at.Dot(at), weights+weight
		}
		centre = centre.Scale(1 / weights)
		return centre, math.Sqrt(max(squares/weights-centre.Dot(centre), 0))
	}
	// One that was heard in a single place stands within about this of it.
	leastM := max(40, 2*grid.CellM)
	centre, strongM := mean(1)
	_, allM := mean(0)
	// These shares were set on the public measured networks, so that the radius holds as often as it says.
	scaleM := math.Hypot(math.Hypot(0.8*strongM, 0.45*allM), leastM/2)
	return prior{centre: centre, scaleM: scaleM, reachM: 4 * math.Hypot(allM, leastM), heard: len(cells)}
}

func (p prior) logDensity(at geo.Point) float64 {
	const freedom = 2
	z := at.Sub(p.centre).GroundNorm() / p.scaleM
	return -(freedom+2)/2*math.Log1p(z*z/freedom) - math.Log(2*math.Pi*p.scaleM*p.scaleM)
}

// lattice cuts the square that is searched into about so many patches.
func (p *prior) lattice(count int) (patches []Patch) {
	across := int(math.Sqrt(float64(count))) | 1
	p.rootM = 2 * p.reachM / float64(across)
	for i := range across * across {
		offset := geo.Point{X: float64(i%across - across/2), Y: float64(i/across - across/2)}
		patches = append(patches, Patch{At: p.centre.Add(offset.Scale(p.rootM)), SideM: p.rootM})
	}
	return patches
}

// Centroid is that of the heard cells, weighted by their power: a first guess at the position.
func Centroid(grid geo.Grid, cells []radiomap.Observation) geo.Point {
	return newPrior(grid, cells).centre
}
