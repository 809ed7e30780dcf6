package locate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/cholesky"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

// Sightlines judges a geometry by the straight lines from the transmitter to some measured cells,
// hundreds of times faster than a tracing. A cell in sight has nearly the level of free space, and one
// out of sight a lower and far less certain one. It is not safe for concurrent use.
type Sightlines struct {
	Set *buildings.Set
	// HeightsM are the buildings'. They may be changed at any time.
	HeightsM []float64
	// Crowding is how many of the cells there are for each that errs on its own, at least 1.
	Crowding float64
	// MayBeSector makes a search also try a sector antenna at every place.
	MayBeSector bool

	terrain ground.Surface
	antenna *site.Antenna
	cellM   float64
	cells   []geo.Point
	values  []float64

	from      geo.Point // on the ground, with Z an altitude
	lines     []line
	crossings []buildings.Crossing
	factor    cholesky.Factor
	// coefficients are those of the last regression.
	coefficients [sightColumns]float64
}

// line is the profile from the transmitter to one cell.
type line struct {
	to    geo.Point // from the transmitter's foot
	step  int       // the nearest of the azimuths
	edges []edge
	// For the last height tried: the regression's columns, and the level less the antenna's pattern.
	columns [sightColumns]float64
	value   float64
}

// edge is a wall, or a point of the terrain.
type edge struct {
	share, footM float64 // of the way, and the ground's height there above the transmitter's foot
	building     int     // -1 for the terrain
	entering     bool
}

// The columns of the regression. The three after the distance are zero in sight.
const (
	sightLevel = iota
	sightDistance
	sightBlocked
	sightDepth // the logarithm of the length within the obstacles
	sightTurn  // the logarithm of the angle over them
	// These are used only for a sector of unknown azimuth: its pattern, and that one's change with the azimuth.
	sightPattern
	sightAim
	sightColumns
)

// NewSightlines takes up to so many of the cells that were heard. The site need have no transmitter.
func NewSightlines(s site.Site, cells []radiomap.Observation, count int) *Sightlines {
	g := &Sightlines{Set: s.Buildings(), terrain: s.Terrain.In(s.Grid.Frame), cellM: s.Grid.CellM}
	if s.Transmitter != nil {
		g.antenna = s.Transmitter.Antenna
	}
	for _, b := range g.Set.Buildings {
		g.HeightsM = append(g.HeightsM, b.HeightM)
	}
	for _, o := range Sample(s.Grid, heard(cells), count) {
		g.cells, g.values = append(g.cells, s.Grid.Centre(o.Cell)), append(g.values, float64(o.Power))
	}
	floats.AddConst(-floats.Max(g.values), g.values)
	g.lines = make([]line, len(g.cells))
	const shadowM = 15 // the distance over which cells err alike
	for _, a := range g.cells {
		for _, b := range g.cells {
			g.Crowding += max(1-a.Distance(b)/(2*shadowM), 0) / float64(len(g.cells))
		}
	}
	return g
}

// Len is the number of cells in use.
func (g *Sightlines) Len() int { return len(g.cells) }

// Indoors counts the cells that are in a building, if the footprints are shifted.
func (g *Sightlines) Indoors(shift geo.Point) (count int) {
	for _, at := range g.cells {
		if g.Set.Indoors(at.Sub(shift)) {
			count++
		}
	}
	return count
}

// Aim draws the lines from a place, with the footprints shifted. They serve every height there.
func (g *Sightlines) Aim(from, shift geo.Point) {
	const terrainSteps = 12
	g.from = geo.Point{X: from.X, Y: from.Y, Z: g.terrain.At(from)}
	for i, to := range g.cells {
		l := &g.lines[i]
		l.to, l.edges = g.terrain.Raise(to).Sub(g.from), l.edges[:0]
		l.step = (int(math.Round(l.to.Azimuth()*azimuths/(2*math.Pi))) + azimuths) % azimuths
		footM := func(share float64) float64 { return g.terrain.At(from.Lerp(to, share)) - g.from.Z }
		g.crossings = g.Set.Crossings(g.crossings, from.Sub(shift), to.Sub(shift))
		for _, c := range g.crossings {
			l.edges = append(l.edges, edge{c.T, footM(c.T), g.Set.Walls[c.Wall].Building, c.Entering})
		}
		for step := 1; step < terrainSteps && g.terrain.Known(); step++ {
			l.edges = append(l.edges, edge{share: float64(step) / terrainSteps, footM: footM(float64(step) / terrainSteps), building: -1})
		}
	}
}

// Crossed counts the lines that cross each building.
func (g *Sightlines) Crossed() []int {
	counts := make([]int, len(g.HeightsM))
	for _, l := range g.lines {
		for _, e := range l.edges {
			if e.building >= 0 && !e.entering {
				counts[e.building]++
			}
		}
	}
	return counts
}

func (g *Sightlines) describe(l *line, heightM float64) {
	offset := l.to.Sub(geo.Point{Z: heightM})
	groundM := offset.GroundNorm() + 1e-3
	// The steepest slopes to an obstacle from both ends give Bullington's one equivalent edge.
	var up, down, within, entered float64
	for _, e := range l.edges {
		aboveM := e.footM - heightM - e.share*offset.Z
		if e.building >= 0 {
			aboveM += g.HeightsM[e.building]
		}
		if aboveM > 0 {
			up, down = max(up, aboveM/(e.share*groundM)), max(down, aboveM/((1-e.share)*groundM))
		}
		switch {
		case e.building < 0:
		case e.entering:
			entered = e.share
		case aboveM > 0:
			within += e.share - entered
		}
	}
	l.columns = [sightColumns]float64{sightLevel: 1, sightDistance: -5 / math.Ln10 * math.Log(offset.Dot(offset)+g.cellM*g.cellM/6)}
	if up > 0 {
		const depthM, turnRad = 5, 0.05 // where each begins to tell
		l.columns[sightBlocked], l.columns[sightDepth] = 1, math.Log1p(within*groundM/depthM)
		l.columns[sightTurn] = math.Log1p((min(up, 1) + min(down, 1)) / turnRad)
	}
}
