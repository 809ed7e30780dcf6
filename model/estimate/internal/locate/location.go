package locate

import (
	"cmp"
	"math"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

// Location describes the posterior to users.
func (p *Posterior) Location() *radiomap.Location {
	// An azimuth is given for a likely sector, if it is known to better than this.
	const likely, widestDeg, leastDeg = 0.5, 110, 180 / azimuths
	l := &radiomap.Location{Position: p.Centre, RadiusM: p.RadiusM, Region: p.region()}
	var facing geo.Point
	for _, patch := range p.Patches {
		l.Sector, facing = l.Sector+patch.Probability*patch.Sector, facing.Add(patch.Facing.Scale(patch.Probability*patch.Sector))
	}
	if l.Sector < likely {
		return l
	}
	// A wrapped normal distribution whose mean vector has the length R has the variance −2·ln R.
	const degrees, deviations = 180 / math.Pi, 1.645
	if errorDeg := deviations * degrees * math.Sqrt(-2*math.Log(min(facing.Norm()/l.Sector, 1))); errorDeg < widestDeg {
		l.AzimuthDeg, l.AzimuthErrorDeg = math.Mod(facing.Azimuth()*degrees+360, 360), math.Hypot(errorDeg, leastDeg)
	}
	return l
}

// region coarsens the quadtree: from its largest patches down, it keeps quartering the most probable.
func (p *Posterior) region() (region []radiomap.Patch) {
	const negligible = 0.01 / radiomap.MaxPatches
	type square struct {
		radiomap.Patch
		parts []Patch
	}
	rootM := p.prior.rootM
	group := func(patches []Patch, sideM float64) (squares []square) {
		index := map[[2]float64]int{}
		for _, patch := range patches {
			offset := patch.At.Sub(p.prior.centre).Add(geo.Point{X: rootM / 2, Y: rootM / 2})
			key := [2]float64{math.Floor(offset.X / sideM), math.Floor(offset.Y / sideM)}
			if _, found := index[key]; !found {
				centre := p.prior.centre.Add(geo.Point{X: (key[0]+0.5)*sideM - rootM/2, Y: (key[1]+0.5)*sideM - rootM/2})
				index[key], squares = len(squares), append(squares, square{Patch: radiomap.Patch{Centre: centre, SideM: sideM}})
			}
			s := &squares[index[key]]
			s.Probability, s.parts = s.Probability+patch.Probability, append(s.parts, patch)
		}
		return slices.DeleteFunc(squares, func(s square) bool { return s.Probability < negligible })
	}
	squares := group(p.Patches, rootM)
	for len(squares)+3 <= radiomap.MaxPatches {
		best := -1
		for i, s := range squares {
			if len(s.parts) > 1 && (best < 0 || s.Probability > squares[best].Probability) {
				best = i
			}
		}
		if best < 0 {
			break
		}
		squares = slices.Replace(squares, best, best+1, group(squares[best].parts, squares[best].SideM/2)...)
	}
	for _, s := range squares {
		region = append(region, s.Patch)
	}
	slices.SortStableFunc(region, func(a, b radiomap.Patch) int {
		return cmp.Compare(b.Probability/(b.SideM*b.SideM), a.Probability/(a.SideM*a.SideM))
	})
	return region[:min(len(region), radiomap.MaxPatches)]
}
