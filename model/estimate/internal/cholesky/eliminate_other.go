//go:build !amd64 || noasm

package cholesky

// Eliminate sets x to (x − Σ weights[j]·rows[j])·scale.
func Eliminate(x *Lanes, weights []float64, rows []Lanes, scale float64) {
	eliminate(x, weights, rows, scale)
}
