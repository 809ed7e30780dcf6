package raytrace

import (
	"cmp"
	"math"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/units"
)

// overLandscape corrects for hills and trees the paths that were traced as if the ground were level.
//
// The direct path's strength is worked out anew, over the crests and the roofs at their true altitudes.
// The others run near it, and get its loss by the crests and the trees. All keep their phases.
func (t *Tracer) overLandscape(paths []Path, receiver geo.Point) {
	from, to := t.Terrain.Raise(t.Transmitter), t.Terrain.Raise(receiver)
	crests := t.crests(from, to)
	share, bends := t.deygout(from, to, crests)
	throughTrees := t.woodland(bends)
	common := throughTrees * share
	if t.Terrain.Known() {
		edges := slices.Concat(crests, t.roofEdges(nil, receiver, t.Terrain))
		slices.SortStableFunc(edges, func(a, b geo.Point) int { return cmp.Compare(a.Sub(from).GroundNorm(), b.Sub(from).GroundNorm()) })
		paths[0].Gain *= complex(math.Sqrt(t.overEdges(from, to, edges).Power()/paths[0].Power()), 0)
		// The slope also changes the distance, and the direction in which the rays leave the antenna.
		common *= math.Sqrt(t.overEdges(from, to, nil).Power() / t.overEdges(t.Transmitter, receiver, nil).Power())
	}
	paths[0].Gain *= complex(throughTrees, 0)
	for i := range paths[1:] {
		paths[1+i].Gain *= complex(common, 0)
	}
}

// samples is the number of steps in which to follow a line over a raster.
func samples(lengthM, rasterStepM float64) float64 {
	const finestM, most = 2.5, 1000
	return min(math.Ceil(lengthM/max(rasterStepM, finestM)), most)
}

// crests lists, in order, the points of the ground that act as knife edges between two antennas: those where
// the Fresnel parameter, v ∝ h/√(d₁·d₂) for a height h above the line, has a local maximum. Ground that does not
// rise above the chord between the antennas' feet is no edge: its effect is the reflection that is traced.
func (t *Tracer) crests(from, to geo.Point) (crests []geo.Point) {
	const leastRiseM = 0.1
	steps := samples(to.Sub(from).GroundNorm(), t.Terrain.StepM())
	firstFootM, lastFootM := t.Terrain.At(from), t.Terrain.At(to)
	var last geo.Point
	lastV, rising, aboveChord := math.Inf(-1), false, false
	for step := 1.0; step <= steps; step++ {
		share := step / steps
		at, v := from.Lerp(to, share), math.Inf(-1)
		groundM := t.Terrain.At(at)
		if step < steps {
			v = (groundM - at.Z) / math.Sqrt(share*(1-share))
		}
		if rising && v <= lastV && aboveChord {
			crests = append(crests, last)
		}
		at.Z = groundM
		last, lastV, rising = at, v, v > lastV
		aboveChord = groundM > firstFootM+share*(lastFootM-firstFootM)+leastRiseM
	}
	return crests
}

// woodland is the share of the field that is left after the trees on a path, by ITU-R P.833, section 2.1:
//
//	A = Aₘ·(1 − exp(−d·γ/Aₘ)) dB
//
// for d metres among trees. Aₘ = 1.37·f^0.42 (f in MHz) is its fit to the mixed forest near St Petersburg, and
// γ = 0.19·f^0.7 dB/m (f in GHz) approximates the specific attenuation that was measured there, at 0.1 to 2.1 GHz.
func (t *Tracer) woodland(bends []geo.Point) float64 {
	var depthM float64
	for i, to := range bends[1:] {
		from := bends[i]
		steps := samples(from.Distance(to), t.Trees.StepM()/2)
		for step := 0.5; step < steps; step++ {
			at := from.Lerp(to, step/steps)
			if treeM := t.Trees.At(at); treeM > 0 && at.Z < t.Terrain.At(at)+treeM {
				depthM += from.Distance(to) / steps
			}
		}
	}
	mhz := float64(t.Frequency) / 1e6
	mostDB, perMetreDB := 1.37*math.Pow(mhz, 0.42), 0.19*math.Pow(mhz/1000, 0.7)
	return math.Sqrt(units.DB(-mostDB * (1 - math.Exp(-depthM*perMetreDB/mostDB))).Ratio())
}
