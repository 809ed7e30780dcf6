package offsets

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

const (
	// A guess at the field's variance, worth a few points, stands in while there are hardly any.
	guessDB2, guessPoints = 36, 2
	freedom               = 4.0 // of Student's t
)

type solution struct {
	values     *mat.VecDense // the offsets, then each signal's trends' coefficients
	covariance *mat.SymDense
	score      float64 // −2 log likelihood, up to a constant
}

// solve is iteratively reweighted least squares.
func solve(equations []equation, rigs []Rig, signals int) (solution, bool) {
	const rounds = 5
	n := len(rigs) + trends*signals
	fit := solution{values: mat.NewVecDense(n, nil), covariance: mat.NewSymDense(n, nil)}
	weights := make([]float64, len(equations))
	for i := range weights {
		weights[i] = 1.0 / guessDB2
	}
	var factor mat.Cholesky
	for range rounds {
		normal, right := normalEquations(equations, weights, rigs, n)
		if !factor.Factorize(normal) || factor.SolveVecTo(fit.values, right) != nil {
			return fit, false
		}
		fit.score = reweigh(weights, equations, fit.values)
	}
	err := factor.InverseTo(fit.covariance)
	fit.covariance.ScaleSym((freedom+3)/(freedom+1), fit.covariance) // the weights overstate the information by this
	return fit, err == nil
}

func normalEquations(equations []equation, weights []float64, rigs []Rig, n int) (*mat.SymDense, *mat.VecDense) {
	const flatSigmaDB = 1000.0
	normal, right := make([]float64, n*n), make([]float64, n)
	for i := range n {
		sigmaDB := flatSigmaDB
		if i < len(rigs) {
			sigmaDB = relativeSigmaDB
			if rigs[i].Calibrated {
				sigmaDB = calibratedSigmaDB
			}
		}
		normal[i*n+i] = 1 / (sigmaDB * sigmaDB)
	}
	for i, e := range equations {
		for _, a := range e.terms {
			right[a.unknown] += weights[i] * a.value * e.y
			for _, b := range e.terms {
				normal[a.unknown*n+b.unknown] += weights[i] * a.value * b.value
			}
		}
	}
	return mat.NewSymDense(n, normal), mat.NewVecDense(n, right)
}

// reweigh takes the residuals to follow Student's t, so that a cell at the edge of a shadow, where a
// metre is worth many decibels, counts for little. It returns −2 log likelihood.
func reweigh(weights []float64, equations []equation, values *mat.VecDense) (score float64) {
	squares := make([]float64, len(equations))
	sum := float64(guessDB2 * guessPoints)
	for i, e := range equations {
		residual := e.y
		for _, t := range e.terms {
			residual -= t.value * values.AtVec(t.unknown)
		}
		squares[i] = residual * residual
		sum += squares[i]
	}
	scale := sum / float64(len(equations)+guessPoints) * (freedom - 2) / freedom
	for i, square := range squares {
		weights[i] = (freedom + 1) / (freedom*scale + square)
		score += math.Log(scale) + (freedom+1)*math.Log1p(square/(freedom*scale))
	}
	return score
}
