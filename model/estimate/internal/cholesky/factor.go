// Package cholesky factors the small covariance matrices of the estimators.
package cholesky

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Factor is the Cholesky factor L of a covariance matrix K = L·Lᵀ. The zero value is empty and
// ready, and its storage is reused.
//
// The estimators factor thousands of small matrices. gonum's mat.Cholesky
// estimates a condition number and allocates for each, so it serves as the tests' reference instead.
type Factor struct {
	n int
	// rows holds the lower triangle row after row, with the reciprocal in place of the diagonal.
	rows []float64
	// columns holds it column after column, once that has been needed.
	columns []float64
	// scratch is a batch of n elements, so Compute, SolveAll and the inverses are not safe for concurrent use.
	scratch []Lanes
}

func resized[T any](storage []T, n int) []T { return slices.Grow(storage[:0], n)[:n] }

// Compute factors the n×n matrix with entries cov(i, j), asked for only with j ≤ i.
// It reports false, and must not be used further, if the matrix is not positive definite.
func (d *Factor) Compute(n int, cov func(i, j int) float64) bool {
	d.n, d.rows, d.columns, d.scratch = n, resized(d.rows, n*(n+1)/2), d.columns[:0], resized(d.scratch, n)
	// Row i of L is the whitened row i of K, and Width rows are whitened together.
	for first := 0; first < n; first += Width {
		batch := d.scratch[:min(first+Width, n)]
		clear(batch)
		for i := first; i < len(batch); i++ {
			for j := range i + 1 {
				batch[j][i-first] = cov(i, j)
			}
		}
		d.WhitenBatch(batch[:first])
		for i := first; i < len(batch); i++ {
			row := d.row(i)
			for j := range i {
				row[j] = batch[j][i-first]
			}
			Eliminate(&batch[i], row[:i], batch[:i], 1)
			pivot := batch[i][i-first]
			if !(pivot > 0) || math.IsInf(pivot, 0) {
				return false
			}
			row[i] = 1 / math.Sqrt(pivot)
			Eliminate(&batch[i], nil, nil, row[i])
		}
	}
	return true
}

func (d *Factor) row(i int) []float64 { return d.rows[i*(i+1)/2:][:i+1] }

// Whiten replaces v with L⁻¹v. For a vector k of covariances with a new point, |L⁻¹k|² is the
// variance that the observations explain. A shorter v uses the leading part of L.
func (d *Factor) Whiten(v []float64) {
	for i := range v {
		row := d.row(i)
		v[i] = (v[i] - floats.Dot(row[:i], v[:i])) * row[i]
	}
}

// backSubstitute replaces v with L⁻ᵀv.
func (d *Factor) backSubstitute(v []float64) {
	for i := len(v) - 1; i >= 0; i-- {
		row := d.row(i)
		v[i] *= row[i]
		floats.AddScaled(v[:i], -v[i], row[:i])
	}
}

// Solve replaces v with K⁻¹v. For observations y, the mean at a new point is k·K⁻¹y.
func (d *Factor) Solve(v []float64) {
	d.Whiten(v)
	d.backSubstitute(v)
}

// LogDet is log|K|.
func (d *Factor) LogDet() float64 {
	sum := 0.0
	for i := range d.n {
		sum -= 2 * math.Log(d.row(i)[i])
	}
	return sum
}

// LogLikelihood is the log density of y under a zero mean: −½yᵀK⁻¹y − ½log|K| − ½n·log 2π.
func (d *Factor) LogLikelihood(y []float64) float64 {
	white := append([]float64(nil), y...)
	d.Whiten(white)
	return -0.5 * (floats.Dot(white, white) + d.LogDet() + float64(d.n)*math.Log(2*math.Pi))
}
