package terrain

import (
	"math"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/units"
)

// Obstruction is what lies between two antennas.
type Obstruction struct {
	// Diffraction is the loss over the terrain and the Earth's bulge. It is zero without terrain.
	Diffraction units.DB
	// FoliageM is the length of the straight line that is among trees, or under them.
	FoliageM float64
}

// Tracer follows paths over one site. It is not safe for concurrent use.
type Tracer struct {
	terrain, trees ground.Surface
	path           path
}

// NewTracer returns a tracer for vertical polarisation over land. Either surface may be unknown.
func NewTracer(terrain, trees ground.Surface, frequency units.Hertz) *Tracer {
	return &Tracer{terrain: terrain, trees: trees, path: path{ghz: float64(frequency) / 1e9, earthRadiusKm: medianEarthRadiusKm}}
}

// Between traces from one antenna to another, whose Z is above the ground.
func (t *Tracer) Between(from, to geo.Point) (o Obstruction) {
	const shortestStepM, mostSteps = 5, 256
	// A tree whose top is this far below the line still scatters from the Fresnel zone, and heights are rough.
	const crownMarginM = 5
	lengthM := to.Sub(from).GroundNorm()
	steps := int(min(lengthM/max(min(t.terrain.StepM(), t.trees.StepM()), shortestStepM), mostSteps))
	if steps < 2 {
		return o
	}
	from, to = t.terrain.Raise(from), t.terrain.Raise(to)
	p := &t.path
	p.profile, p.txM, p.rxM = p.profile[:0], from.Z, to.Z
	for i := range steps + 1 {
		share := float64(i) / float64(steps)
		at := from.Lerp(to, share)
		groundM := t.terrain.At(at)
		p.profile = append(p.profile, sample{km: share * lengthM / 1000, groundM: groundM})
		if treeM := t.trees.At(at); treeM > 0 && i > 0 {
			const shrubM = 3 // lower growth counts in proportion, which also smooths a wood's edge
			within := min(max(1+(groundM+treeM-at.Z)/crownMarginM, 0), 1) * min(treeM/shrubM, 1)
			o.FoliageM += within * lengthM / float64(steps)
		}
	}
	if t.terrain.Known() {
		if loss := p.diffraction().loss(); !math.IsNaN(float64(loss)) {
			o.Diffraction = loss
		}
	}
	return o
}
