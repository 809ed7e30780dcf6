package spatialgp

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"cgmap/model/estimate/internal/cholesky"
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
	weights, means := f.mixture(), make([][]float64, len(f.posteriors))
	for h, p := range f.posteriors {
		step := func(done int) error { return e.pool.Step(ctx, "correlating", done, len(cells)) }
		if means[h], err = f.addCovariance(covariance, p, weights[h], cells, step); err != nil {
			return nil, 0, err
		}
		noise += weights[h] * p.variances[Reading] * f.typicalNoise
	}
	if len(f.tree.data) > 0 {
		addDisagreement(covariance, weights, means)
		f.scaleToMap(covariance, cells, noise)
	}
	return covariance, noise, nil
}

// mixture is each hypothesis's weight in the covariance. Before any measurement it is the inverse
// of the hypothesis's variance: the first few cells will leave one hypothesis standing, and a plan
// should serve whichever that is, not only the vaguest or the likeliest.
func (f *fit) mixture() []float64 {
	weights := make([]float64, len(f.posteriors))
	for h, p := range f.posteriors {
		weights[h] = p.weight
		if len(f.tree.data) == 0 {
			weights[h] = 1 / floats.Sum(p.variances[:])
		}
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

// addCovariance adds one hypothesis's share, given an even sample of the measured cells. It returns its means.
func (f *fit) addCovariance(sum *mat.SymDense, p *posterior, weight float64, cells []geo.Cell, step func(done int) error) ([]float64, error) {
	const sample = 160
	var l local
	if err := l.condition(p, f.tree.data, f.tree.spread(sample)); err != nil {
		return nil, err
	}
	var batches []batch
	means := make([]float64, 0, len(cells))
	for some := range slices.Chunk(cells, cholesky.Width) {
		if err := step(len(means)); err != nil {
			return nil, err
		}
		batches = append(batches, batch{count: len(some)})
		b := &batches[len(batches)-1]
		for lane, c := range some {
			p.describe(f.tiling.grid.Index(c), &b.points[lane])
		}
		l.predict(b)
		for lane, own := range b.values[:b.count] {
			i := len(means)
			means = append(means, p.floor.measured(own).mean)
			l.covariances(batches, lane, func(j int, covariance float64) { sum.SetSym(j, i, sum.At(j, i)+weight*covariance) })
			sum.SetSym(i, i, sum.At(i, i)+weight*own.variance)
		}
	}
	return means, nil
}

// addDisagreement adds the covariance of the hypotheses' means.
func addDisagreement(sum *mat.SymDense, weights []float64, means [][]float64) {
	mixed := make([]float64, len(means[0]))
	for h, mean := range means {
		floats.AddScaled(mixed, weights[h], mean)
	}
	for h, mean := range means {
		floats.Sub(mean, mixed)
		sum.SymRankOne(sum, weights[h], mat.NewVecDense(len(mean), mean))
	}
}

// scaleToMap keeps the correlations, and takes the variances from the map, which has seen every cell.
func (f *fit) scaleToMap(covariance *mat.SymDense, cells []geo.Cell, noise float64) {
	scale := make([]float64, len(cells))
	for i, c := range cells {
		sigma := float64(f.result.SigmaDB[f.tiling.grid.Index(c)])
		scale[i] = math.Sqrt(max(sigma*sigma-noise, noiseFloor) / covariance.At(i, i))
		for j := range i + 1 {
			covariance.SetSym(j, i, scale[i]*scale[j]*covariance.At(j, i))
		}
	}
}
