package elevation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/site"
	"cgmap/storage/format/footprints"
	"cgmap/storage/format/internal/rasterfile"
)

const (
	// defaultTreeHeightM is for woods without a height: that of "trees/forest" in ITU-R P.1812, table 2.
	defaultTreeHeightM = 15
	// tallestTreeM is below the codes for water and ice in global maps of the canopy.
	tallestTreeM = 100
	// shortestTreeM tells trees from grass and from a model's noise.
	shortestTreeM = 2
)

// AddVegetation gives a site the height of its trees, from a raster of heights above ground, from
// polygons, or from the woods of OpenStreetMap.
func AddVegetation(ctx context.Context, place site.Site, f File) (site.Site, Report, error) {
	var l *lattice
	var report Report
	r, err := open(f, vegetationKey, place.Grid)
	switch {
	case errors.Is(err, rasterfile.ErrUnknownFormat):
		l, report, err = readWoods(ctx, place, f)
	case err == nil:
		defer r.Close()
		l, report, err = r.canopy(ctx, place)
	}
	if err != nil {
		return place, Report{}, err
	}
	if place.Vegetation, err = l.trees(); err != nil {
		return place, Report{}, err
	}
	report.Summary = treeCover(place) + ", " + report.Summary
	return place, report, nil
}

func (r *raster) canopy(ctx context.Context, place site.Site) (*lattice, Report, error) {
	g := place.Grid
	r.highestM = tallestTreeM
	stepM := r.stepM(g)
	l := newLattice(g, r.trim(extent(place, clutterReachM), g).grown(stepM), stepM)
	if err := r.resample(ctx, l); err != nil {
		return nil, Report{}, err
	}
	if r.tooHigh > r.read/2 {
		return nil, Report{}, fmt.Errorf("%s: most of its values are above %d m, so they are not the heights of trees above ground: "+
			"a model of altitudes belongs under surface, and feet need vegetation.height_unit", r.path, tallestTreeM)
	}
	report := Report{Summary: r.detail(l)}
	switch share := l.voidShare(spread(g)); {
	case share == 1:
		report.warn("%v", r.elsewhere())
	case share > 0:
		report.warn("the vegetation has no value in %s of the area, which is taken to have no trees", percent(share))
	}
	if r.tooHigh > r.read/100 {
		report.warn("%s of the vegetation's values are above %d m, and were left out: check that they are heights above ground", percent(float64(r.tooHigh)/float64(r.read)), tallestTreeM)
	}
	return l, report, nil
}

func readWoods(ctx context.Context, place site.Site, f File) (*lattice, Report, error) {
	heightM := cmp.Or(f.DefaultHeightM, defaultTreeHeightM)
	found, err := footprints.Load(ctx, f.Path, footprints.Options{
		Woods: true, Area: footprints.Around(place), DefaultHeightM: heightM, HeightProperty: f.HeightProperty, HeightUnit: f.HeightUnit, CRS: f.CRS, Layer: f.Layer,
	})
	if err != nil {
		return nil, Report{}, err
	}
	report := Report{Summary: "from " + found.String(), Warnings: found.Doubts()}
	if found.Incomplete > 0 {
		report.warn("woods with incomplete outlines are left out: make the extract with osmium extract -s smart, or end the Overpass query in \"out geom;\"")
	} else if warning := found.Warning(); warning != "" {
		report.warn("%s", warning)
	}
	const stepM = 4 // a crown's radius
	g, reach := place.Grid, extent(place, clutterReachM)
	wooded := areaOf(g)
	for _, wood := range found.Footprints {
		for _, corner := range wood.Rings[0] {
			wooded = wooded.with(reach.nearest(g.Frame.Local(corner, 0)))
		}
	}
	l := newLattice(g, wooded.grown(2*stepM), stepM)
	for _, wood := range found.Footprints {
		l.within(wood, func(node int) { l.values[node] = max(l.values[node], float32(min(wood.HeightM, tallestTreeM))) })
	}
	return l, report, nil
}

// within visits the nodes that a polygon covers, by the even-odd rule.
func (l *lattice) within(f buildings.Footprint, visit func(node int)) {
	crossings := map[int][]float64{} // by row
	for _, ring := range f.Rings {
		for i, corner := range ring {
			a, b := l.frame.Local(corner, 0).Scale(1/l.stepM), l.frame.Local(ring[(i+1)%len(ring)], 0).Scale(1/l.stepM)
			for row := max(0, math.Ceil(min(a.Y, b.Y))); row < min(max(a.Y, b.Y), float64(l.rows)); row++ {
				crossings[int(row)] = append(crossings[int(row)], a.X+(row-a.Y)*(b.X-a.X)/(b.Y-a.Y))
			}
		}
	}
	for row, cols := range crossings {
		slices.Sort(cols)
		for ; len(cols) >= 2; cols = cols[2:] {
			for col := max(0, math.Ceil(cols[0])); col < min(cols[1], float64(l.cols)); col++ {
				visit(row*l.cols + int(col))
			}
		}
	}
}

// trees has none in the voids, and none along its edge, whose values a raster keeps up for ever.
func (l *lattice) trees() (*ground.Raster, error) {
	for node, v := range l.values {
		if col, row := node%l.cols, node/l.cols; !(v > 0) || col == 0 || row == 0 || col == l.cols-1 || row == l.rows-1 {
			l.values[node] = 0
		}
	}
	return l.raster()
}

func treeCover(place site.Site) string {
	trees, points := place.Vegetation.In(place.Grid.Frame), spread(place.Grid)
	all := len(points)
	wooded := slices.DeleteFunc(points, func(p geo.Point) bool { return trees.At(p) < shortestTreeM })
	if len(wooded) == 0 {
		return "no trees in the area"
	}
	_, tallest := span(place.Vegetation, place.Grid)
	return fmt.Sprintf("trees up to %.0f m on %s of the area", tallest, percent(float64(len(wooded))/float64(all)))
}
