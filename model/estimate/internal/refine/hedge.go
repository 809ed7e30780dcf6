package refine

import (
	"context"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/site"
)

// variants is how many draws stand for what the measurements leave open of the buildings.
const variants = 6

// hedge replaces the one guess at each obstacle and unknown height by several, since a sharp shadow
// in the wrong place costs more than a blurred one.
func (r *Refiner) hedge(ctx context.Context, fit *Fit) (*Fit, error) {
	if r.Trials < variants {
		return fit, nil
	}
	g, draws, allowance := fit.Geometry, r.drawHeights(fit), 1.0
	if len(g.obstacles) > 0 {
		allowance = 1.3 // an obstacle was chosen to suit these very cells, which flatters it
		if draws == nil {
			draws = slices.Repeat([][]buildings.Footprint{g.Site.Footprints}, variants)
		}
	}
	if draws == nil {
		return fit, nil
	}
	for v, footprints := range draws {
		s := g.Site
		s.Footprints = slices.Clone(footprints[:len(g.stated.Footprints)])
		for i, o := range g.obstacles {
			if v != i%variants { // each is absent from one
				s.Footprints = append(s.Footprints, g.footprintOf(o.others[v]))
			}
		}
		g.Variants = append(g.Variants, s)
	}
	return r.blendUnlessWorse(ctx, fit, g, allowance)
}

// hedgePosition does the same for a position that was found, where the reflections decide the map.
func (r *Refiner) hedgePosition(ctx context.Context, fit *Fit) (*Fit, error) {
	const offsetM, allowance = 2.5, 1.3 // the position, too, was chosen to suit these cells
	if !fit.ByRays {
		return fit, nil
	}
	g := fit.Geometry
	g.Variants = []site.Site{g.Site}
	for _, step := range compass(offsetM) {
		g.Variants = append(g.Variants, g.movedTo(g.transmitter().Add(step), 0).Site)
	}
	return r.blendUnlessWorse(ctx, fit, g, allowance)
}

// blendUnlessWorse takes a geometry with variants, unless its held-out squared error is over so many times the fit's.
func (r *Refiner) blendUnlessWorse(ctx context.Context, fit *Fit, g Geometry, allowance float64) (*Fit, error) {
	hedged, err := r.Try(ctx, g)
	if err != nil || hedged.Trial.HeldOutMSE > allowance*fit.Trial.HeldOutMSE {
		return fit, err
	}
	return hedged, nil
}
