package scatterer

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/estimate/internal/field"
	"cgmap/model/estimate/internal/gp"
	"cgmap/model/estimate/internal/scatter"
	"cgmap/model/geo"
)

const (
	perRound  = 2 // ϱ, the scatterers freed in a round
	maxRounds = 8
	// spreading is the exponent of a last hop's loss with distance.
	spreading  = 2
	dBPerNeper = 10 / math.Ln10
	// The priors on a freed scatterer's change in SRC and in position, and the log odds against freeing one.
	freedGainDB, freedMoveM = 4, 3
	freeingCost             = 4
)

// freed is a scatterer whose SRC and position are fitted. Its parameters are the changes in
// SRC, east, north and up, each in units of its prior deviation.
type freed struct {
	scatterer  int32
	home       geo.Point
	parameters [4]float64
}

func (f *freed) position() geo.Point {
	return f.home.Add(geo.Point{X: f.parameters[1], Y: f.parameters[2], Z: f.parameters[3]}.Scale(freedMoveM))
}

// ratio is how much the scatterer's power at a cell has changed, and the gradient of its logarithm.
func (f *freed) ratio(at geo.Point) (float64, [4]float64) {
	// A scatterer stands for an edge or a patch of wall, whose power stays finite close by.
	const extentM = 8
	moved := f.position()
	before, after := scatter.PathGain(f.home, at, spreading), scatter.PathGain(moved, at, spreading)
	soften := func(gain float64) float64 { return 1 / (1 + gain*extentM*extentM) }
	slope := scatter.LogGainGradient(moved, at, spreading).Scale(freedMoveM * soften(after))
	gain := freedGainDB / dBPerNeper
	return math.Exp(gain*f.parameters[0]) * after * soften(after) / (before * soften(before)), [4]float64{gain, slope.X, slope.Y, slope.Z}
}

// refinement is the model's sum with some scatterers freed.
type refinement struct {
	freed []freed
	// objective is the negative log evidence, relative to the unrefined model's, after each round.
	objective []float64
}

// factor is the ratio of a cell's power to its prior. It adds that ratio's derivatives to gradient, unless that is nil.
func (r *refinement) factor(p *field.Point, gradient []float64) float64 {
	sum := 1.0
	for _, feed := range p.Feeds {
		for n := range r.freed {
			if f := &r.freed[n]; f.scatterer == feed.Scatterer {
				ratio, slope := f.ratio(p.At)
				sum += feed.Share * (ratio - 1)
				if gradient != nil {
					floats.AddScaled(gradient[4*n:][:4], feed.Share*ratio, slope[:])
				}
			}
		}
	}
	return max(sum, faintest)
}

// Shift is the change in a cell's prior mean, in dB.
func (r *refinement) Shift(p *field.Point) float64 {
	if factor := r.factor(p, nil); factor != 1 {
		return dBPerNeper * math.Log(factor)
	}
	return 0
}

// LogEvidence is what the freed scatterers have earned.
func (r *refinement) LogEvidence() float64 { return -r.objective[len(r.objective)-1] }

// refine frees scatterers a few at a time, those that explain most first, while the evidence improves.
func refine(positions []geo.Point, data field.Residuals) *refinement {
	r := &refinement{objective: []float64{0}}
	start := r.misfit(data)
	tried := map[int32]bool{0: true} // the transmitter's response is in the covariance
	for range maxRounds {
		best := r
		// The round is kept at the size that serves best.
		trial := &refinement{freed: slices.Clone(r.freed)}
		for _, scatterer := range r.promising(data, tried) {
			tried[scatterer] = true
			trial = &refinement{freed: append(slices.Clone(trial.freed), freed{scatterer: scatterer, home: positions[scatterer]})}
			objective := trial.descend(data) - start + freeingCost*float64(len(trial.freed))
			trial.objective = append(slices.Clone(r.objective), objective)
			if trial.LogEvidence() > best.LogEvidence() {
				best = trial
			}
		}
		if best == r {
			break
		}
		r = best
	}
	return r
}

func (r *refinement) residuals(data field.Residuals) []float64 {
	values := slices.Clone(data.Values)
	for i := range values {
		values[i] -= r.Shift(&data.Points[i])
	}
	return values
}

