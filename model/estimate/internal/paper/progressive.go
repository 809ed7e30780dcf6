package paper

import (
	"cgmap/model/estimate/internal/lasthop"
	"cgmap/model/geo"
)

const (
	// Every building gets a scatterer within roundsPerLap rounds; later rounds wrap round.
	roundsPerLap = 6
	maxRounds    = 2 * roundsPerLap
	// One round may fail by chance, as its buildings may see no measured cell; two in a row end the growth.
	failedRounds = 2
	// A pass of moves that lowers the objective by less than this share is the round's last.
	quietPass = 0.002

	solveTolerance = 1e-4

	firstStepM, shortestStepM, longestStepM = 4.0, 0.02, 16.0
)

// fixAtCentres estimates the baselines, which have one scatterer a building and do not move it.
func (f *fit) fixAtCentres() error {
	for origin := 1; origin < len(f.scene.origins); origin++ {
		f.add(origin)
	}
	return f.solve(solveTolerance / 10)
}

// grow is the progressive estimation: each round adds ϱ scatterers at the centres of the next
// buildings by size, and then moves them all. The objective falls with every step, however few the
// cells, so it is the held-out error that decides whether the moves stay, and which round is the last.
func grow(v *validated) (*validated, error) {
	var best *validated
	for round, failed := 0, 0; round < maxRounds && failed < failedRounds; round++ {
		firstLap := len(v.whole().sources) < len(v.whole().scene.origins)
		added, err := v.after((*fit).addRound)
		if err != nil {
			return nil, err
		}
		moved, err := added.after((*fit).refine)
		if err != nil {
			return nil, err
		}
		v = added
		if moved.beats(added) {
			v = moved
		}
		whole := v.whole()
		whole.history = append(whole.history, whole.objective())
		failed++
		// A building's first scatterer stays unless it does harm: few cells cannot show the worth of
		// each, and stopping for that leaves shadows dark. A second one must prove itself.
		if best == nil || v.beats(best) || firstLap && !best.beats(v) {
			best, failed = v, 0
		}
	}
	return best, nil
}

// addRound adds ϱ scatterers, and solves for all SRCs.
func (f *fit) addRound() error {
	dominant := len(f.scene.origins) - 1
	for range (dominant + roundsPerLap - 1) / roundsPerLap {
		f.add(1 + (len(f.sources)-1)%dominant)
	}
	f.round++
	return f.solve(solveTolerance)
}

// refine moves one scatterer at a time, and solves for all SRCs after each pass over them.
func (f *fit) refine() error {
	// Many cells make a pass dear, and leave less to gain from it.
	const cellPasses, fewestPasses, mostPasses = 3000, 2, 20
	var trial placement
	for _, s := range f.sources {
		s.stepM = firstStepM
	}
	for range min(max(cellPasses/len(f.cells), fewestPasses), mostPasses) {
		before := f.objective()
		for _, s := range f.sources[1:] {
			if err := f.step(f.round); err != nil {
				return err
			}
			f.descend(s, &trial)
		}
		if err := f.solve(solveTolerance); err != nil {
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
			sum = sum.Add(lasthop.LogGainGradient(p.position, at, exponent).Scale(-2 * (f.residual[l.cell] - share) * share))
		}
	}
	return sum
}
