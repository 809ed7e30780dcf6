package spatialgp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/estimate/internal/cholesky"
)

// learner finds the most probable sizes of a system's terms. It works on x = ln(size/median).
type learner struct {
	*system
	sizes *Sizes
	used  []Term
	// logVariances are the posterior variances of x after learning.
	logVariances variances
	// step is called between iterations, and stops them with an error.
	step func() error
}

func newLearner(s *system, sizes *Sizes, step func() error) *learner {
	l := &learner{system: s, sizes: sizes, step: step}
	for t, size := range sizes {
		if size.MedianDB > 0 {
			l.used = append(l.used, Term(t))
		}
	}
	return l
}

func (l *learner) logSize(v *variances, t Term) float64 {
	return math.Log(math.Sqrt(v[t]) / l.sizes[t].MedianDB)
}

// logPosterior factors the system for v.
func (l *learner) logPosterior(v *variances) (float64, error) {
	if err := l.step(); err != nil {
		return 0, err
	}
	if err := l.factor(v); err != nil {
		return 0, err
	}
	sum := l.logLikelihood()
	for _, t := range l.used {
		z := l.logSize(v, t) / l.sizes[t].Width
		sum -= z * z / 2
	}
	return sum, nil
}

// learn climbs from v by Newton steps, and leaves the system factored for the result.
// It returns Laplace's approximation to the log evidence.
func (l *learner) learn(v *variances) (float64, error) {
	const iterations, halvings, longestStep, enough = 12, 4, 0.8, 0.1
	best, err := l.logPosterior(v)
	if err != nil {
		return 0, err
	}
	var curvature cholesky.Factor
	for range iterations {
		gradient, information := l.derivatives(v)
		if !curvature.Compute(len(l.used), information) {
			return 0, errSingular
		}
		step := append([]float64(nil), gradient...)
		curvature.Solve(step)
		if floats.Dot(step, gradient)/2 < enough {
			break
		}
		floats.Scale(min(1, longestStep/floats.Norm(step, math.Inf(1))), step)
		start, reached := *v, math.Inf(-1)
		for try := 0; try < halvings && reached < best; try++ {
			for k, t := range l.used {
				v[t] = start[t] * math.Exp(2*step[k])
			}
			if reached, err = l.logPosterior(v); err != nil {
				return 0, err
			}
			floats.Scale(0.5, step)
		}
		best = reached
	}
	best -= curvature.LogDet() / 2
	inverse := make([]float64, packed(len(l.used), 0))
	curvature.InverseTo(inverse, nil)
	for k, t := range l.used {
		l.logVariances[t] = inverse[packed(k, k)]
	}
	for _, t := range l.used {
		best -= math.Log(l.sizes[t].Width)
	}
	return best, nil
}

// derivatives gives the log posterior's gradient and curvature.
func (l *learner) derivatives(v *variances) (gradient []float64, curvature func(k, m int) float64) {
	gradient, information := l.likelihoodDerivatives(v)
	priorPrecision := func(k int) float64 { return 1 / (l.sizes[l.used[k]].Width * l.sizes[l.used[k]].Width) }
	for k, t := range l.used {
		gradient[k] -= l.logSize(v, t) * priorPrecision(k)
	}
	return gradient, func(k, m int) float64 {
		if k == m {
			return information(k, m) + priorPrecision(k)
		}
		return information(k, m)
	}
}

// likelihoodDerivatives gives the log likelihood's gradient, and for its curvature the average
// information (Gilmour, Thompson and Cullis), which is positive definite and needs no matrix product.
// With α = K⁻¹r and Kₜ = ∂K/∂xₜ, they are ½αᵀKₜα − ½tr(K⁻¹Kₜ) and ½(Kₛα)ᵀK⁻¹(Kₜα).
func (l *learner) likelihoodDerivatives(v *variances) (gradient []float64, information func(k, m int) float64) {
	alpha := l.precision(l.residual)
	gradient = make([]float64, len(l.used))
	moved, root := make([][]float64, len(l.used)), l.trendRoot()
	for k := range moved {
		moved[k] = make([]float64, len(alpha))
	}
	for i := range l.blocks {
		b := &l.blocks[i]
		inverse := l.scratch(b)
		b.factor.InverseTo(inverse, root[b.from*l.features:b.to*l.features])
		// Halving the diagonal lets a product of triangles count each entry rightly.
		for j := range b.to - b.from {
			inverse[packed(j, j)] /= 2
		}
		for k, t := range l.used {
			if t.diagonal() {
				for j, x := range b.shapes[t] {
					gradient[k] -= 2 * v[t] * inverse[packed(j, j)] * x
					moved[k][b.from+j] = x * alpha[b.from+j]
				}
				continue
			}
			gradient[k] -= 2 * v[t] * floats.Dot(inverse, b.shapes[t])
			multiply(moved[k][b.from:b.to], b.shapes[t], alpha[b.from:b.to])
		}
	}
	for k, t := range l.used {
		floats.Scale(2*v[t], moved[k])
		gradient[k] += floats.Dot(alpha, moved[k]) / 2
	}
	solved := l.precisions(moved)
	return gradient, func(k, m int) float64 { return floats.Dot(moved[k], solved[m]) / 2 }
}

// multiply adds the product of a symmetric matrix, given as its lower triangle, and v to dst.
func multiply(dst, triangle, v []float64) {
	for i := range v {
		row := triangle[packed(i, 0):][:i+1]
		dst[i] += floats.Dot(row, v[:i+1])
		floats.AddScaled(dst[:i], v[i], row[:i])
	}
}
