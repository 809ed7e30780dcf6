package refine

import (
	"context"
	"slices"

	"cgmap/model/buildings"
)

// variants is how many draws stand for what the measurements leave open of the buildings.
const variants = 6

// hedge replaces the one guess at each obstacle and unknown height by several, since a sharp shadow
// in the wrong place costs more than a blurred one.
func (r *Refiner) hedge(ctx context.Context, fit *Fit) (*Fit, error) {
	if r.Trials < variants {
		return fit, nil
	}
	g, allowance := fit.Geometry, 1.0
	g.Variants = r.drawHeights(fit)
	if len(g.obstacles) > 0 {
		allowance = 1.3 // an obstacle was chosen to suit these very cells, which flatters it
		if g.Variants == nil {
			g.Variants = slices.Repeat([][]buildings.Footprint{g.Site.Footprints}, variants)
		}
	}
	if g.Variants == nil {
		return fit, nil
	}
	for v, footprints := range g.Variants {
		g.Variants[v] = slices.Clone(footprints[:len(g.stated.Footprints)])
		for i, o := range g.obstacles {
			if v != i%variants { // each is absent from one
				g.Variants[v] = append(g.Variants[v], g.footprintOf(o.others[v]))
			}
		}
	}
	hedged, err := r.Try(ctx, g)
	if err != nil || hedged.Trial.HeldOutMSE > allowance*fit.Trial.HeldOutMSE {
		return fit, err
	}
	return hedged, nil
}
