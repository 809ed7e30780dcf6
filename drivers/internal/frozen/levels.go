package frozen

import (
	"cmp"
	"math"
	"slices"

	"cgmap/model/units"
)

const (
	// Of the latest runs of equal levels, minRuns are needed to know the noise, noiseRuns are used
	// for it, and the neighbours that are nearest in level show the resolution.
	keptRuns, minRuns, noiseRuns, neighbours = 256, 12, 64, 16
	// stillNoiseDB is the most noise that is counted on. The rest may be fading, which ends when the
	// vehicle stops. Steps of half a decibel hide this much, so such a meter may repeat for ever.
	stillNoiseDB = 0.05
	// falseAlarm is how improbable a run must be for an instrument that is measuring.
	falseAlarm = 1e-12
)

// levels judges how often a single level may repeat.
type levels struct {
	runs      []run // oldest first
	current   run
	plausible float64 // repeats of the current level
	condemned bool    // the current run is frozen, and so says nothing about the noise
}

type run struct {
	level  units.DBm
	length int64
}

// add returns how many times in a row the level has now repeated, and how many are plausible. The
// instrument's resolution is known to be no finer than step.
func (l *levels) add(level units.DBm, step float64) (repeats int64, plausible float64) {
	if l.current.length == 0 || level != l.current.level {
		if len(l.runs) == 2*keptRuns {
			l.runs = slices.Delete(l.runs, 0, keptRuns)
		}
		if l.current.length > 0 && !l.condemned {
			l.runs = append(l.runs, l.current)
		}
		l.current, l.condemned = run{level: level}, false
	}
	l.current.length++
	if l.current.length == 2 {
		l.plausible = plausibleRepeats(level, l.runs[max(len(l.runs)-keptRuns, 0):], step)
	}
	return l.current.length - 1, l.plausible
}

func plausibleRepeats(level units.DBm, earlier []run, step float64) float64 {
	// The lowest level may be the instrument's floor, which cuts the noise off.
	if len(earlier) < minRuns || !slices.ContainsFunc(earlier, func(r run) bool { return r.level < level }) {
		return math.Inf(1)
	}
	recent := earlier[max(len(earlier)-noiseRuns, 0):]
	var readings int64
	for _, r := range recent {
		readings += r.length
	}
	// The chance of a repeat is that of noise staying within one step, or what was seen if that is
	// more, as from a meter that is read faster than it measures.
	step = max(step, resolution(level, earlier))
	chance := max(math.Erf(step/(2*math.Sqrt2*min(noise(recent), stillNoiseDB))), 1-float64(len(recent))/float64(readings))
	if chance >= 1 {
		return math.Inf(1)
	}
	return math.Log(falseAlarm) / math.Log(chance)
}

// noise is a standard deviation from the median second difference, which ignores trends and jumps.
func noise(runs []run) float64 {
	const medianPerSigma = 1.652 // 0.6745 √6
	bends := make([]float64, len(runs)-2)
	for i := range bends {
		bends[i] = math.Abs(float64(runs[i].level - 2*runs[i+1].level + runs[i+2].level))
	}
	slices.Sort(bends)
	return bends[len(bends)/2] / medianPerSigma
}

// resolution is the least gap between the levels seen near one. It varies in a meter that prints watts.
func resolution(level units.DBm, runs []run) float64 {
	seen := append(make([]units.DBm, 0, len(runs)+1), level)
	for _, r := range runs {
		seen = append(seen, r.level)
	}
	slices.Sort(seen)
	seen = slices.Compact(seen)
	at, _ := slices.BinarySearchFunc(seen, level, cmp.Compare)
	from := max(min(at-neighbours/2, len(seen)-neighbours), 0)
	gap := math.Inf(1)
	for i := from + 1; i < min(from+neighbours, len(seen)); i++ {
		gap = min(gap, float64(seen[i]-seen[i-1]))
	}
	return gap
}