// misfit is the negative log posterior of the parameters.
func (r *refinement) misfit(data field.Residuals) float64 {
	values := r.residuals(data)
	sum := floats.Dot(values, data.Precision(values))
	for _, f := range r.freed {
		sum += floats.Dot(f.parameters[:], f.parameters[:])
	}
	return sum / 2
}

// promising picks the untried scatterers whose SRC alone would improve the evidence most.
func (r *refinement) promising(data field.Residuals, tried map[int32]bool) []int32 {
	const shortlist = 12
	weights := data.Precision(r.residuals(data))
	pull, squares := map[int32]float64{}, map[int32]float64{}
	for i := range data.Points {
		for _, feed := range data.Points[i].Feeds {
			if !tried[feed.Scatterer] && feed.Share > 0 {
				pull[feed.Scatterer] += feed.Share * weights[i]
				squares[feed.Scatterer] += feed.Share * feed.Share
			}
		}
	}
	merit := map[int32]float64{}
	byMerit := func(a, b int32) int { return cmp.Or(cmp.Compare(merit[b], merit[a]), cmp.Compare(a, b)) }
	for scatterer, p := range pull {
		merit[scatterer] = p * p / (squares[scatterer] + 1)
	}
	ranked := slices.SortedFunc(maps.Keys(pull), byMerit)
	ranked = ranked[:min(shortlist, len(ranked))]
	for _, scatterer := range ranked {
		column := (&refinement{freed: []freed{{scatterer: scatterer}}}).jacobian(data)[0]
		information, p := 1+floats.Dot(column, data.Precision(column)), freedGainDB*pull[scatterer]
		merit[scatterer] = (p*p/information - math.Log(information)) / 2
	}
	slices.SortFunc(ranked, byMerit)
	ranked = slices.DeleteFunc(ranked, func(scatterer int32) bool { return merit[scatterer] <= 0 })
	return ranked[:min(perRound, len(ranked))]
}

// jacobian has a column per parameter: the derivative of each cell's shift.
func (r *refinement) jacobian(data field.Residuals) [][]float64 {
	columns, gradient := make([][]float64, 4*len(r.freed)), make([]float64, 4*len(r.freed))
	for k := range columns {
		columns[k] = make([]float64, len(data.Points))
	}
	for i := range data.Points {
		clear(gradient)
		factor := r.factor(&data.Points[i], gradient)
		for k, g := range gradient {
			columns[k][i] = dBPerNeper * g / factor
		}
	}
	return columns
}

// descend fits all the freed parameters by Gauss–Newton steps that never raise the misfit. It
// returns the negative log evidence by Laplace's approximation.
func (r *refinement) descend(data field.Residuals) float64 {
	const iterations, enough = 4, 0.05
	misfit := r.misfit(data)
	var curvature gp.Dense
	for range iterations {
		columns, values := r.jacobian(data), r.residuals(data)
		solved, step := make([][]float64, len(columns)), make([]float64, len(columns))
		for k, column := range columns {
			solved[k] = data.Precision(column)
			step[k] = floats.Dot(solved[k], values) - r.freed[k/4].parameters[k%4]
		}
		ok := curvature.Factor(len(columns), func(k, l int) float64 {
			if k == l {
				return 1 + floats.Dot(columns[k], solved[l])
			}
			return floats.Dot(columns[k], solved[l])
		})
		if !ok {
			return math.Inf(1)
		}
		curvature.Solve(step)
		before := misfit
		if misfit = r.move(data, step, misfit); before-misfit < enough {
			break
		}
	}
	return misfit + curvature.LogDet()/2
}

// move takes the longest of a few fractions of a step that lowers the misfit, and returns the new misfit.
func (r *refinement) move(data field.Residuals, step []float64, misfit float64) float64 {
	for _, fraction := range []float64{1, 0.5, 0.2} {
		trial := refinement{freed: slices.Clone(r.freed)}
		for k, s := range step {
			trial.freed[k/4].parameters[k%4] += fraction * s
		}
		if reached := trial.misfit(data); reached < misfit {
			r.freed = trial.freed
			return reached
		}
	}
	return misfit
}
