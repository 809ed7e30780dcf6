package paper

import (
	"cgmap/model/estimate/internal/scatter"
	"cgmap/model/geo"
)

const (
	// Every building gets a scatterer within roundsPerLap rounds; later rounds wrap round.
	roundsPerLap = 6
	maxRounds    = 2 * roundsPerLap
	// A round that lowers the objective by less than this share is quiet. One may be chance, as
	// its buildings may see no measured cell; two in a row end the growth.
	quietRound = 0.02
	quietPass  = 0.002

	solveTolerance = 1e-4

	firstStepM, shortestStepM, longestStepM = 4.0, 0.02, 16.0
)

// fixAtCentres estimates the baselines, which have one scatterer a building and do not move it.
func (f *fit) fixAtCentres() error {
	for origin := 1; origin < len(f.scene.origins); origin++ {
		f.add(origin)
	}
	return f.solve(solveTolerance/10, func() error { return f.step(0, 1) })
}

// grow is the progressive estimation: each round adds ϱ scatterers at the centres of the next
// buildings by size, and then refines them all.
func (f *fit) grow() error {
	dominant := len(f.scene.origins) - 1
	perRound := (dominant + roundsPerLap - 1) / roundsPerLap
	for round, quiet := 0, 0; round < maxRounds && quiet < 2; round++ {
		before := f.objective()
		for range perRound {
			f.add(1 + (len(f.sources)-1)%dominant)
		}
		if err := f.refine(func() error { return f.step(round, maxRounds) }); err != nil {
			return err
		}
		// A round cannot raise the objective, but rounding may in its last bit.
		after := min(f.objective(), before)
		f.history = append(f.history, after)
		if quiet++; before-after > quietRound*before {
			quiet = 0
		}
		if dominant == 0 {
			break
		}
	}
	return nil
}

// refine moves one scatterer at a time, and solves for all SRCs after each pass over them.
func (f *fit) refine(report func() error) error {
	// Many cells make a pass dear, and leave less to gain from it.
	const cellPasses, fewestPasses, mostPasses = 3000, 2, 20
	var trial placement
	for _, s := range f.sources {
		s.stepM = firstStepM
	}
	if err := f.solve(solveTolerance, report); err != nil {
		return err
	}
	for range min(max(cellPasses/len(f.cells), fewestPasses), mostPasses) {
		before := f.objective()
		for _, s := range f.sources[1:] {
			if err := report(); err != nil {
				return err
			}
			f.descend(s, &trial)
		}
		if err := f.solve(solveTolerance, report); err != nil {
			return err
		}
		if before-f.objective() <= quietPass*before {
			break
		}
	}
	return nil
}

// descend takes a step down the gradient, within the region. It halves the step until the objective,
// with the scatterer's SRCs solved anew, is lower; if none is, the scatterer stays.
func (f *fit) descend(s *source, trial *placement) {
	const tries = 4
	f.withdraw(&s.placement)
	defer f.deposit(&s.placement)
	benefit := f.solveAlone(&s.placement)
	slope := f.gradient(&s.placement)
	// Along a face of the region, the whole step goes to the directions that are free.
	const probeM = 1e-3
	if slope.Norm() > 0 {
		slope = s.position.Sub(f.scene.origins[s.origin].confine(s.position.Sub(slope.Scale(probeM / slope.Norm()))))
	}
	if !(slope.Norm() > 0) {
		return
	}
	for range tries {
		f.place(trial, s.origin, f.scene.origins[s.origin].confine(s.position.Sub(slope.Scale(s.stepM/slope.Norm()))))
		if f.solveAlone(trial) > benefit {
			s.placement, *trial = *trial, s.placement
			s.stepM = min(2*s.stepM, longestStepM)
			return
		}
		s.stepM = max(s.stepM/2, shortestStepM)
	}
}

// gradient is that of the objective's sum with respect to a withdrawn source's position. Its SRCs
// are at their least-squares values, so their own change adds nothing to first order.
func (f *fit) gradient(p *placement) geo.Point {
	var sum geo.Point
	for _, l := range p.links {
		at, share := f.cells[l.cell].at, p.share(l)
		if f.scene.gain(p.position, at) < f.scene.maxGain {
			sum = sum.Add(scatter.LogGainGradient(p.position, at, exponent).Scale(-2 * (f.residual[l.cell] - share) * share))
		}
	}
	return sum
}
