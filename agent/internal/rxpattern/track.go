// Package rxpattern learns the antenna pattern of a vehicle or airframe from its own survey.
//
// The pattern is a gain in dB over θ, the transmitter's bearing from the course over ground:
//
//	g(θ, ε) = cos ε · Σₖ (aₖ cos kθ + bₖ sin kθ),  k = 1, 2,
//
// where the elevation ε fades it out beneath the transmitter. It is fitted only to the differences
// between passes through one place on different courses. Elsewhere θ is a function of position, and
// a street canyon or the transmitter's own pattern could not be told from the vehicle's.
package rxpattern

import (
	"math"

	"cgmap/model/geo"
	"cgmap/model/units"
)

const (
	// A course is measured over at least shortestStretchM, which is more than a parked receiver
	// usually wanders. Beyond longestStretchM the log has a gap, and the course is unknown.
	shortestStretchM, longestStretchM = 5, 60
	courseBins                        = 36
)

// Track sums up one receiver's readings of one transmitter by cell and course. The zero value is empty.
type Track struct {
	passes []pass
	index  map[passKey]int

	// The current stretch began at start, and its readings wait for its course.
	start   geo.Point
	started bool
	waiting []pass
}

type passKey struct {
	cell geo.Cell
	bin  int
}

// pass is the readings in one cell on one course. Its sums are weighted by ground covered.
type pass struct {
	cell     geo.Cell
	weight   float64
	position geo.Point
	course   geo.Point // of unit vectors; zero where the course is unknown
	power    float64   // mW
	atFloor  bool      // some reading is only an upper bound
}

func (p *pass) add(o pass, scale float64) {
	p.weight += scale * o.weight
	p.position, p.course = p.position.Add(o.position.Scale(scale)), p.course.Add(o.course.Scale(scale))
	p.power += scale * o.power
	p.atFloor = p.atFloor || o.atFloor
}

func (p *pass) at() geo.Point { return p.position.Scale(1 / p.weight) }

func (p *pass) level() float64 { return float64(units.MilliWatt(p.power / p.weight).DBm()) }

// Add takes the next reading in time.
func (t *Track) Add(cell geo.Cell, at geo.Point, power units.DBm, atFloor bool) {
	if !t.started {
		t.start, t.started, t.index = at, true, map[passKey]int{}
	}
	i := 0
	for i < len(t.waiting) && t.waiting[i].cell != cell {
		i++
	}
	if i == len(t.waiting) {
		t.waiting = append(t.waiting, pass{cell: cell})
	}
	t.waiting[i].add(pass{weight: 1, position: at, power: float64(power.MilliWatt()), atFloor: atFloor}, 1)
	if step := at.Sub(t.start); step.GroundNorm() >= shortestStretchM {
		t.endStretch(step)
		t.start = at
	}
}

// endStretch shares the stretch's length among its readings, and files them under its course.
func (t *Track) endStretch(step geo.Point) {
	lengthM, readings := step.GroundNorm(), 0.0
	course := geo.Point{X: step.X / lengthM, Y: step.Y / lengthM}
	bin := (int(math.Round(step.Azimuth()/(2*math.Pi)*courseBins)) + courseBins) % courseBins
	if lengthM > longestStretchM {
		course, bin, lengthM = geo.Point{}, -1, shortestStretchM
	}
	for _, w := range t.waiting {
		readings += w.weight
	}
	for _, w := range t.waiting {
		key := passKey{w.cell, bin}
		if _, ok := t.index[key]; !ok {
			t.index[key] = len(t.passes)
			t.passes = append(t.passes, pass{cell: w.cell})
		}
		w.course = course.Scale(w.weight)
		t.passes[t.index[key]].add(w, lengthM/readings)
	}
	t.waiting = t.waiting[:0]
}

// Gains is, for each cell, how much the pattern raised the mean power there: Σ wP / Σ (wP / g).
func (t *Track) Gains(pattern Pattern) map[geo.Cell]units.DB {
	type sums struct{ with, without float64 }
	cells := map[geo.Cell]sums{}
	for _, p := range t.passes {
		s := cells[p.cell]
		cells[p.cell] = sums{s.with + p.power, s.without + p.power/pattern.gain(p).Ratio()}
	}
	gains := make(map[geo.Cell]units.DB, len(cells))
	for cell, s := range cells {
		gains[cell] = units.FromRatio(s.with / s.without)
	}
	return gains
}
