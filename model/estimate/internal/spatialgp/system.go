package spatialgp

import (
	"errors"
	"slices"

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
	columns  [][]float64 // of F
	blocks   []block
	// Per cell: its datum, 1/looks, extra variance, and value less the prior mean.
	data                           []int
	noise, extraVariance, residual []float64

	// These hold for the variances last factored.
	weighted [][]float64     // the columns of A⁻¹F
	trend    cholesky.Factor // I + FᵀA⁻¹F, the precision of the coefficients
	logDet   float64

	triangle []float64 // scratch space for one block
}

// block is a run of the system's cells. Its matrices are lower triangles, row after row, but
// for the shapes of the terms that belong to one cell alone, which are diagonals.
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
	s.columns, s.weighted = make([][]float64, s.features), make([][]float64, s.features)
	for k := range s.features {
		s.columns[k], s.weighted[k] = make([]float64, n), make([]float64, n)
		for i := range s.points {
			s.columns[k][i] = s.points[i].Features[k]
		}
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
	var shared []Term
	for t, v := range used {
		switch {
		case v == 0:
		case Term(t).diagonal():
			b.shapes[t] = make([]float64, len(points))
		default:
			b.shapes[t], shared = make([]float64, packed(len(points), 0)), append(shared, Term(t))
		}
	}
	var shape variances
	for i := range points {
		for j := range i + 1 {
			shapes(&points[i], &points[j], used, &shape)
			for _, t := range shared {
				b.shapes[t][packed(i, j)] = shape[t]
			}
		}
		shape[Reading] = s.noise[b.from+i]
		for t := Reading; t.diagonal(); t++ {
			if b.shapes[t] != nil {
				b.shapes[t][i] = shape[t]
			}
		}
	}
}

// scratch returns a triangle for a block, which holds until the next call.
func (s *system) scratch(b *block) []float64 {
	size := packed(b.to-b.from, 0)
	s.triangle = slices.Grow(s.triangle[:0], size)[:size]
	return s.triangle
}

// factor prepares the system for one set of variances.
func (s *system) factor(v *variances) error {
	s.logDet = 0
	for k, column := range s.columns {
		copy(s.weighted[k], column)
	}
	for i := range s.blocks {
		b := &s.blocks[i]
		n := b.to - b.from
		sum := s.scratch(b)
		clear(sum)
		for t, shape := range b.shapes {
			if Term(t).diagonal() {
				for j, x := range shape {
					sum[packed(j, j)] += v[t] * x
				}
			} else if shape != nil {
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
		b.factor.SolveAll(s.weighted, b.from)
	}
	if !s.trend.Compute(s.features, s.trendPrecision) {
		return errSingular
	}
	s.logDet += s.trend.LogDet()
	return nil
}

func (s *system) trendPrecision(k, l int) float64 {
	sum := floats.Dot(s.weighted[k], s.columns[l])
	if k == l {
		sum++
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
	return s.lessTrend(s.solveBlocks(v), v)
}

// precisions is precision for several vectors.
func (s *system) precisions(vectors [][]float64) [][]float64 {
	out := make([][]float64, len(vectors))
	for k, v := range vectors {
		out[k] = slices.Clone(v)
	}
	for i := range s.blocks {
		s.blocks[i].factor.SolveAll(out, s.blocks[i].from)
	}
	for k, v := range vectors {
		s.lessTrend(out[k], v)
	}
	return out
}

// lessTrend turns A⁻¹v into K⁻¹v.
func (s *system) lessTrend(solved, v []float64) []float64 {
	for k, c := range s.coefficients(v) {
		floats.AddScaled(solved, -c, s.weighted[k])
	}
	return solved
}

// trendRoot returns U, row after row, such that K⁻¹ = A⁻¹ − U·Uᵀ.
func (s *system) trendRoot() []float64 {
	root, batch := make([]float64, len(s.points)*s.features), make([]cholesky.Lanes, s.features)
	for first := 0; first < len(s.points); first += cholesky.Width {
		for k := range batch {
			copy(batch[k][:], s.weighted[k][first:])
		}
		s.trend.WhitenBatch(batch)
		for lane := range min(cholesky.Width, len(s.points)-first) {
			for k := range batch {
				root[(first+lane)*s.features+k] = batch[k][lane]
			}
		}
	}
	return root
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
	diagonal, root := make([]float64, len(s.points)), s.trendRoot()
	for i := range s.blocks {
		s.blocks[i].factor.InverseDiagonalTo(diagonal[s.blocks[i].from:])
	}
	for j := range out {
		row := root[j*s.features:][:s.features]
		variance := 1 / (diagonal[j] - floats.Dot(row, row))
		out[j] = gaussian{s.points[j].mean + s.residual[j] - weights[j]*variance, max(variance-s.extraVariance[j], noiseFloor)}
	}
	return out
}
