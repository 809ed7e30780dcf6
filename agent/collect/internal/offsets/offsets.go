// Package offsets finds how much higher each rig reads than the others.
//
// A measured cell is the rig's offset, plus a path loss trend, plus a spatially correlated field,
// plus noise. Generalised least squares then compares rigs where they share cells, and failing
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
	offsets := make([]Offset, len(rigs))
	points := choosePoints(s, rigs)
	if !slices.ContainsFunc(points, func(p point) bool { return p.rig != points[0].rig }) {
		return offsets, nil
	}
	neighbours := nearestEarlier(points)
	best := solution{score: math.Inf(1)}
	for _, rangeCells := range []float64{3, 10, 30} {
		for _, nugget := range []float64{0.003, 0.03, 0.3} {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			k := kernel{rangeM: rangeCells * s.Grid.CellM, nugget: nugget}
			if fit, ok := k.whiten(points, neighbours, len(rigs)).solve(rigs); ok && fit.score < best.score {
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
		if all = append(all, i); r.Calibrated {
			calibrated = append(calibrated, i)
		}
	}
	if len(calibrated) > 0 {
		all = calibrated
	}
	slices.SortFunc(all, func(a, b int) int { return cmp.Compare(values.AtVec(a), values.AtVec(b)) })
	return all[(len(all)-1)/2 : len(all)/2+1]
}

// system is the normal equations. The unknowns are the offsets, a constant and the trend's slope.
type system struct {
	normal     *mat.SymDense
	right      *mat.VecDense
	sumSquares float64
	logDet     float64 // of the correlation matrix
	points     int
}

type solution struct {
	values     *mat.VecDense
	covariance *mat.SymDense
	score      float64 // −2 log likelihood, up to a constant
}

// solve alternates between the unknowns and the field's variance, which scales the prior.
func (s *system) solve(rigs []Rig) (solution, bool) {
	const (
		rounds = 3
		// A guess at the variance, worth a few points, stands in while there are hardly any.
		guessDB2, guessPoints = 36, 2
		flatSigmaDB           = 1000
	)
	n := s.right.Len()
	fit := solution{values: mat.NewVecDense(n, nil), covariance: mat.NewSymDense(n, nil)}
	varianceDB2 := float64(guessDB2)
	var factor mat.Cholesky
	for range rounds {
		posterior := mat.NewSymDense(n, nil)
		posterior.CopySym(s.normal)
		for i := range n {
			sigmaDB := float64(flatSigmaDB)
			if i < len(rigs) {
				if sigmaDB = relativeSigmaDB; rigs[i].Calibrated {
					sigmaDB = calibratedSigmaDB
				}
			}
			posterior.SetSym(i, i, posterior.At(i, i)+varianceDB2/(sigmaDB*sigmaDB))
		}
		if !factor.Factorize(posterior) || factor.SolveVecTo(fit.values, s.right) != nil {
			return fit, false
		}
		residual := max(0, s.sumSquares-mat.Dot(fit.values, s.right))
		varianceDB2 = (residual + guessPoints*guessDB2) / float64(s.points+guessPoints)
	}
	if factor.InverseTo(fit.covariance) != nil {
		return fit, false
	}
	fit.covariance.ScaleSym(varianceDB2, fit.covariance)
	fit.score = float64(s.points)*math.Log(varianceDB2) + s.logDet
	return fit, true
}
