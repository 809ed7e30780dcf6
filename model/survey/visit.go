package survey

import (
	"math"

	"cgmap/model/geo"
	"cgmap/model/units"
)

// Ground covered is judged from the shape of the track alone, never from speed. The length of the
// track would not do: a parked receiver wanders by metres a minute. So a step counts only as far
// as it widens the box around the current visit, and only while the track is going somewhere.
const (
	// maxPatchM splits large cells, so that two lanes through one cell both count.
	maxPatchM = 10
	// leaveM is how far from a visit the track must go to end it: further than GNSS wanders.
	leaveM = 12
	// wanderM is the new ground that a track must cover after wandering before it counts again.
	wanderM = 1.5
)

// patch is a cell, or a square part of a large one.
type patch struct {
	cell     geo.Cell
	col, row int
	sideM    float64
}

func patchAt(grid geo.Grid, cell geo.Cell, p geo.Point) patch {
	sideM := grid.CellM / math.Ceil(grid.CellM/maxPatchM)
	return patch{cell: cell, col: int(p.X / sideM), row: int(p.Y / sideM), sideM: sideM}
}

// visit is one stay in a patch, short trips over its edge included.
type visit struct {
	patch     patch
	low, high geo.Point // the box around its samples
	spanM     float64   // the box's diagonal
	look      look
}

// extend takes in a sample at p, reached by a step of stepM, and returns the new ground in that
// step. All of the step that starts a visit is new.
func (v *visit) extend(p geo.Point, stepM float64) float64 {
	if v.look.samples == 0 {
		v.low, v.high = p, p
		return stepM
	}
	v.low = geo.Point{X: min(v.low.X, p.X), Y: min(v.low.Y, p.Y)}
	v.high = geo.Point{X: max(v.high.X, p.X), Y: max(v.high.Y, p.Y)}
	before := v.spanM
	v.spanM = v.high.Sub(v.low).GroundNorm()
	return v.spanM - before
}

func (v *visit) near(p geo.Point) bool {
	return p.X > v.low.X-leaveM && p.X < v.high.X+leaveM && p.Y > v.low.Y-leaveM && p.Y < v.high.Y+leaveM
}

// look is a run of readings within about half a wavelength. They see the same fading, so they weigh
// equally among themselves, and together as much as the ground that they cover.
type look struct {
	samples    int64
	coveredM   float64
	sum, floor units.MilliWatt
}

func (l *look) add(power units.MilliWatt, atFloor bool, coveredM float64) {
	l.samples++
	l.coveredM += coveredM
	l.sum += power
	if atFloor {
		l.floor += power
	}
}

func (l look) stats(minWeightM float64) Stats {
	return Stats{
		Samples: l.samples, Looks: 1, WeightM: max(l.coveredM, minWeightM),
		Mean: l.sum / units.MilliWatt(l.samples), FloorShare: float64(l.floor / l.sum),
	}
}

// odometer tells travel from wandering.
type odometer struct {
	last    geo.Point
	started bool
	// wanderingM is the statistic S of covered. It is zero while the track is going somewhere.
	wanderingM float64
}

// moveTo returns the length of the step to p, seen from above.
func (o *odometer) moveTo(p geo.Point) (stepM float64) {
	if o.started {
		stepM = p.Sub(o.last).GroundNorm()
	}
	o.last, o.started = p, true
	return stepM
}

// covered returns the ground covered by a step of which newM is new ground: newM, or nothing while
// the track wanders. Wandering is detected by a cumulative sum (CUSUM) of old ground less new,
//
//	S ← max(0, S + (step − new) − new),
//
// which rises with steps that are less than half new, and falls with the others. It may not rise
// beyond wanderM plus the step, so that a long stop delays the counting no more than a short one.
func (o *odometer) covered(stepM, newM float64) float64 {
	ceilingM := max(o.wanderingM, wanderM+stepM)
	o.wanderingM = max(0, min(o.wanderingM+stepM-2*newM, ceilingM))
	if o.wanderingM > 0 {
		return 0
	}
	return newM
}
