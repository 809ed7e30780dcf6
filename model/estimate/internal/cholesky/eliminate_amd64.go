//go:build !noasm

package cholesky

import "golang.org/x/sys/cpu"

// Eliminate sets x to (x − Σ weights[j]·rows[j])·scale.
func Eliminate(x *Lanes, weights []float64, rows []Lanes, scale float64) {
	if cpu.X86.HasAVX {
		eliminateAVX(x, weights, rows[:len(weights)], scale)
	} else {
		eliminate(x, weights, rows, scale)
	}
}

// eliminateAVX does the operations of eliminate in the same order, four lanes to an instruction.
//
//go:noescape
func eliminateAVX(x *Lanes, weights []float64, rows []Lanes, scale float64)
