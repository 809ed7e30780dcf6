package locate

import (
	"context"
	"math"

	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
)

// Patch is a square of the ground, and what follows if the transmitter stands on it.
type Patch struct {
	// At is its centre, at the transmitter's likely height above the ground.
	At          geo.Point
	SideM       float64
	Probability float64
	// Sector is the probability that the antenna is a sector's, and Facing the mean of that one's
	// direction, as a level vector that is the shorter the less sure it is.
	Sector float64
	Facing geo.Point

	logLikelihood, logMass float64
}

// search integrates a likelihood over a prior, by a quadtree that is finest where it matters most.
type search struct {
	prior    prior
	evaluate func(*Patch)
	progress work.Progress
}

// run evaluates the patches, and then keeps quartering the most promising until it has evaluated so many.
func (s search) run(ctx context.Context, waiting []Patch, evaluations int) (*Posterior, error) {
	// A large patch may hide a peak that its centre misses, so the likelihood counts for less here.
	promise := func(patch *Patch) float64 { return patch.logMass - patch.logLikelihood/2 + math.Log(patch.SideM)/2 }
	var patches []Patch
	for done := 0; len(waiting) > 0; done++ {
		if err := s.progress.Step(ctx, "locating", min(done, evaluations), evaluations); err != nil {
			return nil, err
		}
		patch := Patch{At: geo.Point{X: waiting[0].At.X, Y: waiting[0].At.Y}, SideM: waiting[0].SideM}
		s.evaluate(&patch)
		patch.logMass = patch.logLikelihood + s.prior.logMass(&patch)
		patches, waiting = append(patches, patch), waiting[1:]
		if len(waiting) == 0 && done < evaluations {
			patches, waiting = quarter(patches, promise)
		}
	}
	return newPosterior(s.prior, patches), nil
}

// quarter takes out the most promising patch that is not yet as small as can be, and returns its quarters.
func quarter(patches []Patch, promise func(*Patch) float64) (rest, quarters []Patch) {
	const smallestM = 2
	best, most := -1, math.Inf(-1)
	for i := range patches {
		if patches[i].SideM <= smallestM {
			continue
		}
		if value := promise(&patches[i]); value > most {
			best, most = i, value
		}
	}
	if best < 0 {
		return patches, nil
	}
	for _, corner := range []geo.Point{{X: -1, Y: -1}, {X: 1, Y: -1}, {X: -1, Y: 1}, {X: 1, Y: 1}} {
		part := patches[best]
		part.At, part.SideM, part.logMass = part.At.Add(corner.Scale(part.SideM/4)), part.SideM/2, part.logMass-math.Log(4)
		quarters = append(quarters, part)
	}
	patches[best] = patches[len(patches)-1]
	return patches[:len(patches)-1], quarters
}
