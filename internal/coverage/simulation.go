package coverage

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

const (
	// Realisations is how many possible truths are drawn. The chance of a verdict is then known to about 2 points.
	Realisations = 1000
	// mostCells are drawn in each, evenly spread, and mostBlocks is the size of the covariance matrix.
	mostCells, mostBlocks = 8000, 400
	// betweenMasts is the correlation of two transmitters' errors in one place, and it is 1 for sectors of
	// one mast. Those are the usual values for shadowing in simulations of cellular networks.
	betweenMasts = 0.5
	// widening allows for the fit's own correlations being only estimates. Without it, the true shares of 148
	// simulated surveys lay 1.29 times as far from the median as the realisations did (RMS). `make coverage-study`
	// checks the result on other surveys.
	widening = 1.3
)

// ErrNoCells means that an area has nothing to judge.
var ErrNoCells = errors.New("no outdoor cell of the map has its centre in the area")

// Simulation draws what the truth may be, given the maps and their errors. In each realisation the
// level of a transmitter in cell i is
//
//	x_i = m_i + √(σ_i² − n)·z_b(i) + √n·ε_i
//
// where m and σ are its map, n is the variance that is independent from cell to cell, and ε is white
// noise. The area is cut into square blocks b, and z has unit variance and the estimator's correlations
// between the blocks' middles. A cell is covered if any transmitter reaches the threshold there.
type Simulation struct {
	threshold float64
	cells     []int      // indices in the grid
	blocks    []int      // of each of cells
	middles   []geo.Cell // of each block
	shared    *mat.Dense // the white noise that all transmitters have in common

	mu      sync.Mutex
	covered []bool // by cell, then realisation
}

// NewSimulation starts with no transmitter.
func NewSimulation(s site.Site, area Area, threshold float64) (*Simulation, error) {
	grid, footprints := area.Grid, s.Buildings()
	outdoors := slices.DeleteFunc(slices.Clone(area.Cells), func(index int) bool { return footprints.Indoors(grid.Centre(grid.Cell(index))) })
	if len(outdoors) == 0 {
		return nil, ErrNoCells
	}
	sim := &Simulation{threshold: threshold, cells: evenSample(outdoors)}
	side := max(1, int(math.Sqrt(float64(len(outdoors))/mostBlocks)))
	for sim.cut(grid, side); len(sim.middles) > mostBlocks; sim.cut(grid, side) {
		side += 1 + side/8
	}
	sim.shared, sim.covered = whiteNoise(len(sim.middles), "all"), make([]bool, len(sim.cells)*Realisations)
	return sim, nil
}

// evenSample takes one from each run of cells. The golden ratio keeps the choices from lining up in columns.
func evenSample(cells []int) []int {
	if len(cells) <= mostCells {
		return cells
	}
	sample := make([]int, mostCells)
	for i := range sample {
		_, offset := math.Modf(float64(i) * math.Phi)
		sample[i] = cells[int((float64(i)+offset)*float64(len(cells))/mostCells)]
	}
	return sample
}

// cut groups the cells into blocks with a side of so many cells.
func (s *Simulation) cut(grid geo.Grid, side int) {
	offCentre := func(c geo.Cell) float64 {
		return math.Hypot(float64(2*(c.Col%side)+1-side), float64(2*(c.Row%side)+1-side))
	}
	numbers := map[[2]int]int{}
	s.blocks, s.middles = make([]int, len(s.cells)), nil
	for i, index := range s.cells {
		c := grid.Cell(index)
		key := [2]int{c.Col / side, c.Row / side}
		block, known := numbers[key]
		if !known {
			block, numbers[key] = len(s.middles), len(s.middles)
			s.middles = append(s.middles, c)
		}
		if s.blocks[i] = block; offCentre(c) < offCentre(s.middles[block]) {
			s.middles[block] = c
		}
	}
}

// Estimator is the part of an estimate.Estimator that says how its last map's errors go together.
type Estimator interface {
	Uncertainty(ctx context.Context, cells []geo.Cell) (estimate.Uncertainty, error)
}

