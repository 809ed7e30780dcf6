package refine

import (
	"context"
	"math"
	"slices"

	"cgmap/model/geo"
)

// Polish moves a transmitter that was found, not stated, towards the peak of the evidence. It searches along
// each axis in turn, with a step that halves once the peak lies within it. Reflections make the peak narrow.
func (r *Refiner) Polish(ctx context.Context, fit *Fit) (_ *Fit, err error) {
	const firstStepM, heightShare, leastStepM = 5, 0.2, 0.8
	steps := []geo.Point{{Z: heightShare * fit.transmitter().Z}, {X: firstStepM}, {Y: firstStepM}}
	spent := func(step geo.Point) bool { return step.Norm() < leastStepM }
	for r.Trials >= trialsPerSearch {
		if steps = slices.DeleteFunc(steps, spent); len(steps) == 0 {
			break
		}
		step, from := steps[0], fit.transmitter()
		if fit, err = r.searchAlong(ctx, fit, step); err != nil {
			return nil, err
		}
		if fit.transmitter().Distance(from) < 0.9*step.Norm() {
			step = step.Scale(0.5)
		}
		steps = append(steps[1:], step)
	}
	return r.hedgePosition(ctx, fit)
}

const trialsPerSearch = 3

// searchAlong tries a step each way, and then the peak of the parabola through the three.
func (r *Refiner) searchAlong(ctx context.Context, fit *Fit, step geo.Point) (*Fit, error) {
	from, here := fit.transmitter(), fit.Trial.LogEvidence
	try := func(steps float64) (float64, error) {
		r.Trials--
		to := from.Add(step.Scale(steps))
		to.Z = max(to.Z, from.Z/2)
		tried, err := r.Try(ctx, New(fit.movedTo(to, 0).Site))
		if err != nil {
			return 0, err
		}
		if tried.Trial.LogEvidence > fit.Trial.LogEvidence {
			fit = tried
		}
		return tried.Trial.LogEvidence, nil
	}
	ahead, err := try(1)
	if err != nil {
		return nil, err
	}
	behind, err := try(-1)
	if err != nil {
		return nil, err
	}
	steps := min(max((ahead-behind)/max(2*(2*here-ahead-behind), 1e-6), -2), 2)
	if math.Abs(math.Remainder(steps, 1)) > 0.2 || math.Abs(steps) > 1.5 {
		if _, err := try(steps); err != nil {
			return nil, err
		}
	}
	return fit, nil
}
