package locate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/cholesky"
	"cgmap/model/estimate/internal/illumination"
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

	terrain ground.Surface
	antenna *site.Antenna
	cellM   float64
	cells   []geo.Point
	values  []float64

	from      geo.Point // on the ground, with Z an altitude
	lines     []line
	crossings []buildings.Crossing
	factor    cholesky.Factor
}

// line is the profile from the transmitter to one cell.
type line struct {
	to    geo.Point // from the transmitter's foot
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

// The columns: all but the first two are zero in sight.
const (
	sightLevel = iota
	sightDistance
	sightBlocked
	sightDepth // the logarithm of the length within the obstacles
	sightTurn  // the logarithm of the angle over them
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

// regime holds the priors of one kind of site.
type regime struct {
	means, deviations [sightColumns]float64
	// These are the scales of Student's t for the error in sight and out of it.
	seenDB, hiddenDB float64
}

// The first is a cluttered street, and the second smooth, bare walls. They are round figures from the public simulated scenes.
var regimes = [...]regime{
	{[...]float64{0, 2.4, -2, -3.5, 0}, [...]float64{100, 0.3, 3, 1.5, 1}, 0.8, 3},
	{[...]float64{0, 2.1, -3, -2, -3}, [...]float64{100, 0.3, 4, 2, 2}, 2, 6},
}

// LogLikelihood is that of the levels for a transmitter at this height above the place aimed from.
func (g *Sightlines) LogLikelihood(heightM float64) float64 {
	for i := range g.lines {
		l := &g.lines[i]
		g.describe(l, heightM)
		l.value = g.values[i] - float64(illumination.Pattern(g.antenna, l.to.Sub(geo.Point{Z: heightM})))
	}
	return max(g.regress(&regimes[0]), g.regress(&regimes[1]))
}

// regress fits the coefficients by iteratively reweighted least squares, and gives Laplace's approximation to the log evidence.
func (g *Sightlines) regress(r *regime) (logEvidence float64) {
	const iterations, freedom = 3, 4
	coefficients := r.means
	squaredMiss := func(l *line) (z2, variance float64) {
		variance = r.seenDB * r.seenDB
		if l.columns[sightBlocked] > 0 {
			variance = r.hiddenDB * r.hiddenDB
		}
		miss := l.value
		for k, c := range coefficients {
			miss -= c * l.columns[k]
		}
		return miss * miss / variance, variance
	}
	for iteration := range iterations {
		var normal [sightColumns][sightColumns]float64
		var pull [sightColumns]float64
		for k, deviation := range r.deviations {
			normal[k][k], pull[k] = 1/(deviation*deviation), r.means[k]/(deviation*deviation)
		}
		for i := range g.lines {
			l := &g.lines[i]
			z2, variance := squaredMiss(l)
			weight := (freedom + 1) / (freedom + z2) / variance
			if iteration == 0 { // the level is not yet known
				weight = 1 / (variance + r.hiddenDB*r.hiddenDB/4)
			}
			for k, x := range l.columns {
				pull[k] += weight * x * l.value
				for m := range k + 1 {
					normal[k][m] += weight * x * l.columns[m]
				}
			}
		}
		g.factor.Compute(sightColumns, func(k, m int) float64 { return normal[k][m] })
		coefficients = pull
		g.factor.Solve(coefficients[:])
	}
	for k, c := range coefficients {
		z := (c - r.means[k]) / r.deviations[k]
		logEvidence -= z*z/2 + math.Log(r.deviations[k])
	}
	for i := range g.lines {
		z2, variance := squaredMiss(&g.lines[i])
		tail := 1 + z2/freedom
		logEvidence -= math.Log(variance*tail*tail*tail*tail*tail) / 2 // the power is freedom + 1
	}
	return logEvidence - g.factor.LogDet()/2
}

// evaluate sums over the heights at which an antenna could stand.
func (g *Sightlines) evaluate(p *Patch) {
	const aboveRoofM, impossible = 2, -1e6
	temperature := 1.2 * g.Crowding
	heightsM := []float64{1.5, 8, 16, 24, 35}
	roofM := 0.0
	if holder, found := g.Set.At(p.At); found {
		roofM = g.HeightsM[holder]
		heightsM = append(heightsM, roofM+aboveRoofM)
	}
	g.Aim(p.At, geo.Point{})
	logs := make([]float64, len(heightsM))
	for h, heightM := range heightsM {
		logs[h] = impossible
		if heightM >= roofM {
			logs[h] = g.LogLikelihood(heightM) / temperature
		}
	}
	p.logLikelihood, p.At.Z = floats.LogSumExp(logs), heightsM[floats.MaxIdx(logs)]
}

// Advantage is the log likelihood by which the best position by sight beats the best by distance alone, with any spread.
func (g *Sightlines) Advantage(bySight, byLevels *Posterior) float64 {
	at := func(p geo.Point) float64 {
		g.Aim(p, geo.Point{})
		return g.LogLikelihood(p.Z)
	}
	seen, blind := at(bySight.Patches[0].At), math.Inf(-1)
	for _, p := range byLevels.Draw(8) {
		at(p.At)
		for i := range g.lines {
			clear(g.lines[i].columns[sightBlocked:])
		}
		for _, scaleDB := range []float64{1.5, 2.5, 4, 6, 9} {
			blind = max(blind, g.regress(&regime{[...]float64{0, 3, 0, 0, 0}, [...]float64{100, 1, 1, 1, 1}, scaleDB, scaleDB}))
		}
	}
	return seen - blind
}
