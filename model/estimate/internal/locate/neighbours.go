package locate

import (
	"math"
	"slices"

	"cgmap/model/geo"
)

// Share returns the posterior that allows for the transmitter's standing on one site with some others.
// The prior's density becomes 1/A + Σ w·pⱼ(x), for the area A that a site has to itself and the others' densities pⱼ.
func (p *Posterior) Share(others []Neighbour) *Posterior {
	if len(others) == 0 {
		return p
	}
	const areaM2 = 700 * 700 // set on the public measured networks
	patches := slices.Clone(p.Patches)
	for i := range patches {
		patch, density := &patches[i], 0.0
		for _, other := range others {
			density += other.density(patch)
		}
		gain := 1 + patch.Sector*areaM2*density
		patch.logMass += math.Log(gain)
		patch.Sector *= (1 + areaM2*density) / gain
	}
	return newPosterior(p.prior, patches)
}

// Neighbour is what another transmitter of the network shows of where the sites are.
type Neighbour struct {
	draws   []Patch
	spreadM float64
}

// Neighbour summarises the posterior for the others.
func (p *Posterior) Neighbour() Neighbour {
	const draws = 16
	return Neighbour{p.Draw(draws), p.RadiusM / 4}
}

// Known is a neighbour of known position. Its direction is a level unit vector, or zero if it has none.
func Known(at, facing geo.Point) Neighbour {
	return Neighbour{draws: []Patch{{At: at, Sector: max(facing.Norm(), sectorShare), Facing: facing}}}
}

// density is that of the neighbour's being a sector on a patch, and facing another way than the patch's.
func (n Neighbour) density(at *Patch) (perM2 float64) {
	// The antennas of one site stand up to this far apart.
	const siteM = 8
	variance := n.spreadM*n.spreadM + siteM*siteM + at.SideM*at.SideM/12
	for _, d := range n.draws {
		gapM := d.At.Sub(at.At).GroundNorm()
		perM2 += d.Sector * (1 - d.Facing.Dot(at.Facing)) * math.Exp(-gapM*gapM/(2*variance))
	}
	return perM2 / (2 * math.Pi * variance * float64(max(len(n.draws), 1)))
}