// Add enters a transmitter, which is nil if its position is unknown. Calls may run at the same time,
// and their order does not matter.
func (s *Simulation) Add(ctx context.Context, id string, tx *site.Transmitter, m *radiomap.Map, e Estimator) error {
	const outOfReach = 4.5 // sigmas
	mayReach := func(index int) bool { return float64(m.PowerDBm[index]+outOfReach*m.SigmaDB[index]) >= s.threshold }
	if !slices.ContainsFunc(s.cells, mayReach) {
		return nil
	}
	u, err := e.Uncertainty(ctx, s.middles)
	if err != nil {
		return err
	}
	mast := "id " + id
	if tx != nil {
		mast = fmt.Sprintf("at %.4f %.4f", tx.Position.Lat, tx.Position.Lon)
	}
	z, err := s.correlated(u.Covariance, mast)
	if err != nil {
		return err
	}
	random, independent := seeded("cells "+id), math.Sqrt(u.NoiseDB2)
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, index := range s.cells {
		if !mayReach(index) {
			continue
		}
		sigma, short := float64(m.SigmaDB[index]), s.threshold-float64(m.PowerDBm[index])
		common, covered := math.Sqrt(max(sigma*sigma-u.NoiseDB2, 0)), s.covered[i*Realisations:][:Realisations]
		for r, standard := range z.RawRowView(s.blocks[i]) {
			if common*standard+independent*random.NormFloat64() >= short {
				covered[r] = true
			}
		}
	}
	return nil
}

// correlated draws z, with a row for each block, as L·w, where L·Lᵀ is the matrix of correlations and w is white.
func (s *Simulation) correlated(covariance *mat.SymDense, mast string) (*mat.Dense, error) {
	n := len(s.middles)
	correlation := mat.NewSymDense(n, nil)
	var factors mat.Cholesky
	// Rounding can leave a very smooth field's matrix short of positive definite.
	for _, ridge := range [...]float64{1e-6, 1e-3, 3e-2} {
		for i := range n {
			for j := range i {
				correlation.SetSym(j, i, (1-ridge)*covariance.At(j, i)/math.Sqrt(covariance.At(i, i)*covariance.At(j, j)))
			}
			correlation.SetSym(i, i, 1)
		}
		if !factors.Factorize(correlation) {
			continue
		}
		white := whiteNoise(n, mast)
		white.Apply(func(i, j int, own float64) float64 {
			return math.Sqrt(betweenMasts)*s.shared.At(i, j) + math.Sqrt(1-betweenMasts)*own
		}, white)
		var z mat.Dense
		z.Mul(factors.RawU().T(), white)
		return &z, nil
	}
	return nil, errors.New("the covariance of the map's errors is not positive definite")
}

// seeded gives the same numbers for the same name, so that the same data gives the same report.
func seeded(name string) *rand.Rand {
	hash := fnv.New64a()
	hash.Write([]byte(name))
	return rand.New(rand.NewPCG(hash.Sum64(), 1))
}

func whiteNoise(rows int, name string) *mat.Dense {
	random, values := seeded(name), make([]float64, rows*Realisations)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return mat.NewDense(rows, Realisations, values)
}

// Shares are the covered shares of the realisations, from 0 to 1, in ascending order.
type Shares []float64

// Shares sums up the transmitters that have been added.
func (s *Simulation) Shares() Shares { return s.drawn().widened() }

// widened stretches the shares about their median on the scale of asin √p, where a share's spread does not depend on its size.
func (s Shares) widened() Shares {
	middle, wide := math.Asin(math.Sqrt(s.Median())), make(Shares, len(s))
	for i, share := range s {
		sin := math.Sin(min(max(middle+widening*(math.Asin(math.Sqrt(share))-middle), 0), math.Pi/2))
		wide[i] = sin * sin
	}
	return wide
}

func (s *Simulation) drawn() Shares {
	s.mu.Lock()
	defer s.mu.Unlock()
	shares := make(Shares, Realisations)
	for i, covered := range s.covered {
		if covered {
			shares[i%Realisations]++
		}
	}
	for r := range shares {
		shares[r] /= float64(len(s.cells))
	}
	slices.Sort(shares)
	return shares
}

// Median is the estimate of the true share.
func (s Shares) Median() float64 { return stat.Quantile(0.5, stat.Empirical, s, nil) }

// Interval holds the true share with 90 % probability.
func (s Shares) Interval() (low, high float64) {
	return stat.Quantile(0.05, stat.Empirical, s, nil), stat.Quantile(0.95, stat.Empirical, s, nil)
}

// Chance is the probability that the true share is at least the one required.
func (s Shares) Chance(required float64) float64 {
	short, _ := slices.BinarySearch(s, required)
	return float64(len(s)-short) / float64(len(s))
}
