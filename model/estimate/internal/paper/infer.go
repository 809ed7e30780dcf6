package paper

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/estimate/internal/cholesky"
	"cgmap/model/estimate/internal/lasthop"
)

// completeSectors gives every source its SRC in all sectors: the least-squares value where a cell
// was measured, and elsewhere the Gaussian process's mean, or zero if sectors are independent.
func (f *fit) completeSectors() error {
	centres := make([]lasthop.Direction, f.sectors.Len())
	for sector := range centres {
		centres[sector] = f.sectors.Centre(sector)
	}
	var r response
	for _, s := range f.sources {
		if err := f.step(f.round); err != nil {
			return err
		}
		r.towards, r.values = r.towards[:0], r.values[:0]
		for _, l := range s.lobes {
			r.towards, r.values = append(r.towards, centres[l.sector]), append(r.values, s.shared+l.own)
		}
		if floats.Dot(r.values, r.values) == 0 {
			continue
		}
		s.src = make([]float64, len(centres))
		if !f.independent {
			r.infer(s.src, centres, r.learn())
		}
		for i, l := range s.lobes {
			s.src[l.sector] = r.values[i]
		}
		floats.Scale(f.scales[s.origin], s.src)
	}
	return nil
}

// response is one source's estimated SRCs, a zero-mean Gaussian process over direction.
type response struct {
	towards []lasthop.Direction
	values  []float64
	system  cholesky.Factor
}

// kernel holds the hyperparameters: the covariance is v²·(Correlation(ρ) + noise·I).
type kernel struct {
	variance float64 // v²
	widthRad float64 // ρ
	noise    float64 // σ²/v²
}

// The range that the hyperparameters are sought in.
const (
	narrowestRad, widestRad = 0.25, 5.0
	leastNoise, mostNoise   = 0.01, 2.5
)

// factor factors the covariance over v². The noise keeps it positive definite.
func (r *response) factor(k kernel) {
	r.system.Compute(len(r.values), func(i, j int) float64 {
		if i == j {
			return 1 + k.noise
		}
		return lasthop.Correlation(r.towards[i], r.towards[j], k.widthRad)
	})
}

// evidence sets v² to its best value, which has a closed form, and returns the log marginal likelihood.
func (r *response) evidence(k *kernel) float64 {
	r.factor(*k)
	white, n := slices.Clone(r.values), float64(len(r.values))
	r.system.Whiten(white)
	k.variance = floats.Dot(white, white) / n
	return -0.5 * (n*math.Log(2*math.Pi*math.E*k.variance) + r.system.LogDet())
}

// learn maximises the marginal likelihood: on a coarse grid, as it has several peaks, and then
// round the best point. Where the values cannot tell, the smoothest kernel wins.
func (r *response) learn() kernel {
	const widthSteps, noiseSteps, refinements, tie = 4, 2, 3, 1e-9
	best, highest := kernel{}, math.Inf(-1)
	try := func(width, noise float64) {
		k := kernel{widthRad: min(max(width, narrowestRad), widestRad), noise: min(max(noise, leastNoise), mostNoise)}
		if e := r.evidence(&k); e > highest+tie || best.widthRad == 0 {
			best, highest = k, e
		}
	}
	widthRatio, noiseRatio := math.Pow(widestRad/narrowestRad, 1.0/widthSteps), math.Pow(mostNoise/leastNoise, 1.0/noiseSteps)
	for w := range widthSteps + 1 {
		for n := range noiseSteps + 1 {
			try(widestRad/math.Pow(widthRatio, float64(w)), leastNoise*math.Pow(noiseRatio, float64(n)))
		}
	}
	for range refinements {
		widthRatio, noiseRatio = math.Sqrt(widthRatio), math.Sqrt(noiseRatio)
		from := best
		try(from.widthRad*widthRatio, from.noise)
		try(from.widthRad/widthRatio, from.noise)
		from = best
		try(from.widthRad, from.noise*noiseRatio)
		try(from.widthRad, from.noise/noiseRatio)
	}
	return best
}

// infer fills dst with the posterior mean in each direction, or zero where that is negative.
func (r *response) infer(dst []float64, directions []lasthop.Direction, k kernel) {
	r.factor(k)
	weights := slices.Clone(r.values)
	r.system.Solve(weights)
	for i, d := range directions {
		mean := 0.0
		for j, w := range weights {
			mean += w * lasthop.Correlation(d, r.towards[j], k.widthRad)
		}
		dst[i] = max(mean, 0)
	}
}
