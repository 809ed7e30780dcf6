package offsets

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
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

// whiten makes the points independent by taking from each what its neighbours predict of it
// (Vecchia's approximation), which costs time in proportion to their number.
func (k kernel) whiten(points []point, neighbours [][]int, rigs int) *system {
	constant, slope := rigs, rigs+1
	s := &system{normal: mat.NewSymDense(rigs+2, nil), right: mat.NewVecDense(rigs+2, nil), points: len(points)}
	row := make([]term, 0, neighbourCount+3)
	group := make([]*point, 0, neighbourCount+1)
	for i := range points {
		group = group[:0]
		for _, j := range neighbours[i] {
			group = append(group, &points[j])
		}
		group = append(group, &points[i])
		weights := k.innovation(group)
		var y, sum, trend float64
		row = row[:0]
		for j, p := range group {
			y, sum, trend = y+weights[j]*p.powerDB, sum+weights[j], trend+weights[j]*p.trend
			row = append(row, term{p.rig, weights[j]})
		}
		s.add(append(row, term{constant, sum}, term{slope, trend}), y)
		s.logDet -= 2 * math.Log(weights[len(group)-1])
	}
	return s
}

// term is part of the coefficient of one unknown. An equation has few, however many rigs there are.
type term struct {
	unknown int
	value   float64
}

func (s *system) add(row []term, y float64) {
	for _, a := range row {
		s.right.SetVec(a.unknown, s.right.AtVec(a.unknown)+a.value*y)
		for _, b := range row {
			if a.unknown <= b.unknown {
				s.normal.SetSym(a.unknown, b.unknown, s.normal.At(a.unknown, b.unknown)+a.value*b.value)
			}
		}
	}
	s.sumSquares += y * y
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
