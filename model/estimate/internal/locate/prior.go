package locate

import (
	"math"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// farScaleM is about the range of a macro cell.
const farScaleM = 400

// prior is a bivariate Student's t with two degrees of freedom, about the centroid of the cells weighted
// by their power. A transmitter that was heard in one small patch has a share of a far wider one.
type prior struct {
	centre           geo.Point
	scaleM, farShare float64
	// middle and spreadM are the mean and the deviation of the heard cells' places.
	middle  geo.Point
	spreadM float64
	// faint means that it is too weak everywhere to stand near the route.
	faint bool
	// rootM is the side of the largest patches, of which one has the centre.
	rootM float64
	heard int
}

func newPrior(s site.Site, cells []radiomap.Observation) prior {
	grid, cells := s.Grid, heard(cells)
	mean := func(exponent float64) (centre geo.Point, spreadM float64) {
		var weights, squares float64
		for _, o := range cells {
			at, weight := grid.Centre(o.Cell), math.Pow(units.DB(o.Power-cells[0].Power).Ratio(), exponent)
			at.Z = 0
			centre, squares, weights = centre.Add(at.Scale(weight)), squares+weight*at.Dot(at), weights+weight
		}
		centre = centre.Scale(1 / weights)
		return centre, math.Sqrt(max(squares/weights-centre.Dot(centre), 0))
	}
	// An access point that was heard in a single place stands within about this of it.
	leastM := max(25, grid.CellM)
	centre, strongM := mean(1)
	middle, allM := mean(0)
	// These shares were set on the public measured networks, so that the radius holds as often as it says.
	p := prior{centre: centre, scaleM: math.Hypot(math.Hypot(0.8*strongM, 0.45*allM), leastM/2), middle: middle, spreadM: math.Hypot(allM, leastM), heard: len(cells)}
	const mostFar, leastFar, smallM, few = 0.4, 0.05, 60, 10
	if share := mostFar / (1 + allM*allM/(smallM*smallM)) / (1 + float64(len(cells))/few); share > leastFar {
		p.farShare = share
	}
	const faintDBm, faintShare = -100, 0.9
	p.faint = s.Level != units.Relative && !slices.ContainsFunc(cells, func(o radiomap.Observation) bool { return o.Power > faintDBm })
	if p.faint {
		p.farShare = faintShare
	}
	return p
}

// nearM is half the side of the square that holds the narrow part.
func (p *prior) nearM() float64 { return 4 * p.spreadM }

// logMass is about the log of the probability of a patch.
func (p *prior) logMass(patch *Patch) float64 {
	gapM, area := patch.At.Sub(p.centre).GroundNorm(), patch.SideM*patch.SideM
	density := func(scaleM float64) float64 {
		squared := scaleM*scaleM + area/8 // a large patch may hold the peak, away from its centre
		tail := 1 + gapM*gapM/(2*squared)
		return 1 / (2 * math.Pi * squared * tail * tail)
	}
	return math.Log(area * ((1-p.farShare)*density(p.scaleM) + p.farShare*density(farScaleM)))
}

// lattice cuts the square that is searched into about so many patches.
func (p *prior) lattice(count int) (patches []Patch) {
	across, reachM := int(math.Sqrt(float64(count)))|1, p.nearM()
	if p.farShare > 0 {
		reachM = max(reachM, 3*farScaleM)
	}
	p.rootM = 2 * reachM / float64(across)
	for i := range across * across {
		offset := geo.Point{X: float64(i%across - across/2), Y: float64(i/across - across/2)}
		patches = append(patches, Patch{At: p.centre.Add(offset.Scale(p.rootM)), SideM: p.rootM})
	}
	return patches
}

// Centroid is that of the heard cells, weighted by their power: a first guess at the position.
func Centroid(s site.Site, cells []radiomap.Observation) geo.Point {
	return newPrior(s, cells).centre
}
