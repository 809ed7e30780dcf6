package spatialgp

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/estimate/internal/cholesky"
)

var errSingular = errors.New("the covariance is not positive definite")

// noiseFloor, in dB², keeps every covariance well conditioned, however alike the readings are.
const noiseFloor = 1e-3

// reading is a measured cell as the process takes it.
type reading struct {
	valueDB float64
	// extraVariance is extra variance, in dB², for an outlier or an upper bound.
	extraVariance float64
}

// system is the covariance of measured cells, K = A + F·Fᵀ: the terms A, and the features F.
// It takes A to be zero between blocks, which makes every operation linear in the cells and is
// exact for one block.
type system struct {
	features int
	points   []Point
	blocks   []block
	// Per cell: its datum, 1/looks, extra variance, and value less the prior mean.
	data                           []int
	noise, extraVariance, residual []float64

	// These hold for the variances last factored.
	weighted [][]float64     // the columns of A⁻¹F
	trend    cholesky.Factor // I + FᵀA⁻¹F, the precision of the coefficients
	logDet   float64
}

// block is a run of the system's cells. Its matrices are lower triangles, row after row.
type block struct {
	from, to int
	shapes   [terms][]float64
	factor   cholesky.Factor
}

func newSystem(h *prior, data []datum, readings []reading, runs [][]int) *system {
	s := &system{features: len(h.Trend)}
	for _, run := range runs {
		s.blocks = append(s.blocks, block{from: len(s.data), to: len(s.data) + len(run)})
		s.data = append(s.data, run...)
	}
	n := len(s.data)
	s.points, s.noise, s.extraVariance, s.residual = make([]Point, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i, d := range s.data {
		h.describe(data[d].cell, &s.points[i])
		s.noise[i] = 1 / data[d].Looks
	}
	s.take(readings)
	used := h.Sizes.medians()
	for i := range s.blocks {
		s.blocks[i].tabulate(s, &used)
	}
	return s
}

func (s *system) take(readings []reading) {
	for i, d := range s.data {
		s.residual[i], s.extraVariance[i] = readings[d].valueDB-s.points[i].mean, readings[d].extraVariance
	}
}

func packed(i, j int) int { return i*(i+1)/2 + j }

func (b *block) tabulate(s *system, used *variances) {
	points := s.points[b.from:b.to]
	for t, v := range used {
		if v > 0 {
			b.shapes[t] = make([]float64, packed(len(points), 0))
		}
	}
	var shape variances
	for i := range points {
		for j := range i + 1 {
			shapes(&points[i], &points[j], used, &shape)
			shape[Reading] = 0
			if i == j {
				shape[Reading] = s.noise[b.from+i]
			}
			for t := range b.shapes {
				if b.shapes[t] != nil {
					b.shapes[t][packed(i, j)] = shape[t]
				}
			}
		}
	}
}

// factor prepares the system for one set of variances.
func (s *system) factor(v *variances) error {
	s.weighted, s.logDet = make([][]float64, s.features), 0
	for k := range s.weighted {
		s.weighted[k] = make([]float64, len(s.points))
		for i := range s.points {
			s.weighted[k][i] = s.points[i].Features[k]
		}
	}
	var sum []float64
	for i := range s.blocks {
		b := &s.blocks[i]
		n := b.to - b.from
		sum = append(sum[:0], make([]float64, packed(n, 0))...)
		for t, shape := range b.shapes {
			if shape != nil {
				floats.AddScaled(sum, v[t], shape)
			}
		}
		for j := range n {
			sum[packed(j, j)] += s.extraVariance[b.from+j] + noiseFloor
		}
		if !b.factor.Compute(n, func(i, j int) float64 { return sum[packed(i, j)] }) {
			return errSingular
		}
		s.logDet += b.factor.LogDet()
		for _, column := range s.weighted {
			b.factor.Solve(column[b.from:b.to])
		}
	}
	if !s.trend.Compute(s.features, s.trendPrecision) {
		return errSingular
	}
	s.logDet += s.trend.LogDet()
	return nil
}

func (s *system) trendPrecision(k, l int) float64 {
	sum := 0.0
	if k == l {
		sum = 1
	}
	for i, w := range s.weighted[k] {
		sum += w * s.points[i].Features[l]
	}
	return sum
}

// coefficients is the posterior mean of the trend's coefficients, for residuals r.
func (s *system) coefficients(r []float64) []float64 {
	c := make([]float64, s.features)
	for k := range c {
		c[k] = floats.Dot(s.weighted[k], r)
	}
	s.trend.Solve(c)
	return c
}

// solveBlocks returns A⁻¹v.
func (s *system) solveBlocks(v []float64) []float64 {
	out := append([]float64(nil), v...)
	for i := range s.blocks {
		b := &s.blocks[i]
		b.factor.Solve(out[b.from:b.to])
	}
	return out
}

// precision returns K⁻¹v, by Woodbury's identity.
func (s *system) precision(v []float64) []float64 {
	out := s.solveBlocks(v)
	for k, c := range s.coefficients(v) {
		floats.AddScaled(out, -c, s.weighted[k])
	}
	return out
}

// inverse returns a block's part of K⁻¹.
func (s *system) inverse(b *block) []float64 {
	n := b.to - b.from
	inverse, white := make([]float64, packed(n, 0)), make([]float64, n*s.features)
	b.factor.InverseTo(inverse)
	row := func(i int) []float64 { return white[i*s.features:][:s.features] }
	for i := range n {
		for k := range s.features {
			row(i)[k] = s.weighted[k][b.from+i]
		}
		s.trend.Whiten(row(i))
		for j := range i + 1 {
			inverse[packed(i, j)] -= floats.Dot(row(i), row(j))
		}
	}
	return inverse
}

// logLikelihood leaves out the constant that all hypotheses share.
func (s *system) logLikelihood() float64 {
	return -0.5 * (floats.Dot(s.residual, s.precision(s.residual)) + s.logDet)
}

// gaussian is a normal distribution of a level in dB.
type gaussian struct {
	mean, variance float64
}

// leaveOneOut predicts each cell's measurement from all the others.
func (s *system) leaveOneOut() []gaussian {
	weights, out := s.precision(s.residual), make([]gaussian, len(s.points))
	for i := range s.blocks {
		b := &s.blocks[i]
		inverse := s.inverse(b)
		for j := b.from; j < b.to; j++ {
			variance := 1 / inverse[packed(j-b.from, j-b.from)]
			out[j] = gaussian{s.points[j].mean + s.residual[j] - weights[j]*variance, max(variance-s.extraVariance[j], noiseFloor)}
		}
	}
	return out
}
