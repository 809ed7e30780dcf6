package scatterer

import (
	_ "embed" // for the priors
	"encoding/json"
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"

	"cgmap/model/estimate/internal/pooling"
	"cgmap/model/estimate/internal/spatialgp"
)

// Priors hold each model's, by its name.
type Priors map[string]ModelPriors

// ModelPriors are those of the trend's coefficients, by feature, and of the natural logarithms of
// the terms' sizes in dB. One that is missing is at its start.
type ModelPriors struct {
	Trend    map[string]pooling.Prior `json:"trend"`
	LogSizes map[string]pooling.Prior `json:"log_sizes"`
}

//go:embed priors.json
var priorsJSON []byte // written by `make priors`

var learnedPriors = sync.OnceValue(func() (priors Priors) {
	if err := json.Unmarshal(priorsJSON, &priors); err != nil {
		panic(err)
	}
	return priors
})

// of lists a model's priors in the order of its features and terms.
func (p Priors) of(m *propagationModel) (trend, logSizes []pooling.Prior) {
	or := func(known map[string]pooling.Prior, name string, start pooling.Prior) pooling.Prior {
		if prior, ok := known[name]; ok {
			return prior
		}
		return start
	}
	for _, f := range m.features {
		trend = append(trend, or(p[m.name].Trend, featureTable[f].name, featureTable[f].start))
	}
	for _, t := range m.terms {
		logSizes = append(logSizes, or(p[m.name].LogSizes, t.String(), around(math.Log(m.startDB), 0.5)))
	}
	return trend, logSizes
}

// hypothesis gives a model's priors, sharpened by the evidence of the place's other transmitters.
func (p Priors) hypothesis(m *propagationModel, others []Evidence) (h spatialgp.Hypothesis, err error) {
	var trends, sizes []pooling.Likelihood
	// A model's prior odds count the transmitters that it explains. The geometry of a real site is seldom right.
	favour := 1.5
	if m.traced() {
		favour = 0.5
	}
	for _, other := range others {
		if e := other.models[m.name]; e.Trend.Precision != nil {
			trends, sizes, favour = append(trends, e.Trend), append(sizes, e.LogSizes), favour+e.Weight
		}
	}
	h.LogPrior = math.Log(favour)
	trend, logSizes := p.of(m)
	mean, covariance, err := pooling.Predict(trend, trends)
	if err != nil {
		return h, err
	}
	var cholesky mat.Cholesky
	var factor mat.TriDense
	cholesky.Factorize(covariance) // each parameter's own variance makes it definite
	cholesky.LTo(&factor)
	h.Trend = make([]spatialgp.Normal, 1+len(trend))
	for k := range trend {
		h.Trend[1+k] = spatialgp.Normal{Mean: mean.AtVec(k), Deviation: factor.At(k, k), Loadings: mat.Row(nil, k, &factor)[:k]}
	}
	if mean, covariance, err = pooling.Predict(logSizes, sizes); err != nil {
		return h, err
	}
	// Simulated scenes have no noise at all, which must not be expected of a survey.
	const leastDB = 0.1
	for k, t := range m.terms {
		h.Sizes[t] = spatialgp.Size{MedianDB: max(math.Exp(mean.AtVec(k)), leastDB), Width: math.Sqrt(covariance.At(k, k))}
	}
	// The priors are learned from cell means, and a log's rows may be raw faded samples.
	const leastReadingWidth = 0.9
	h.Sizes[spatialgp.Reading].Width = max(h.Sizes[spatialgp.Reading].Width, leastReadingWidth)
	return h, nil
}
