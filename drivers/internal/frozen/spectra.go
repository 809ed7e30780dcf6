package frozen

import (
	"math"

	"cgmap/model/units"
)

const (
	maxRows = 1 << 16
	// Noise turns from rising to falling, or back, at two bins in three, and a signal's shape hardly
	// ever. Turns beyond shapeTurns a bin count as noise, and enoughTurns of them take about 24 bins.
	shapeTurns, enoughTurns = 1.0 / 3, 8
)

// spectra finds rows that repeat exactly although they show noise. A smooth spectrum may repeat: a
// strong, steady signal has one, and so has a simulator.
type spectra struct {
	rows   map[units.Hertz]row // by their lowest frequency
	frozen bool
	// step is the least difference seen between bins, or zero. A sum of bins moves in finer steps,
	// but holds still whenever they do.
	step float64

	last   units.DBm
	rising bool
	turns  float64 // in the latest rows, all of which were repeats
}

type row struct {
	digest uint64
	peak   units.DBm
}

func (s *spectra) add(low units.Hertz, bins []units.DBm) {
	const fnvOffset, fnvPrime = 14695981039346656037, 1099511628211
	now := row{digest: fnvOffset, peak: units.DBm(math.Inf(-1))}
	for _, level := range bins {
		bits := math.Float64bits(float64(level))
		now.digest = (now.digest ^ bits ^ bits>>32) * fnvPrime
		if level > now.peak {
			now.peak = level
		}
		s.follow(level)
	}
	before, known := s.rows[low]
	if known {
		s.noteStep(now.peak - before.peak)
	}
	if !known || before.digest != now.digest {
		s.turns, s.frozen = 0, false
	}
	if s.rows == nil || len(s.rows) == maxRows {
		s.rows = map[units.Hertz]row{}
	}
	s.rows[low] = now
}

func (s *spectra) follow(level units.DBm) {
	if rising := level > s.last; (rising || level < s.last) && rising != s.rising {
		s.rising = rising
		s.turns++
	}
	s.noteStep(level - s.last)
	s.last, s.turns = level, max(s.turns-shapeTurns, 0)
	s.frozen = s.frozen || s.turns >= enoughTurns
}

func (s *spectra) noteStep(difference units.DBm) {
	if step := math.Abs(float64(difference)); step > 0 && (s.step == 0 || step < s.step) {
		s.step = step
	}
}
