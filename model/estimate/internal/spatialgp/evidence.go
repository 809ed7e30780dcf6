package spatialgp

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"cgmap/model/estimate/internal/pooling"
)

// Evidence is what measured cells say under one hypothesis, whatever its priors were.
type Evidence struct {
	// Weight is the hypothesis's share of the map.
	Weight float64
	// Trend is of the coefficients but the level's, and LogSizes of the logarithms of the sizes of
	// the terms in use. Both are empty for a hypothesis that was given up early.
	Trend, LogSizes pooling.Likelihood
}

// trendLikelihood is (FᵀA⁻¹F, FᵀA⁻¹y) for the unscaled features F, with the level integrated out.
func (s *system) trendLikelihood(h *prior) pooling.Likelihood {
	columns, solved := make([][]float64, s.features), make([][]float64, s.features)
	for k := range columns {
		columns[k] = make([]float64, len(s.points))
	}
	values := make([]float64, len(s.points))
	for i, described := range s.points {
		raw := Point{At: described.At}
		h.Describe(described.cell, &raw)
		raw.Features[0], values[i] = 1, s.residual[i]+described.mean-h.levelDB-raw.OffsetDB
		for k := range columns {
			columns[k][i] = raw.Features[k]
		}
	}
	for k, column := range columns {
		solved[k] = s.solveBlocks(column)
	}
	level := floats.Sum(solved[0])
	withoutLevel := func(k int, v []float64) float64 {
		return floats.Dot(solved[k], v) - floats.Sum(solved[k])*floats.Dot(solved[0], v)/level
	}
	n := s.features - 1
	l := pooling.Likelihood{Precision: mat.NewSymDense(n, nil), Shift: mat.NewVecDense(n, nil)}
	for k := range n {
		l.Shift.SetVec(k, withoutLevel(k+1, values))
		for m := k; m < n; m++ {
			l.Precision.SetSym(k, m, withoutLevel(k+1, columns[m+1]))
		}
	}
	return l
}

// sizeLikelihood expands the log likelihood to second order about the factored sizes v.
func (l *learner) sizeLikelihood(v *variances) pooling.Likelihood {
	gradient, information := l.likelihoodDerivatives(v)
	n := len(l.used)
	out := pooling.Likelihood{Precision: mat.NewSymDense(n, nil), Shift: mat.NewVecDense(n, gradient)}
	for k := range n {
		// A term that the cells do not want has the log likelihood −c·e^2x, whose curvature is twice its
		// slope. The average information misses that, and would put the peak infinitely far away.
		slope := math.Abs(gradient[k])
		for m, t := range l.used {
			curvature := information(k, m)
			if k == m {
				curvature = max(curvature, 2*slope)
			}
			out.Precision.SetSym(k, m, curvature)
			gradient[k] += curvature * math.Log(v[t]) / 2
		}
	}
	return out
}
