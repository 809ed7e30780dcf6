package plan

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/units"
)

// sample is an even spread of unmeasured outdoor cells, one from each square block of the grid.
// The whole map's covariance would not fit in memory; the sample's stands in for it.
type sample struct {
	grid    geo.Grid
	side    int // of a block, in cells
	cells   []geo.Cell
	weights []float64        // how many cells each stands for
	inBlock map[geo.Cell]int // the sample's cell in a block
}

func (s *sample) block(c geo.Cell) geo.Cell {
	return geo.Cell{Layer: c.Layer, Col: c.Col / s.side, Row: c.Row / s.side}
}

// newSample takes the smallest blocks that give at most a number of cells.
func newSample(grid geo.Grid, indices []int32, most int) sample {
	for side := max(1, int(math.Sqrt(float64(len(indices))/float64(most)))); ; side += 1 + side/8 {
		s := sample{grid: grid, side: side, inBlock: map[geo.Cell]int{}}
		random := rand.New(rand.NewPCG(1, 1))
		for _, index := range indices {
			cell := grid.Cell(int(index))
			i, seen := s.inBlock[s.block(cell)]
			if !seen {
				i = len(s.cells)
				s.inBlock[s.block(cell)], s.cells, s.weights = i, append(s.cells, cell), append(s.weights, 0)
			}
			// Each of a block's cells ends up equally likely.
			if s.weights[i]++; random.Float64()*s.weights[i] < 1 {
				s.cells[i] = cell
			}
		}
		if len(s.cells) <= most {
			return s
		}
	}
}

// posterior is the covariance of the map's errors, as it would be after the measurements planned so far.
// Each error is scaled by the root of its cell's weight, so that plain sums are sums over the map.
type posterior struct {
	choices    sample      // the cells that may be measured, which are the first rows
	covariance [][]float64 // of the choices, and then of a sample of the cells out of reach
	squares    []float64   // the sum of the squares of each row
	weights    []float64
	noise      float64
	taken      []bool  // by choice
	outdoors   int     // the number of cells on the map
	mapScale   float64 // turns the sample's error into the map's; zero without a map
}

// newPosterior samples at most a number of choices among the cells that are allowed.
func (p *Planner) newPosterior(ctx context.Context, k Knowledge, allowed func(geo.Point) bool, most int) (*posterior, error) {
	const leastNoise = 0.05
	b := &posterior{outdoors: len(k.Measured)}
	var within, beyond []int32
	err := p.eachUnmeasured(ctx, k, func(index int, at geo.Point) {
		if p.spaces[at.Z] != nil && allowed(at) {
			within = append(within, int32(index))
		} else {
			beyond = append(beyond, int32(index))
		}
	})
	if err != nil {
		return nil, err
	}
	if len(within) == 0 {
		return nil, errNowhereLeft
	}
	b.outdoors += len(within) + len(beyond)
	b.choices = newSample(p.grid, within, most)
	// Cells out of reach need only be represented, so a third of the density does.
	share := min(1, float64(len(beyond))/float64(len(within))) / 3
	others := newSample(p.grid, beyond, geo.MaxLayers+int(share*float64(most)))
	cells := slices.Concat(b.choices.cells, others.cells)
	if k.Estimator == nil {
		k.Estimator = stationaryPrior{p.grid}
	}
	u, err := k.Estimator.Uncertainty(ctx, cells)
	if err != nil {
		return nil, err
	}
	b.weights, b.noise = slices.Concat(b.choices.weights, others.weights), max(u.NoiseDB2, leastNoise)
	b.taken = make([]bool, len(b.choices.cells))
	// Only the upper triangle is set. Filling in the lower one saves a copy of some megabytes.
	raw := u.Covariance.RawSymmetric()
	for i := range cells {
		row := raw.Data[i*raw.Stride:][:len(cells)]
		for j := range row {
			if j < i {
				row[j] = b.covariance[j][i]
			} else {
				row[j] *= math.Sqrt(b.weights[i] * b.weights[j])
			}
		}
		b.covariance, b.squares = append(b.covariance, row), append(b.squares, floats.Dot(row, row))
	}
	if len(k.Measured) > 0 && k.Map != nil {
		b.mapScale = float64(ExpectedError(k.Map)) / math.Sqrt(b.meanVariance())
	}
	return b, nil
}

