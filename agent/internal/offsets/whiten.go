package offsets

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// kernel is an exponential correlation, with noise that grows as a cell has fewer looks.
type kernel struct {
	rangeM, nugget float64
}

func (k kernel) between(a, b *point) float64 {
	const looksThatDoubleNoise = 8
	if a == b {
		return 1 + k.nugget*(1+looksThatDoubleNoise/a.looks)
	}
	return math.Exp(-a.at.Distance(b.at) / k.rangeM)
}

// equation is one point, less what its neighbours predict of it, scaled to unit variance.
type equation struct {
	terms []term
	y     float64
}

// term is part of the coefficient of one unknown. An equation has few, however many rigs there are.
type term struct {
	unknown int
	value   float64
}

// whiten makes the points independent by taking from each what its neighbours predict of it
// (Vecchia's approximation), which costs time in proportion to their number. It also returns the
// logarithm of the correlation matrix's determinant.
func (k kernel) whiten(points []point, neighbours [][]int, rigs int) (equations []equation, logDet float64) {
	group := make([]*point, 0, neighbourCount+1)
	for i := range points {
		group = group[:0]
		for _, j := range neighbours[i] {
			group = append(group, &points[j])
		}
		group = append(group, &points[i])
		weights := k.innovation(group)
		e := equation{terms: make([]term, trends, trends+len(group))}
		for j, p := range group {
			e.y += weights[j] * p.powerDB
			for n, value := range p.trend {
				e.terms[n] = term{rigs + trends*p.signal + n, e.terms[n].value + weights[j]*value}
			}
			e.terms = append(e.terms, term{p.rig, weights[j]})
		}
		equations = append(equations, e)
		logDet -= 2 * math.Log(weights[len(group)-1])
	}
	return equations, logDet
}

// innovation returns the weights that give the last point's error of prediction from the others,
// scaled to unit variance: the last row of the inverse Cholesky factor.
func (k kernel) innovation(group []*point) []float64 {
	n := len(group)
	correlation := blas64.Symmetric{N: n, Stride: n, Uplo: blas.Lower, Data: make([]float64, n*n)}
	for i, a := range group {
		for j, b := range group[:i+1] {
			correlation.Data[i*n+j] = k.between(a, b)
		}
	}
	factor, _ := lapack64.Potrf(correlation) // the nugget makes it positive definite
	weights := make([]float64, n)
	weights[n-1] = 1
	blas64.Trsv(blas.Trans, factor, blas64.Vector{N: n, Inc: 1, Data: weights})
	return weights
}
