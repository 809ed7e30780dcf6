package paper

import (
	"math"
	"slices"

	"cgmap/model/estimate/internal/lasthop"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// fit is the model's parameters for one set of measured cells.
type fit struct {
	scene       *scene
	sectors     lasthop.Sectors
	independent bool                  // a source's sectors share nothing
	step        func(round int) error // reports progress, and fails once cancelled

	cells []measured
	// residual is (measured − modelled) / measured for each cell, so that weak cells count too.
	residual []float64
	floor    float64 // the weakest measured power, and the least that is predicted

	seen    [][]int   // by origin: which of the cells it sees
	scales  []float64 // by origin: the unit of its SRCs, in mW at one metre
	shared  []float64 // by origin: the sum of its sources' shared parts
	sources []*source // the transmitter, then the virtual scatterers
	round   int       // how many rounds have added scatterers
	history []float64 // the objective after each round
}

type measured struct {
	at         geo.Point
	milliWatt  float64
	upperBound bool
	// slack is the share of an upper bound that the model leaves unused, at no cost.
	slack float64
}

// newFit starts with the transmitter alone, and silent.
func newFit(sc *scene, sectors lasthop.Sectors, cells []radiomap.Observation) *fit {
	f := &fit{scene: sc, sectors: sectors, floor: math.Inf(1), seen: make([][]int, len(sc.origins))}
	f.shared = make([]float64, len(sc.origins))
	for i, o := range cells {
		power := float64(o.Power.MilliWatt())
		f.cells = append(f.cells, measured{at: sc.grid.Centre(o.Cell), milliWatt: power, upperBound: o.UpperBound})
		f.residual = append(f.residual, 1)
		f.floor = min(f.floor, power)
		for n := range sc.origins {
			if sc.origins[n].sees(sc.grid.Index(o.Cell)) {
				f.seen[n] = append(f.seen[n], i)
			}
		}
	}
	f.chooseScales()
	f.add(transmitter)
	return f
}

// clone copies all that a step changes, and drops the completed SRCs, which a step outdates.
func (f *fit) clone() *fit {
	c := *f
	c.cells, c.residual, c.shared, c.history = slices.Clone(f.cells), slices.Clone(f.residual), slices.Clone(f.shared), slices.Clone(f.history)
	c.sources = make([]*source, len(f.sources))
	for i, s := range f.sources {
		own := source{placement: s.placement}
		own.links, own.lobes = slices.Clone(s.links), slices.Clone(s.lobes)
		c.sources[i] = &own
	}
	return &c
}

// chooseScales gives each origin the SRC that would, on a geometric average, explain the cells
// that it sees. The ridge is in these units, so the fit needs no transmit power or calibration.
func (f *fit) chooseScales() {
	// Where the transmitter is in sight, scattering is taken to bring about this share of the power.
	const scatteredShare = 0.1
	origins := f.scene.origins
	scattered, totalGain := make([]float64, len(f.cells)), make([]float64, len(f.cells))
	for i, c := range f.cells {
		scattered[i] = c.milliWatt
	}
	f.scales = make([]float64, len(origins))
	direct := func(i int) float64 {
		return f.cells[i].milliWatt / f.scene.gain(origins[transmitter].centre, f.cells[i].at)
	}
	var level geometricMean
	for _, i := range f.seen[transmitter] {
		level.add(direct(i), 1)
		scattered[i] *= scatteredShare
	}
	f.scales[transmitter] = level.value()
	if len(f.seen[transmitter]) == 0 {
		for i := range f.cells {
			f.scales[transmitter] = max(f.scales[transmitter], direct(i))
		}
	}
	for n := 1; n < len(origins); n++ {
		for _, i := range f.seen[n] {
			totalGain[i] += f.scene.gain(origins[n].centre, f.cells[i].at)
		}
	}
	for n := 1; n < len(origins); n++ {
		var level geometricMean
		for _, i := range f.seen[n] {
			level.add(scattered[i]/totalGain[i], f.scene.gain(origins[n].centre, f.cells[i].at)/totalGain[i])
		}
		f.scales[n] = level.value()
	}
}

type geometricMean struct{ sum, weight float64 }

func (g *geometricMean) add(value, weight float64) {
	g.sum += weight * math.Log(value)
	g.weight += weight
}

// value is zero for no values.
func (g *geometricMean) value() float64 {
	if g.weight == 0 {
		return 0
	}
	return math.Exp(g.sum / g.weight)
}

// add puts a silent source at an origin's centre, which leaves the objective as it is.
func (f *fit) add(origin int) {
	s := &source{}
	f.place(&s.placement, origin, f.scene.origins[origin].centre)
	f.sources = append(f.sources, s)
}

// predict is the model's sum at a cell. It needs completeSectors.
func (f *fit) predict(index int) units.DBm {
	at, sum := f.scene.grid.Centre(f.scene.grid.Cell(index)), 0.0
	for _, s := range f.sources {
		if s.src != nil && f.scene.origins[s.origin].sees(index) {
			sum += f.scene.gain(s.position, at) * s.src[f.sectors.Of(at.Sub(s.position))]
		}
	}
	return units.MilliWatt(max(sum, f.floor)).DBm()
}
