package elevation

import (
	"context"
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/ground"
	"cgmap/model/site"
	"cgmap/model/units"
)

const (
	// coarsestRoofStepM is the longest step at which houses can be told apart.
	coarsestRoofStepM = 6
	// widestObjectM is the width of the widest building that can be told from a hill.
	widestObjectM = 100
	// bankM is how far a street may lie above the lowest ground near it, as on a quay.
	bankM = 4.5
)

// AddSurface takes from a surface model what the site still lacks: its terrain, and its buildings or
// their heights. A model too coarse for buildings gives its terrain, or else its vegetation.
func AddSurface(ctx context.Context, place site.Site, f File) (site.Site, Report, error) {
	r, err := open(f, surfaceKey, place.Grid)
	if err != nil {
		return place, Report{}, err
	}
	defer r.Close()
	g := place.Grid
	l := newLattice(g, r.trim(toTransmitters(place, areaOf(g), clutterReachM), g), r.stepM(g))
	coarse := max(l.stepM, r.pixelM) > coarsestRoofStepM
	if coarse && place.Terrain == nil {
		place, report, err := r.asTerrain(ctx, place)
		report.Summary += "; too coarse for buildings, so it stands in for the terrain"
		return place, report, err
	}
	if err := r.resample(ctx, l); err != nil {
		return place, Report{}, err
	}
	report, err := r.judge(l, place)
	if err != nil {
		return place, Report{}, err
	}
	report.Summary = "surface " + r.detail(l)
	var objects *lattice
	if place.Terrain != nil {
		objects = l.above(place.Terrain, &report)
	} else if objects, place.Terrain, err = l.split(); place.Terrain != nil {
		report.Summary += "; its lowest parts stand in for the terrain"
	}
	switch {
	case err != nil:
	case coarse && place.Vegetation == nil:
		for _, f := range place.Footprints {
			objects.within(f, func(node int) { objects.values[node] = 0 })
		}
		report.Summary += "; too coarse for buildings, so all that stands on the terrain is taken for trees"
		place.Vegetation, err = objects.trees()
	case coarse:
		report.warn("the surface is not used: it is too coarse for buildings, and the terrain and the vegetation are given")
	case len(place.Footprints) > 0:
		place.Footprints = objects.measure(place.Footprints, &report)
	default:
		objects.clear(place.Vegetation)
		place.Footprints = objects.roofs()
		report.Summary += "; " + units.Inflect(len(place.Footprints), "roof stands in for a building", "roofs stand in for buildings")
		if place.Vegetation == nil {
			report.warn("with no vegetation set, the surface's trees are taken for buildings, and cells under them for indoors")
		}
	}
	return place, report, err
}

// above is the height of a surface over the terrain, and zero in its voids.
func (l *lattice) above(terrain *ground.Raster, report *Report) *lattice {
	objects, floor := l.blank(), terrain.In(l.grid.Frame)
	for node, v := range l.values {
		objects.values[node] = v - float32(floor.At(l.point(node)))
	}
	const toleranceM, few, some = 2, 0.05, 0.2
	switch low := quantile(objects.values, few); {
	case math.Abs(float64(low)) <= toleranceM:
	case low < 0 && quantile(l.values, few) == 0 && quantile(l.values, some) < toleranceM:
		copy(objects.values, l.values)
		report.Summary += "; it is 0 m on open ground, so it is read as heights above the terrain"
	default:
		report.warn("the surface's lowest parts lie %+.0f m from the terrain, as with another datum or a coarser model, so heights are taken above those parts", low)
		objects.subtractGround()
	}
	for node, v := range objects.values {
		if !(v > 0) {
			objects.values[node] = 0
		}
	}
	return objects
}

// split parts a surface into what stands on the ground, and the terrain, which is nil if it is all at 0 m.
func (l *lattice) split() (objects *lattice, terrain *ground.Raster, err error) {
	const most, flatM = 0.95, 1
	floor := l.subtractGround()
	if quantile(floor.values, most) < flatM && quantile(floor.values, 1-most) > -flatM {
		return l, nil, nil
	}
	terrain, err = floor.raster()
	return l, terrain, err
}

// subtractGround finds the ground by a morphological opening, which takes away whatever is narrower
// than its window and leaves slopes as they are. It leaves zero in the voids, and for what is as low as a bank.
func (l *lattice) subtractGround() (floor *lattice) {
	floor = l.blank()
	copy(floor.values, l.values)
	floor.fill()
	reach := int(widestObjectM / 2 / l.stepM)
	// A level border keeps the window from cutting into a slope at the edge.
	wide := lattice{cols: l.cols + 2*reach, rows: l.rows + 2*reach}
	for node := range wide.cols * wide.rows {
		col, row := min(max(node%wide.cols-reach, 0), l.cols-1), min(max(node/wide.cols-reach, 0), l.rows-1)
		wide.values = append(wide.values, floor.values[row*l.cols+col])
	}
	for _, pick := range []func([]float32) float32{slices.Min[[]float32], slices.Max[[]float32]} {
		wide.filter(wide.rows, wide.cols, wide.cols, 1, reach, pick)
		wide.filter(wide.cols, 1, wide.rows, wide.cols, reach, pick)
	}
	for node, v := range l.values {
		floor.values[node] = wide.values[(node/l.cols+reach)*wide.cols+node%l.cols+reach]
		if l.values[node] = v - floor.values[node]; !(l.values[node] >= bankM) {
			l.values[node] = 0
		}
	}
	return floor
}

// filter replaces each value with a pick of those within reach of it along its line, which is a row or a column.
func (l *lattice) filter(lines, lineStride, length, stride, reach int, pick func([]float32) float32) {
	line := make([]float32, length)
	for n := range lines {
		for i := range line {
			line[i] = l.values[n*lineStride+i*stride]
		}
		for i := range line {
			l.values[n*lineStride+i*stride] = pick(line[max(0, i-reach):min(length, i+reach+1)])
		}
	}
}

// quantile leaves out the voids. It is zero if there is nothing else.
func quantile(values []float32, share float64) float32 {
	known := slices.DeleteFunc(slices.Clone(values), isVoid)
	if len(known) == 0 {
		return 0
	}
	slices.Sort(known)
	return known[int(share*float64(len(known)-1))]
}

// clear takes away the objects that trees account for.
func (l *lattice) clear(vegetation *ground.Raster) {
	const toleranceM = 3
	trees := vegetation.In(l.grid.Frame)
	for node, v := range l.values {
		// Towards a wood's edge the raster falls to zero, so a share of the height is enough.
		if treeM := trees.At(l.point(node)); treeM >= shortestTreeM/2 && float64(v) <= 2*treeM+toleranceM {
			l.values[node] = 0
		}
	}
}

// measure gives each footprint without a height the median of the objects on it.
func (l *lattice) measure(given []buildings.Footprint, report *Report) []buildings.Footprint {
	footprints, measured := slices.Clone(given), 0
	for i, f := range footprints {
		if f.HeightKnown {
			continue
		}
		var heights []float32
		l.within(f, func(node int) { heights = append(heights, l.values[node]) })
		if heightM := quantile(heights, 0.5); heightM >= lowestRoofM {
			footprints[i].HeightM, footprints[i].HeightKnown = roundHeight(heightM), true
			measured++
		}
	}
	report.Summary += "; it gave heights to " + units.Count(measured, "building")
	return footprints
}

func roundHeight(m float32) float64 { return math.Round(float64(m)*10) / 10 }
