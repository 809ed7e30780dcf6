package cholesky

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
)

func TestDenseAgreesWithGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var d Factor
	for _, n := range []int{40, 1, 2, 3, 4, 5, 7, 8, 9, 65} {
		x, y := make([]float64, n), make([]float64, n)
		k := mat.NewSymDense(n, nil)
		for i := range n {
			x[i], y[i] = rng.Float64(), rng.NormFloat64()
			for j := range i {
				k.SetSym(i, j, math.Exp(-math.Abs(x[i]-x[j])))
			}
			k.SetSym(i, i, 1.1)
		}
		var want mat.Cholesky
		var solved mat.VecDense
		var inverse mat.SymDense
		if !d.Compute(n, k.At) || !want.Factorize(k) || want.SolveVecTo(&solved, mat.NewVecDense(n, y)) != nil || want.InverseTo(&inverse) != nil {
			t.Fatalf("n = %d: the matrix was refused", n)
		}
		got := slices.Clone(y)
		if d.Solve(got); !floats.EqualApprox(got, solved.RawVector().Data, 1e-10) {
			t.Errorf("n = %d: Solve gave %v, want %v", n, got, solved.RawVector().Data)
		}
		if density := distmv.NormalLogProb(y, make([]float64, n), &want); math.Abs(d.LogLikelihood(y)-density) > 1e-9 {
			t.Errorf("n = %d: log likelihood %g, want %g", n, d.LogLikelihood(y), density)
		}
		checkBatches(t, &d, &inverse, y, got)
	}
}

// checkBatches compares what works on several vectors at once with the inverse, and its product with y.
func checkBatches(t *testing.T, d *Factor, inverse *mat.SymDense, y, solved []float64) {
	t.Helper()
	n := len(y)
	triangle := make([]float64, n*(n+1)/2)
	diagonal := make([]float64, n)
	d.InverseTo(triangle, y)
	d.InverseDiagonalTo(diagonal)
	vectors := make([][]float64, Width+3)
	for v := range vectors {
		vectors[v] = append([]float64{7}, floats.ScaleTo(make([]float64, n), float64(v+1), y)...)
	}
	d.SolveAll(vectors, 1)
	for i := range n {
		if math.Abs(diagonal[i]-inverse.At(i, i)) > 1e-9 {
			t.Fatalf("n = %d: element %d of the inverse's diagonal is wrong", n, i)
		}
		for v, vector := range vectors {
			if vector[0] != 7 || math.Abs(vector[1+i]-float64(v+1)*solved[i]) > 1e-9 {
				t.Fatalf("n = %d: SolveAll has element %d of vector %d wrong", n, i, v)
			}
		}
		for j := range i + 1 {
			if math.Abs(triangle[i*(i+1)/2+j]+y[i]*y[j]-inverse.At(i, j)) > 1e-9 {
				t.Fatalf("n = %d: inverse (%d, %d) is wrong", n, i, j)
			}
		}
	}
}

func TestDenseRefusesWhatIsNotACovariance(t *testing.T) {
	var d Factor
	for _, entry := range []float64{1, -1, math.NaN(), math.Inf(1)} {
		if d.Compute(2, func(int, int) float64 { return entry }) {
			t.Errorf("a matrix full of %g was accepted", entry)
		}
	}
}

func TestEliminateAgreesWithItsPortableForm(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := range 20 {
		weights, rows := make([]float64, n), make([]Lanes, n+1)
		for j := range rows {
			for lane := range Width {
				rows[j][lane] = rng.NormFloat64()
			}
		}
		for j := range weights {
			weights[j] = rng.NormFloat64()
		}
		got, want := rows[n], rows[n]
		Eliminate(&got, weights, rows, 0.3)
		eliminate(&want, weights, rows, 0.3)
		if !floats.EqualApprox(got[:], want[:], 1e-13) {
			t.Errorf("%d rows: got %v, want %v", n, got, want)
		}
	}
}
