package pooling

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// observed is the likelihood of measuring a·x as value, with a standard deviation.
func observed(a []float64, value, deviation float64) Likelihood {
	l := Likelihood{Precision: mat.NewSymDense(len(a), nil), Shift: mat.NewVecDense(len(a), nil)}
	l.Precision.SymRankOne(l.Precision, 1/(deviation*deviation), mat.NewVecDense(len(a), a))
	l.Shift.ScaleVec(value/(deviation*deviation), mat.NewVecDense(len(a), a))
	return l
}

func TestPredictAgreesWithConditioningTheJointDistribution(t *testing.T) {
	priors, a := []Prior{{Mean: 2, Place: 0.7, Own: 0.4}, {Mean: -1, Place: 2, Own: 1}}, []float64{1, 0.5}
	mean, covariance, err := Predict(priors, []Likelihood{observed(a, 3, 0.3)})
	if err != nil {
		t.Fatal(err)
	}
	expected, variance := 0.0, 0.3*0.3
	for k, p := range priors {
		expected, variance = expected+a[k]*p.Mean, variance+a[k]*a[k]*(p.Place*p.Place+p.Own*p.Own)
	}
	shared := func(k int) float64 { return a[k] * priors[k].Place * priors[k].Place }
	for k, p := range priors {
		wantMean, wantVariance := p.Mean+shared(k)*(3-expected)/variance, p.Place*p.Place+p.Own*p.Own-shared(k)*shared(k)/variance
		if math.Abs(mean.AtVec(k)-wantMean) > 1e-9 || math.Abs(covariance.At(k, k)-wantVariance) > 1e-9 {
			t.Errorf("parameter %d: %g ± √%g, want %g ± √%g", k, mean.AtVec(k), covariance.At(k, k), wantMean, wantVariance)
		}
	}
	if want := -shared(0) * shared(1) / variance; math.Abs(covariance.At(0, 1)-want) > 1e-9 {
		t.Errorf("the covariance is %g, want %g", covariance.At(0, 1), want)
	}
}

func TestFitFindsThePriorsAndLeavesAloneWhatNoPlaceShows(t *testing.T) {
	truth, start := Prior{Mean: 3, Place: 0.8, Own: 0.3}, Prior{Mean: 0, Place: 2, Own: 1}
	random := rand.New(rand.NewPCG(1, 2))
	places := make([][]Likelihood, 100)
	for i := range places {
		place := truth.Mean + truth.Place*random.NormFloat64()
		for range 5 {
			places[i] = append(places[i], observed([]float64{1, 0}, place+truth.Own*random.NormFloat64()+0.2*random.NormFloat64(), 0.2))
		}
	}
	got, err := Fit([]Prior{start, start}, places)
	if err != nil {
		t.Fatal(err)
	}
	if p := got[0]; math.Abs(p.Mean-truth.Mean) > 0.2 || math.Abs(p.Place-truth.Place) > 0.2 || math.Abs(p.Own-truth.Own) > 0.05 || got[1] != start {
		t.Errorf("%+v", got)
	}
}
