package paper

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/geo"
)

// With few cells there are more SRCs than equations: plain least squares would fit exactly wherever
// the scatterers stood. So a sector's SRC is a part that all the source's sectors share plus a part
// of its own, neither negative, and the objective is
//
//	ζ = (Σ residual² + sharedRidge·Σ shared² + ownRidge·Σ own²) / cells.
//
// The shared part is the cheaper, so a scatterer is drawn to where an even response explains most.
// A building's shared parts are summed before squaring, or splitting a scatterer in two would pay.
const (
	sharedRidge = 0.01
	ownRidge    = 0.03
)

// source is the transmitter or a virtual scatterer.
type source struct {
	placement
	stepM float64   // the length of its next move
	src   []float64 // its SRC in every sector, once fitted; nil if it carries no power
}

// placement is a source's part of the least-squares problem at one position.
type placement struct {
	origin   int
	position geo.Point
	links    []link
	lobes    []lobe
	shared   float64
}

// link joins a source to a measured cell that it sees.
type link struct {
	cell, lobe int32
	weight     float64 // the share of the cell's power that one unit of SRC brings
}

// lobe is a sector that holds at least one measured cell.
type lobe struct {
	sector int
	own    float64
	// The normal equation of this sector alone is energy·SRC = target.
	energy, target float64
}

// place sets p up for a silent source at a position, reusing p's storage.
func (f *fit) place(p *placement, origin int, position geo.Point) {
	*p = placement{origin: origin, position: position, links: p.links[:0], lobes: p.lobes[:0]}
	lobeOf := slices.Repeat([]int32{-1}, f.sectors.Len())
	for _, i := range f.seen[origin] {
		c := &f.cells[i]
		sector := f.sectors.Of(c.at.Sub(position))
		if lobeOf[sector] < 0 {
			lobeOf[sector] = int32(len(p.lobes))
			p.lobes = append(p.lobes, lobe{sector: sector})
		}
		l := link{cell: int32(i), lobe: lobeOf[sector], weight: f.scales[origin] * f.scene.gain(position, c.at) / c.milliWatt}
		p.lobes[l.lobe].energy += l.weight * l.weight
		p.links = append(p.links, l)
	}
}

// share is how much of the linked cell's measured power the source brings.
func (p *placement) share(l link) float64 { return l.weight * (p.shared + p.lobes[l.lobe].own) }

func (p *placement) ownPenalty() float64 {
	sum := 0.0
	for _, l := range p.lobes {
		sum += ownRidge * l.own * l.own
	}
	return sum
}

// withdraw takes a source's power out of the residuals, and deposit puts it back.
func (f *fit) withdraw(p *placement) {
	f.shared[p.origin] -= p.shared
	for _, l := range p.links {
		f.residual[l.cell] += p.share(l)
	}
}

func (f *fit) deposit(p *placement) {
	f.shared[p.origin] += p.shared
	for _, l := range p.links {
		f.residual[l.cell] -= p.share(l)
	}
}

// solveAlone gives a withdrawn source the best SRCs for the others' as they are, and returns by
// how much depositing it would lower the objective's sum.
func (f *fit) solveAlone(p *placement) (benefit float64) {
	for i := range p.lobes {
		p.lobes[i].target = 0
	}
	for _, l := range p.links {
		p.lobes[l.lobe].target += l.weight * f.residual[l.cell]
	}
	p.shared = 0
	if !f.independent {
		p.shared = bestShared(p.lobes, f.shared[p.origin])
	}
	for i := range p.lobes {
		l := &p.lobes[i]
		l.own = max(0, (l.target-p.shared*l.energy)/(l.energy+ownRidge))
		src := p.shared + l.own
		benefit += src * (2*l.target - src*l.energy)
	}
	return benefit - p.ownPenalty() - sharedRidge*p.shared*(p.shared+2*f.shared[p.origin])
}

// bestShared minimises over the shared part, with each sector's own part at its best. The
// derivative is convex and piecewise linear, so Newton's method ends after one step a piece.
func bestShared(lobes []lobe, siblings float64) float64 {
	shared := 0.0
	for range len(lobes) + 2 {
		pull, stiffness := -sharedRidge*siblings, sharedRidge
		for _, l := range lobes {
			taken := 1.0
			if l.target > shared*l.energy { // the sector's own part takes up the rest
				taken = ownRidge / (l.energy + ownRidge)
			}
			pull += taken * l.target
			stiffness += taken * l.energy
		}
		next := max(0, pull/stiffness)
		if next == shared {
			break
		}
		shared = next
	}
	return shared
}

// sweep is one pass of block coordinate descent over all SRCs. It never raises the objective.
func (f *fit) sweep() {
	for _, s := range f.sources {
		f.withdraw(&s.placement)
		f.solveAlone(&s.placement)
		f.deposit(&s.placement)
	}
	for i := range f.cells {
		if c := &f.cells[i]; c.upperBound {
			unused := f.residual[i] + c.slack
			c.slack = max(0, unused)
			f.residual[i] = unused - c.slack
		}
	}
}

// solve finds the non-negative least-squares SRCs at the present positions. The problem is convex,
// and each cell meets few of its unknowns, so sweeps from the last answer beat a dense solve.
func (f *fit) solve(tolerance float64) error {
	const maxSweeps = 500
	for range maxSweeps {
		if err := f.step(f.round); err != nil {
			return err
		}
		before := f.objective()
		if f.sweep(); before-f.objective() <= tolerance*before {
			break
		}
	}
	return nil
}

// objective is the paper's ζ, with the ridge.
func (f *fit) objective() float64 {
	sum := floats.Dot(f.residual, f.residual) + sharedRidge*floats.Dot(f.shared, f.shared)
	for _, s := range f.sources {
		sum += s.ownPenalty()
	}
	return sum / float64(len(f.cells))
}
