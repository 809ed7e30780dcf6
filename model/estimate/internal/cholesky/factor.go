// Package cholesky factors the small covariance matrices of the estimators.
package cholesky

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Factor is the Cholesky factor L of a covariance matrix K = L·Lᵀ. The zero value is empty and
// ready, and its storage is reused.
//
// The estimators factor thousands of small matrices, a row at a time. gonum's mat.Cholesky
// estimates a condition number and allocates for each, so it serves as the tests' reference instead.
type Factor struct {
	n int
	// rows holds the lower triangle row after row, with the reciprocal in place of the diagonal.
	rows []float64
}

// Compute factors the n×n matrix with entries cov(i, j), asked for only with j ≤ i.
// It reports false, and must not be used further, if the matrix is not positive definite.
func (d *Factor) Compute(n int, cov func(i, j int) float64) bool {
	size := n * (n + 1) / 2
	if cap(d.rows) < size {
		d.rows = make([]float64, size)
	}
	d.n, d.rows = n, d.rows[:size]
	for i := range n {
		row := d.row(i)
		for j := range row {
			row[j] = cov(i, j)
		}
		d.Whiten(row[:i])
		pivot := row[i] - floats.Dot(row[:i], row[:i])
		if !(pivot > 0) || math.IsInf(pivot, 0) {
			return false
		}
		row[i] = 1 / math.Sqrt(pivot)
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

// InverseTo writes the lower triangle of K⁻¹, row after row, to dst. It costs n³/3 multiplications.
func (d *Factor) InverseTo(dst []float64) {
	// K⁻¹ = L⁻ᵀL⁻¹, and entry (i, j) is the product of columns i and j of L⁻¹, which start at the diagonal.
	columns := make([][]float64, d.n)
	storage := make([]float64, len(d.rows))
	for j := range columns {
		column := storage[:d.n-j]
		columns[j], storage = column, storage[d.n-j:]
		column[0] = d.row(j)[j]
		for i := j + 1; i < d.n; i++ {
			row := d.row(i)
			column[i-j] = -floats.Dot(row[j:i], column[:i-j]) * row[i]
		}
		for i := 0; i <= j; i++ {
			dst[j*(j+1)/2+i] = floats.Dot(columns[i][j-i:], column)
		}
	}
}
