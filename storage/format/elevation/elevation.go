// Package elevation reads a site's ground from users' files: its terrain, its trees, and what a surface model shows of both.
package elevation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/site"
	"cgmap/storage/format/footprints"
	"cgmap/storage/format/internal/rasterfile"
)

// The sections of the settings, which messages name.
const terrainKey, surfaceKey, vegetationKey = "terrain", "surface", "vegetation"

// File names a file of heights. All but the path may be left out.
type File struct {
	Path string
	// CRS is an EPSG code or well-known text. It overrules the file, as HeightUnit does.
	CRS        string
	HeightUnit footprints.HeightUnit
	// These are for polygons, as in footprints.Options.
	HeightProperty, Layer string
	DefaultHeightM        float64
}

func (f File) unitM() float64 {
	return map[footprints.HeightUnit]float64{footprints.Metres: 1, footprints.Feet: rasterfile.MetresInFoot}[f.HeightUnit]
}

// Report says what a file gave, and what may be wrong with it.
type Report struct {
	Summary  string
	Warnings []string
}

func (r *Report) warn(format string, values ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, values...))
}

// AddTerrain gives a site the ground's altitude, under its area and along the paths into it.
func AddTerrain(ctx context.Context, place site.Site, f File) (site.Site, Report, error) {
	r, err := open(f, terrainKey, place.Grid)
	if err != nil {
		return place, Report{}, err
	}
	defer r.Close()
	return r.asTerrain(ctx, place)
}

func (r *raster) asTerrain(ctx context.Context, place site.Site) (site.Site, Report, error) {
	g := place.Grid
	l := newLattice(g, r.trim(extent(place, transmitterReachM), g), r.stepM(g))
	if err := r.resample(ctx, l); err != nil {
		return place, Report{}, err
	}
	report, err := r.judge(l, place)
	if err != nil {
		return place, Report{}, err
	}
	if share := l.voidShare(paths(place)); share > 0.02 {
		report.warn("the %s lacks %s of the way from the area to the transmitters: hills there are missed, and a mast there stands at the altitude of the nearest ground that is known",
			r.key, percent(share))
	}
	l.fill()
	if place.Terrain, err = l.raster(); err != nil {
		return place, Report{}, err
	}
	low, high := span(place.Terrain, g)
	report.Summary = fmt.Sprintf("%s from %.0f to %.0f m in the area, %s", r.key, low, high, r.detail(l))
	if low == high {
		report.warn("the %s is %g m everywhere in the area: check that this is not the file's mark for a void", r.key, low)
	}
	return place, report, nil
}

// judge says how well altitudes that have been read cover the area.
func (r *raster) judge(l *lattice, place site.Site) (report Report, err error) {
	if r.tooHigh > r.read/2 {
		return report, fmt.Errorf("%s: most of its values are above %g m, so they are not altitudes in metres: for feet set %s.height_unit to ft", r.path, r.highestM, r.key)
	}
	switch share := l.voidShare(spread(place.Grid)); {
	case share == 1:
		return report, r.elsewhere()
	case share > 0 && r.key == surfaceKey:
		report.warn("the surface has no value in %s of the area, which is taken to be open ground", percent(share))
	case share > 0:
		report.warn("the %s has no value in %s of the area, which is filled in from the ground around: "+
			"if the area crosses the file's edge, join the tiles with: gdalwarp TILE1 TILE2 OUT.tif", r.key, percent(share))
	}
	return report, nil
}

// paths samples the ways from the area's edge to the transmitters outside it.
func paths(place site.Site) (points []geo.Point) {
	const samples = 50
	area := areaOf(place.Grid)
	for _, p := range transmitters(place, transmitterReachM) {
		for i := 0; i < samples && !area.holds(p); i++ {
			points = append(points, p.Lerp(area.nearest(p), float64(i)/samples))
		}
	}
	return points
}

func (r *raster) detail(l *lattice) string {
	text := fmt.Sprintf("every %.3g m from pixels of %.3g m", l.stepM, r.pixelM)
	if math.Abs(r.unitM/rasterfile.MetresInFoot-1) < 1e-3 {
		text += ", read as feet"
	}
	if r.Assumed != "" {
		text += "; " + r.Assumed
	}
	return text
}

// span is the range of a raster's values in the area.
func span(r *ground.Raster, g geo.Grid) (low, high float64) {
	surface := r.In(g.Frame)
	var values []float64
	for _, p := range spread(g) {
		values = append(values, surface.At(p))
	}
	return slices.Min(values), slices.Max(values)
}

func percent(share float64) string {
	if share < 0.01 {
		return "under 1 %"
	}
	return fmt.Sprintf("%.0f %%", 100*share)
}
