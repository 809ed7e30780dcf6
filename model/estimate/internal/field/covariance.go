package field

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"cgmap/model/geo"
)

// Covariance is that of the map's errors at some mapped cells, in dB², after the last fit.
// noise is the variance that a typical measurement adds, which the diagonal leaves out.
func (e *Estimator) Covariance(ctx context.Context, cells []geo.Cell) (covariance *mat.SymDense, noise float64, err error) {
	f := e.fit
	if f == nil {
		return nil, 0, errors.New("there is no fit")
	}
	for _, c := range cells {
		if grid := f.tiling.grid; !grid.Contains(c) || !f.result.Has(grid.Index(c)) {
			return nil, 0, errors.New("a cell is not on the map")
		}
	}
	f.expand()
	if f.tree.nodes == nil {
		f.tree = newTree(f.tree.data)
	}
	covariance = mat.NewSymDense(len(cells), nil)
	weights := f.mixture()
	for h, p := range f.posteriors {
		if err := f.addCovariance(covariance, p, weights[h], cells, func(done int) error {
			return e.progress.Step(ctx, "correlating", done, len(cells))
		}); err != nil {
			return nil, 0, err
		}
		noise += weights[h] * p.variances[Reading] * f.typicalNoise
	}
	return covariance, noise, nil
}

// mixture is each hypothesis's weight in the covariance. Before any measurement it is also divided
// by the hypothesis's variance: the first few cells will leave one hypothesis standing, and a plan
// should serve whichever that is, not only the vaguest.
func (f *fit) mixture() []float64 {
	weights := make([]float64, len(f.posteriors))
	for h, p := range f.posteriors {
		weights[h] = p.weight
		if len(f.tree.data) == 0 {
			weights[h] /= floats.Sum(p.variances[:])
		}
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

// addCovariance adds one hypothesis's share. The correlations come from an even sample of the
// measured cells, and the variances from the map, which has seen them all.
func (f *fit) addCovariance(sum *mat.SymDense, p *posterior, weight float64, cells []geo.Cell, step func(done int) error) error {
	const sample = 160
	l := &f.scratch
	if err := l.condition(p, f.tree.data, f.tree.spread(sample)); err != nil {
		return err
	}
	points, projections := make([]Point, len(cells)), make([]projection, len(cells))
	scale, dissent := make([]float64, len(cells)), make([]float64, len(cells))
	for i, c := range cells {
		if err := step(i); err != nil {
			return err
		}
		cell, mapped := f.tiling.grid.Index(c), f.belief(p, c)
		p.describe(cell, &points[i])
		variance := max(mapped.variance-p.variances[Reading]*f.typicalNoise, noiseFloor)
		scale[i] = math.Sqrt(variance / l.predict(&points[i], &projections[i]).variance)
		if len(f.tree.data) > 0 {
			dissent[i] = mapped.mean - float64(f.result.PowerDBm[cell])
		}
		for j := range i + 1 {
			within := variance
			if j < i {
				within = scale[i] * scale[j] * l.covariance(&points[i], &points[j], &projections[i], &projections[j])
			}
			sum.SetSym(j, i, sum.At(j, i)+weight*(within+dissent[i]*dissent[j]))
		}
	}
	return nil
}
