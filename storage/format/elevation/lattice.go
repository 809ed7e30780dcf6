package elevation

import (
	"math"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/site"
)

const (
	// marginM reaches the ground under the buildings around an area.
	marginM = 300
	// searchM is the margin where a transmitter's position is yet to be found.
	searchM = 2000
	// How far the terrain stretches towards a site's transmitter, and towards each of a network's,
	// whose list may be a whole country's. Trees are read as far as buildings are.
	transmitterReachM, networkReachM, clutterReachM = 100_000, 15_000, 2000
	// finestStepM is finer than any path is sampled.
	finestStepM = 2
)

// box is a rectangle in a grid's frame.
type box struct{ min, max geo.Point }

func areaOf(g geo.Grid) box { return box{max: geo.Point{X: g.WidthM(), Y: g.LengthM()}} }

func (b box) grown(byM float64) box {
	by := geo.Point{X: byM, Y: byM}
	return box{b.min.Sub(by), b.max.Add(by)}
}

func (b box) with(p geo.Point) box {
	return box{geo.Point{X: min(b.min.X, p.X), Y: min(b.min.Y, p.Y)}, geo.Point{X: max(b.max.X, p.X), Y: max(b.max.Y, p.Y)}}
}

// nearest is the point of the box that is nearest to p.
func (b box) nearest(p geo.Point) geo.Point {
	return geo.Point{X: min(max(p.X, b.min.X), b.max.X), Y: min(max(p.Y, b.min.Y), b.max.Y)}
}

func (b box) holds(p geo.Point) bool { return b.nearest(p) == p }

// transmitters are the known positions whose paths are followed, no further than reachM from the area.
func transmitters(s site.Site, reachM float64) (positions []geo.Point) {
	area, frame := areaOf(s.Grid), s.Grid.Frame
	if s.Transmitter != nil {
		return []geo.Point{area.grown(reachM).nearest(frame.Local(s.Transmitter.Position, 0))}
	}
	if s.Network != nil {
		for _, l := range s.Network.Listed {
			if l.Position != nil && area.grown(min(reachM, networkReachM)).holds(frame.Local(*l.Position, 0)) {
				positions = append(positions, frame.Local(*l.Position, 0))
			}
		}
	}
	return positions
}

// extent holds the area and the paths into it.
func extent(s site.Site, reachM float64) box {
	b := areaOf(s.Grid)
	if s.Transmitter == nil {
		b = b.grown(searchM - marginM)
	}
	return toTransmitters(s, b, reachM)
}

func toTransmitters(s site.Site, b box, reachM float64) box {
	for _, p := range transmitters(s, reachM) {
		b = b.with(p)
	}
	return b.grown(marginM)
}

// lattice is a raster in the making, whose voids are NaN.
type lattice struct {
	grid       geo.Grid
	frame      geo.Frame
	stepM      float64
	cols, rows int
	values     []float32
}

// newLattice covers a box with the shortest step, from about wantedM up, that needs no more than
// ground.MaxNodes. Where that allows, the step is a multiple or a fraction of the cells' size, so that
// nodes fall on their centres.
func newLattice(g geo.Grid, b box, wantedM float64) *lattice {
	const rounding, spareNodes = 0.25, 4
	size := b.max.Sub(b.min)
	tooMany := func(stepM float64) bool {
		return (size.X/stepM+spareNodes)*(size.Y/stepM+spareNodes) > ground.MaxNodes
	}
	parts, cells := math.Max(1, math.Floor(g.CellM/wantedM+rounding)), math.Max(1, math.Floor(wantedM/g.CellM+rounding))
	for parts > 1 && tooMany(g.CellM/parts) {
		parts--
	}
	for tooMany(g.CellM * cells / parts) {
		cells += 0.125
	}
	l := &lattice{grid: g, stepM: g.CellM * cells / parts}
	// The lattice has a frame of its own, with a slightly different scale: align it at the area's middle.
	middle := g.Centre(geo.Cell{Col: g.Cols / 2, Row: g.Rows / 2})
	south := g.Frame.LatLon(geo.Point{X: b.min.X, Y: b.min.Y})
	toMiddle := geo.NewFrame(south).Local(g.Frame.LatLon(middle), 0)
	back := geo.Point{X: -math.Ceil(toMiddle.X/l.stepM) * l.stepM, Y: -math.Ceil(toMiddle.Y/l.stepM) * l.stepM}
	corner := geo.NewFrame(south).LatLon(toMiddle.Add(back))
	const stepsPerDeg = 1e8 // so that rigs with different processors agree
	l.frame = geo.NewFrame(geo.LatLon{Lat: math.Round(corner.Lat*stepsPerDeg) / stepsPerDeg, Lon: math.Round(corner.Lon*stepsPerDeg) / stepsPerDeg})
	far := l.frame.Local(g.Frame.LatLon(b.max), 0)
	l.rows = max(2, int(math.Ceil(far.Y/l.stepM))+1)
	l.cols = max(2, min(int(math.Ceil(far.X/l.stepM))+1, ground.MaxNodes/l.rows))
	l.values = make([]float32, l.cols*l.rows)
	return l
}

// blank is a lattice of zeros with the same nodes.
func (l *lattice) blank() *lattice {
	other := *l
	other.values = make([]float32, len(l.values))
	return &other
}

// position takes fractional nodes.
func (l *lattice) position(col, row float64) geo.LatLon {
	return l.frame.LatLon(geo.Point{X: col * l.stepM, Y: row * l.stepM})
}

// point is a node in the grid's frame.
func (l *lattice) point(node int) geo.Point {
	return l.grid.Frame.Local(l.position(float64(node%l.cols), float64(node/l.cols)), 0)
}

// node is the one nearest to a point in the grid's frame. It reports false beyond the lattice.
func (l *lattice) node(p geo.Point) (int, bool) {
	own := l.frame.Local(l.grid.Frame.LatLon(p), 0)
	col, row := math.Round(own.X/l.stepM), math.Round(own.Y/l.stepM)
	return int(row)*l.cols + int(col), col >= 0 && row >= 0 && col < float64(l.cols) && row < float64(l.rows)
}

func isVoid(v float32) bool { return v != v }

// voidShare is the share of the points that have no value.
func (l *lattice) voidShare(points []geo.Point) float64 {
	voids := 0
	for _, p := range points {
		if node, within := l.node(p); !within || isVoid(l.values[node]) {
			voids++
		}
	}
	return float64(voids) / float64(max(1, len(points)))
}

// spread is an even sample of a grid's area.
func spread(g geo.Grid) (points []geo.Point) {
	const most = 300
	cols, rows := min(most, 2*g.Cols), min(most, 2*g.Rows)
	for i := range cols * rows {
		points = append(points, geo.Point{X: (float64(i%cols) + 0.5) / float64(cols) * g.WidthM(), Y: (float64(i/cols) + 0.5) / float64(rows) * g.LengthM()})
	}
	return points
}

// raster rounds as the store does, so that a rig and all its readers have the same values. No void may be left.
func (l *lattice) raster() (*ground.Raster, error) {
	for i, v := range l.values {
		l.values[i] = float32(math.Round(float64(v)*ground.StepsPerM) / ground.StepsPerM)
	}
	return ground.NewRaster(l.frame.Origin(), l.stepM, l.cols, l.rows, l.values)
}
