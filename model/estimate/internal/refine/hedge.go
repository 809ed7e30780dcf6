package refine

import (
	"context"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/spatialgp"
)

// variants is how many draws stand for what the measurements leave open of the buildings.
const variants = 6

// hedge replaces the one guess at each obstacle and unknown height by several, since a sharp shadow
// in the wrong place costs more than a blurred one.
func (r *Refiner) hedge(ctx context.Context, fit *Fit) (*Fit, error) {
	if r.Trials < variants {
		return fit, nil
	}
	// An obstacle was chosen to suit these very cells, so its variants may fall this far short of it.
	allowance := 0.0
	g := fit.Geometry
	g.Variants = r.drawHeights(fit)
	if len(g.obstacles) == 0 && g.Variants == nil {
		return fit, nil
	}
	if g.Variants == nil {
		g.Variants = slices.Repeat([][]buildings.Footprint{g.Site.Footprints}, variants)
	}
	for v, footprints := range g.Variants {
		g.Variants[v] = slices.Clone(footprints[:len(g.stated.Footprints)])
		for _, o := range g.obstacles {
			if stratum(v, 100+int(o.centre.X)) < spatialgp.Knob("present", 1) {
				g.Variants[v] = append(g.Variants[v], g.footprintOf(o.others[v]))
			}
			allowance += spatialgp.Knob("allow", 1000) / variants
		}
	}
	hedged, err := r.Try(ctx, g)
	if err != nil || hedged.Score() < fit.Score()-allowance-spatialgp.Knob("hallow", 0) {
		return fit, err
	}
	return hedged, nil
}