func (b *posterior) at(choice int) geo.Point { return b.choices.grid.Centre(b.choices.cells[choice]) }

func (b *posterior) noiseAt(choice int) float64 { return b.weights[choice] * b.noise }

// explained is by how much a measurement of cell c lowers the map's summed variance, the trace of the
// covariance Σ. By toggle's update that is
//
//	|Σ[c,·]|² / (Σ[c,c] + r),
//
// where r is the measurement's noise. It takes Σ[c,c] as variance, and the numerator as squares.
func (b *posterior) explained(choice int, variance, squares float64) float64 {
	// The rest of a block learns only about this share of what the measured cell itself does.
	const blockShare = 0.5
	overstated := (1 - blockShare) * (1 - 1/b.weights[choice]) * variance * variance
	return (squares - overstated) / (max(variance, 0) + b.noiseAt(choice))
}

// gain is by how much measuring one cell would lower the map's summed variance.
func (b *posterior) gain(choice int) float64 {
	return b.explained(choice, b.covariance[choice][choice], b.squares[choice])
}

// toggle conditions on a measurement of each choice that is not taken, and undoes that for each
// that is. With s the column of the covariance Σ for a choice c, and r the noise of measuring it,
// conditioning a Gaussian is the rank-one update of a Kalman filter:
//
//	Σ' = Σ − s·sᵀ / (r + s[c]).
//
// That scales the column to s' = s·r / (r + s[c]), so the update is undone from Σ' alone by
//
//	Σ = Σ' + s'·s'ᵀ / (r − s'[c]),
//
// whose divisor is positive, as a measured cell's variance is below r. Neither needs the measured value.
//
// A pass over the matrix takes O(n²) and is what costs the time, so several updates share one. Each
// column is first brought up to date with those before it: s[k] += factor[j]·s[j][c]·s[j] for each j < k.
func (b *posterior) toggle(choices ...int) {
	columns, factors := make([][]float64, len(choices)), make([]float64, len(choices))
	for k, choice := range choices {
		columns[k] = slices.Clone(b.covariance[choice])
		for earlier, column := range columns[:k] {
			floats.AddScaled(columns[k], factors[earlier]*column[choice], column)
		}
		b.taken[choice] = !b.taken[choice]
		if b.taken[choice] {
			factors[k] = -1 / (b.noiseAt(choice) + columns[k][choice])
		} else {
			factors[k] = 1 / (b.noiseAt(choice) - columns[k][choice])
		}
	}
	for i, row := range b.covariance {
		for k, column := range columns {
			floats.AddScaled(row, factors[k]*column[i], column)
		}
		b.squares[i] = floats.Dot(row, row)
	}
}

// expectedError is ExpectedError of the map as it would be.
func (b *posterior) expectedError() units.DB {
	return units.DB(b.mapScale * math.Sqrt(b.meanVariance()))
}

// meanVariance is that of a measurement of any cell about the map.
func (b *posterior) meanVariance() float64 {
	// A taken cell's own variance says nothing of the rest of its block, so the others speak for it.
	var sum, weight, takenCells float64
	for i, row := range b.covariance {
		if i < len(b.taken) && b.taken[i] {
			takenCells++
		} else {
			sum, weight = sum+max(row[i], 0), weight+b.weights[i]
		}
	}
	unmeasured := (floats.Sum(b.weights) - takenCells) / float64(b.outdoors)
	return b.noise + unmeasured*sum/max(weight, 1)
}

// stationaryPrior stands in for an estimator that knows nothing yet: near cells are alike, and that is all.
type stationaryPrior struct{ grid geo.Grid }

func (f stationaryPrior) Uncertainty(_ context.Context, cells []geo.Cell) (estimate.Uncertainty, error) {
	const noiseShare = 0.1
	rangeM := max(f.grid.WidthM(), f.grid.LengthM()) / 4
	covariance := mat.NewSymDense(len(cells), nil)
	for i, a := range cells {
		for j, b := range cells[:i+1] {
			covariance.SetSym(j, i, math.Exp(-f.grid.Centre(a).Distance(f.grid.Centre(b))/rangeM))
		}
	}
	return estimate.Uncertainty{Covariance: covariance, NoiseDB2: noiseShare}, nil
}
