// Package offsets finds how much higher each rig reads than the others.
//
// A measured cell is the rig's offset, plus a path loss trend, plus a spatially correlated field,
// plus noise. Robust generalised least squares then compares rigs where they share cells, and failing
// that where their cells lie close together. The result depends only on the cells given.
package offsets

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// How far apart rigs are expected to read before they are compared. It keeps rigs that work far
// from each other from being "corrected" for a true difference between their areas.
const (
	calibratedSigmaDB = 5
	relativeSigmaDB   = 100
)

// Rig is one receiver's measurements.
type Rig struct {
	Cells      []survey.CellStats
	Calibrated bool
	// Reference makes this the rig whose offset is zero.
	Reference bool
}

// Offset is to be subtracted from a rig's powers.
type Offset struct {
	Value units.DB
	Sigma units.DB // its standard error, against the rig or rigs that define zero
}

// Estimate returns an offset for each rig. Without a Reference, zero is the median of the calibrated
// rigs, or of all if none is calibrated. It fails only if ctx ends.
func Estimate(ctx context.Context, s site.Site, rigs []Rig) ([]Offset, error) {
	one := Signal{Site: s, Cells: map[int][]survey.CellStats{}}
	for i, r := range rigs {
		one.Cells[i] = r.Cells
	}
	return estimate(ctx, []Signal{one}, rigs)
}

// EstimateAcross is Estimate for a network. Each transmitter has its own trend and field, and each
// rig one offset for them all. It ignores the rigs' own Cells.
func EstimateAcross(ctx context.Context, signals []Signal, rigs []Rig) ([]Offset, error) {
	return estimate(ctx, mostTelling(signals, len(rigs)), rigs)
}

func estimate(ctx context.Context, signals []Signal, rigs []Rig) ([]Offset, error) {
	offsets := make([]Offset, len(rigs))
	var points []point
	var neighbours [][]int
	for i, signal := range signals {
		own := choosePoints(signal, len(rigs), len(signals))
		for n := range own {
			own[n].signal, own[n].index = i, len(points)+own[n].index
		}
		points, neighbours = append(points, own...), append(neighbours, nearestEarlier(own)...)
	}
	if !slices.ContainsFunc(points, func(p point) bool { return p.rig != points[0].rig }) {
		return offsets, nil
	}
	best := solution{score: math.Inf(1)}
	for _, rangeCells := range []float64{3, 10, 30} {
		for _, nugget := range []float64{0.003, 0.03, 0.3} {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			k := kernel{rangeM: rangeCells * signals[0].Site.Grid.CellM, nugget: nugget}
			equations, logDet := k.whiten(points, neighbours, len(rigs))
			fit, ok := solve(equations, rigs, len(signals))
			fit.score += logDet
			if ok && fit.score < best.score {
				best = fit
			}
		}
	}
	if best.values == nil {
		return offsets, nil
	}
	zero := zeroRigs(rigs, points, best.values)
	for i := range rigs {
		contrast := mat.NewVecDense(best.values.Len(), nil)
		contrast.SetVec(i, 1)
		for _, z := range zero {
			contrast.SetVec(z, contrast.AtVec(z)-1/float64(len(zero)))
		}
		offsets[i] = Offset{
			Value: units.DB(mat.Dot(contrast, best.values)),
			Sigma: units.DB(math.Sqrt(max(0, mat.Inner(contrast, best.covariance, contrast)))),
		}
	}
	return offsets, nil
}

// zeroRigs returns the one or two rigs whose mean offset is taken as zero.
func zeroRigs(rigs []Rig, points []point, values *mat.VecDense) []int {
	measured := make([]bool, len(rigs))
	for _, p := range points {
		measured[p.rig] = true
	}
	var all, calibrated []int
	for i, r := range rigs {
		if !measured[i] {
			continue
		}
		if r.Reference {
			return []int{i}
		}
		all = append(all, i)
		if r.Calibrated {
			calibrated = append(calibrated, i)
		}
	}
	if len(calibrated) > 0 {
		all = calibrated
	}
	slices.SortFunc(all, func(a, b int) int { return cmp.Compare(values.AtVec(a), values.AtVec(b)) })
	return all[(len(all)-1)/2 : len(all)/2+1]
}
