package pooling

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// startWeight is how many places, or transmitters, the starting priors count for. With a handful of
// places, the spread between them would otherwise often be estimated as zero.
const startWeight = 1

// Fit estimates the priors from the transmitters of several places, by expectation maximisation. A
// parameter of which a place says nothing, as a flat one of hills, is not affected by it.
func Fit(start []Prior, places [][]Likelihood) ([]Prior, error) {
	const iterations = 60
	priors := slices.Clone(start)
	for range iterations {
		sums := make([]moments, len(priors))
		for _, place := range places {
			if err := addPlace(sums, priors, place); err != nil {
				return nil, err
			}
		}
		for k, s := range sums {
			priors[k] = s.maximise(start[k])
		}
	}
	return priors, nil
}

// moments sums the posterior moments of one parameter.
type moments struct {
	places, place, placeSquared float64
	transmitters, ownSquared    float64
}

func addPlace(sums []moments, priors []Prior, place []Likelihood) error {
	mean, covariance, err := placePosterior(priors, place)
	if err != nil {
		return err
	}
	informed := make([]bool, len(priors))
	for _, l := range place {
		q, err := ownCovariance(priors, l)
		if err != nil {
			return err
		}
		// own·v has the mean Q(h − Λ·mean), and the covariance Q + QΛ·covariance·ΛQ.
		var surprise, own mat.VecDense
		var gain, spread mat.Dense
		surprise.MulVec(l.Precision, mean)
		surprise.SubVec(l.Shift, &surprise)
		own.MulVec(q, &surprise)
		gain.Mul(q, l.Precision)
		spread.Product(&gain, covariance, gain.T())
		for k, p := range priors {
			const negligible = 1e-6
			if l.Precision.At(k, k)*p.Place*p.Place > negligible {
				informed[k] = true
				sums[k].transmitters++
				sums[k].ownSquared += own.AtVec(k)*own.AtVec(k) + q.At(k, k) + spread.At(k, k)
			}
		}
	}
	for k := range priors {
		if informed[k] {
			sums[k].places++
			sums[k].place += mean.AtVec(k)
			sums[k].placeSquared += mean.AtVec(k)*mean.AtVec(k) + covariance.At(k, k)
		}
	}
	return nil
}

// maximise takes the start for one more place, whose value is as unsure as the start says.
func (m moments) maximise(start Prior) Prior {
	places := m.places + startWeight
	mean := (m.place + startWeight*start.Mean) / places
	squared := (m.placeSquared + startWeight*(start.Mean*start.Mean+start.Place*start.Place)) / places
	return Prior{
		Mean: mean, Place: math.Sqrt(squared - mean*mean),
		Own: math.Sqrt((m.ownSquared + startWeight*start.Own*start.Own) / (m.transmitters + startWeight)),
	}
}
