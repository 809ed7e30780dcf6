// Package pooling is the hierarchical normal model of an estimator's parameters. Each parameter x of
// a transmitter is
//
//	x = mean + place·u + own·v,  u and v standard normal,
//
// where all the transmitters of one place have the same u. So what some of them show sharpens the
// prior of the others, and what many places show gives mean, place and own.
package pooling

import (
	"errors"

	"gonum.org/v1/gonum/mat"
)

// Prior is that of one parameter. Place and Own are standard deviations, above 0.
type Prior struct {
	Mean  float64 `json:"mean"`
	Place float64 `json:"place"`
	Own   float64 `json:"own"`
}

// Likelihood is what one transmitter's cells say of its parameters x: exp(Shift·x − ½xᵀ·Precision·x).
// Precision may be singular.
type Likelihood struct {
	Precision *mat.SymDense
	Shift     *mat.VecDense
}

var errIndefinite = errors.New("a likelihood's precision is not positive semi-definite")

// Predict gives the distribution of one more transmitter's parameters, given the others of its place.
func Predict(priors []Prior, others []Likelihood) (mean *mat.VecDense, covariance *mat.SymDense, err error) {
	if mean, covariance, err = placePosterior(priors, others); err != nil {
		return nil, nil, err
	}
	for k, p := range priors {
		covariance.SetSym(k, k, covariance.At(k, k)+p.Own*p.Own)
	}
	return mean, covariance, nil
}

// placePosterior is that of mean + place·u. With D = diag(own²) and Q = (D⁻¹ + Λ)⁻¹, a likelihood
// (Λ, h) of x is one of (Λ − ΛQΛ, h − ΛQh) of that.
func placePosterior(priors []Prior, likelihoods []Likelihood) (*mat.VecDense, *mat.SymDense, error) {
	n := len(priors)
	precision, shift := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for k, p := range priors {
		precision.SetSym(k, k, 1/(p.Place*p.Place))
		shift.SetVec(k, p.Mean/(p.Place*p.Place))
	}
	for _, l := range likelihoods {
		q, err := ownCovariance(priors, l)
		if err != nil {
			return nil, nil, err
		}
		// Λ − ΛQΛ = D⁻¹QΛ and h − ΛQh = D⁻¹Qh, which lose no digits where Λ is large.
		var gain mat.Dense
		var pull mat.VecDense
		gain.Mul(q, l.Precision)
		pull.MulVec(q, l.Shift)
		for k, p := range priors {
			shift.SetVec(k, shift.AtVec(k)+pull.AtVec(k)/(p.Own*p.Own))
			for m := k; m < n; m++ {
				precision.SetSym(k, m, precision.At(k, m)+gain.At(k, m)/(p.Own*p.Own))
			}
		}
	}
	covariance, err := inverse(precision)
	if err != nil {
		return nil, nil, err
	}
	var mean mat.VecDense
	mean.MulVec(covariance, shift)
	return &mean, covariance, nil
}

// ownCovariance is Q, the covariance of own·v given the place's values and the likelihood.
func ownCovariance(priors []Prior, l Likelihood) (*mat.SymDense, error) {
	precision := mat.NewSymDense(len(priors), nil)
	precision.CopySym(l.Precision)
	for k, p := range priors {
		precision.SetSym(k, k, precision.At(k, k)+1/(p.Own*p.Own))
	}
	return inverse(precision)
}

func inverse(m *mat.SymDense) (*mat.SymDense, error) {
	var factor mat.Cholesky
	var out mat.SymDense
	if !factor.Factorize(m) || factor.InverseTo(&out) != nil {
		return nil, errIndefinite
	}
	return &out, nil
}
