package locate

import (
	"cmp"
	"math"
	"slices"

	"cgmap/model/geo"
)

// Posterior is the distribution of a transmitter's position.
type Posterior struct {
	// Patches do not overlap. The most probable for its area is first.
	Patches []Patch
	// Centre is the geometric median, and the circle of RadiusM about it holds 90 % of the probability.
	Centre  geo.Point
	RadiusM float64
	// LogEvidence is the log of the likelihood's mean over the prior.
	LogEvidence float64
	// Heard counts the cells that it rests on.
	Heard int

	prior prior
}

func newPosterior(prior prior, patches []Patch) *Posterior {
	density := func(p *Patch) float64 { return p.logMass - 2*math.Log(p.SideM) }
	slices.SortStableFunc(patches, func(a, b Patch) int { return cmp.Compare(density(&b), density(&a)) })
	top, sum := density(&patches[0]), 0.0
	for i := range patches {
		patches[i].Probability = math.Exp(patches[i].logMass - top)
		sum += patches[i].Probability
	}
	for i := range patches {
		patches[i].Probability /= sum
	}
	p := &Posterior{Patches: patches, LogEvidence: top + math.Log(sum), Heard: prior.heard, prior: prior}
	p.findCentre()
	p.findRadius()
	return p
}

// distance is about the mean from a point to the points of the patch.
func (p *Patch) distance(to geo.Point) float64 {
	return math.Hypot(p.At.Sub(to).GroundNorm(), 0.4*p.SideM)
}

// findCentre uses Weiszfeld's iteration.
func (p *Posterior) findCentre() {
	const iterations = 30
	p.Centre = p.Patches[0].At
	for range iterations {
		var sum geo.Point
		var weights float64
		for i := range p.Patches {
			weight := p.Patches[i].Probability / p.Patches[i].distance(p.Centre)
			sum, weights = sum.Add(p.Patches[i].At.Scale(weight)), weights+weight
		}
		p.Centre = sum.Scale(1 / weights)
	}
}

func (p *Posterior) findRadius() {
	const share = 0.9
	held := 0.0
	for _, patch := range slices.SortedFunc(slices.Values(p.Patches), func(a, b Patch) int { return cmp.Compare(a.distance(p.Centre), b.distance(p.Centre)) }) {
		p.RadiusM, held = patch.distance(p.Centre), held+patch.Probability
		if held >= share {
			return
		}
	}
}

// Extent gives the mean and the deviation of the places where the transmitter was heard.
func (p *Posterior) Extent() (middle geo.Point, spreadM float64) {
	return p.prior.middle, p.prior.spreadM
}

// Near is the posterior given that the transmitter stands near where it was heard.
func (p *Posterior) Near() *Posterior {
	near := slices.DeleteFunc(slices.Clone(p.Patches), func(patch Patch) bool { return patch.distance(p.prior.centre) > p.prior.nearM() })
	if p.prior.farShare == 0 || len(near) == 0 {
		return p
	}
	return newPosterior(p.prior, near)
}

// Reweigh returns the posterior in which each patch has also the log likelihood of the draws near it.
func (p *Posterior) Reweigh(draws []Patch, logLikelihoods []float64) *Posterior {
	patches, top := slices.Clone(p.Patches), slices.Max(logLikelihoods)
	for i := range patches {
		// Inverse distance weighting, by the fourth power.
		var sum, weights float64
		for k := range draws {
			weight := math.Pow(patches[i].distance(draws[k].At), -4)
			sum, weights = sum+weight*math.Exp(logLikelihoods[k]-top), weights+weight
		}
		patches[i].logMass += math.Log(sum/weights + math.SmallestNonzeroFloat64)
	}
	return newPosterior(p.prior, patches)
}

// Draw gives so many equally likely patches. It halves the probability across the longer side again
// and again, so that they are spread evenly and always the same.
func (p *Posterior) Draw(count int) []Patch { return draw(slices.Clone(p.Patches), count) }

func draw(patches []Patch, count int) []Patch {
	var mean, square geo.Point
	var total float64
	for _, p := range patches {
		total, mean = total+p.Probability, mean.Add(p.At.Scale(p.Probability))
		square = square.Add(geo.Point{X: p.At.X * p.At.X, Y: p.At.Y * p.At.Y}.Scale(p.Probability))
	}
	mean, square = mean.Scale(1/total), square.Scale(1/total)
	if count == 1 || len(patches) == 1 {
		typical := slices.MaxFunc(patches, func(a, b Patch) int {
			return cmp.Compare(b.At.Sub(mean).GroundNorm()+b.SideM*negligible(b, total), a.At.Sub(mean).GroundNorm()+a.SideM*negligible(a, total))
		})
		return slices.Repeat([]Patch{typical}, count)
	}
	axis := geo.Point{X: 1}
	if square.Y-mean.Y*mean.Y > square.X-mean.X*mean.X {
		axis = geo.Point{Y: 1}
	}
	slices.SortStableFunc(patches, func(a, b Patch) int { return cmp.Compare(a.At.Dot(axis), b.At.Dot(axis)) })
	cut, wanted := 0, total*float64(count/2)/float64(count)
	for ; cut < len(patches)-1 && wanted > patches[cut].Probability; cut++ {
		wanted -= patches[cut].Probability
	}
	before := slices.Clone(patches[:cut+1])
	before[cut].Probability, patches[cut].Probability = wanted, max(patches[cut].Probability-wanted, 0)
	return append(draw(before, count/2), draw(patches[cut:], count-count/2)...)
}

// negligible is infinite for a patch with next to none of the total probability, and otherwise 0.
func negligible(p Patch, total float64) float64 {
	if p.Probability < total/1000 {
		return math.Inf(1)
	}
	return 0
}
