package refine

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/geo"
	"cgmap/model/units"
)

// scoreTest tells what a change δ in the predicted levels would gain in log likelihood: δᵀK⁻¹r − ½δᵀK⁻¹δ.
type scoreTest struct {
	weights []float64   // K⁻¹r
	inverse [][]float64 // K⁻¹
}

func newScoreTest(t *spatialgp.Trial) scoreTest {
	s := scoreTest{weights: t.Precision(t.Residuals)}
	for i := range t.Residuals {
		unit := make([]float64, len(t.Residuals))
		unit[i] = 1
		s.inverse = append(s.inverse, t.Precision(unit))
	}
	return s
}

// terms gives δᵀK⁻¹r and δᵀK⁻¹δ. It skips the second where the first shows that nothing is gained.
func (s scoreTest) terms(change []float64) (pull, information float64) {
	if pull = floats.Dot(change, s.weights); pull <= 0 {
		return 0, 1
	}
	for i, c := range change {
		if c != 0 {
			information += c * floats.Dot(s.inverse[i], change)
		}
	}
	return pull, information
}

// lattice covers the sample's cells with about so many points.
func (r *Refiner) lattice(grid geo.Grid, count float64) (points []geo.Point, stepM float64) {
	low, high := geo.Point{X: math.Inf(1), Y: math.Inf(1)}, geo.Point{}
	for _, o := range r.Sample {
		at := grid.Centre(o.Cell)
		low, high = geo.Point{X: min(low.X, at.X), Y: min(low.Y, at.Y)}, geo.Point{X: max(high.X, at.X), Y: max(high.Y, at.Y)}
	}
	stepM = max(math.Sqrt((high.X-low.X)*(high.Y-low.Y)/count), (high.X-low.X+high.Y-low.Y)/count, grid.CellM)
	for y := low.Y; y <= high.Y; y += stepM {
		for x := low.X; x <= high.X; x += stepM {
			points = append(points, geo.Point{X: x, Y: y})
		}
	}
	return points, stepM
}

// obstacle is an octagonal building that the footprints lack.
type obstacle struct {
	centre  geo.Point
	radiusM float64
}

// foundObstacle is the likeliest obstacle, and one like it for each variant.
type foundObstacle struct {
	obstacle
	others [variants]obstacle
}

func (o obstacle) blocks(a, b geo.Point) bool {
	dx, dy, x, y := b.X-a.X, b.Y-a.Y, o.centre.X-a.X, o.centre.Y-a.Y
	along := min(max((x*dx+y*dy)/(dx*dx+dy*dy+1e-9), 0), 1)
	x, y = x-along*dx, y-along*dy
	return x*x+y*y < o.radiusM*o.radiusM
}

// legs are the first and the last straight stretch of the path that brings a cell most of its power.
func legs(fit *Fit, cell geo.Cell) [4]geo.Point {
	grid, hops := fit.Site.Grid, fit.Lit.Scatterers
	c, at := fit.Lit.At(grid.Index(cell)), grid.Centre(cell)
	switch {
	case c.Shaded.Float() < 0.5:
		return [4]geo.Point{hops[0], at, at, at}
	case fit.ByRays:
		last := hops[slices.MaxFunc(c.Feeds[:], func(a, b illumination.Feed) int { return cmp.Compare(a.Share(), b.Share()) }).Scatterer()]
		return [4]geo.Point{hops[0], last, last, at}
	}
	return [4]geo.Point{hops[0], hops[c.FirstHop], hops[c.PathFeed.Scatterer()], at}
}

// obstacles proposes those that would cut the paths to cells that are weaker than predicted.
func (r *Refiner) obstacles(fit *Fit) (proposals []Geometry) {
	const cost, most, lossDB, lossDeviationDB = 14, 3, 9, 5
	const temperature = 2
	type candidate struct {
		obstacle
		gain float64
	}
	grid, test, set := fit.Site.Grid, newScoreTest(fit.Trial), fit.Site.Buildings()
	paths, change := make([][4]geo.Point, len(r.Sample)), make([]float64, len(r.Sample))
	for i, o := range r.Sample {
		paths[i] = legs(fit, o.Cell)
	}
	visited := map[geo.Cell]bool{}
	for _, o := range r.Cells {
		visited[o.Cell] = true
	}
	var candidates []candidate
	points, stepM := r.lattice(grid, 2500)
	// That no vehicle came to a place speaks a little for its being built on.
	density := float64(len(r.Sample)) / (float64(len(points)) * stepM * stepM)
	for _, centre := range points {
		for _, radiusM := range []float64{6, 10, 15} {
			o := obstacle{centre, radiusM}
			if set.Indoors(centre) || o.blocks(paths[0][0], paths[0][0]) || o.holdsAny(grid, visited) {
				break
			}
			for i, p := range paths {
				if change[i] = 0; o.blocks(p[0], p[1]) {
					change[i] = -1
				} else if o.blocks(p[2], p[3]) {
					change[i] = -0.6 // another way is seldom far
				}
			}
			// The evidence for a loss with a normal prior.
			pull, information := test.terms(change)
			left, spread := pull-lossDB*information, 1+information*lossDeviationDB*lossDeviationDB
			if gain := (lossDB*(pull+left) + left*left*lossDeviationDB*lossDeviationDB/spread - math.Log(spread)) / 2; pull > 0 && gain > leastGain {
				candidates = append(candidates, candidate{o, gain + density*math.Pi*radiusM*radiusM/2})
			}
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.gain, a.gain) })
	for _, c := range candidates {
		taken := func(g Geometry) bool { return g.obstacles[len(fit.obstacles)].centre.Distance(c.centre) < c.radiusM }
		if len(proposals) == most || slices.ContainsFunc(proposals, taken) {
			continue
		}
		// Its variants are drawn from the candidates that overlap it.
		alike := slices.DeleteFunc(slices.Clone(candidates), func(o candidate) bool {
			return o.centre.Distance(c.centre) > o.radiusM+c.radiusM
		})
		found, weights := foundObstacle{obstacle: c.obstacle}, make([]float64, len(alike))
		for i, o := range alike {
			weights[i] = o.gain / temperature
		}
		for v := range found.others {
			found.others[v] = alike[quantile(weights, stratum(v, len(fit.obstacles)))].obstacle
		}
		proposals = append(proposals, fit.withObstacle(found, cost))
	}
	return proposals
}

// holdsAny reports whether the vehicle has been where the obstacle would stand.
func (o obstacle) holdsAny(grid geo.Grid, visited map[geo.Cell]bool) bool {
	reach := int(o.radiusM/grid.CellM) + 1
	centre := geo.Cell{Col: int(o.centre.X / grid.CellM), Row: int(o.centre.Y / grid.CellM)}
	for i := range (2*reach + 1) * (2*reach + 1) {
		c := geo.Cell{Col: centre.Col + i%(2*reach+1) - reach, Row: centre.Row + i/(2*reach+1) - reach}
		if at := grid.Centre(c); o.blocks(at, at) && visited[c] {
			return true
		}
	}
	return false
}

func (g *Geometry) footprintOf(o obstacle) buildings.Footprint {
	const corners = 8
	var ring []geo.Point
	for i := range corners {
		east, north := math.Sincos(2 * math.Pi * (float64(i) + 0.5) / corners)
		ring = append(ring, o.centre.Add(geo.Point{X: east, Y: north}.Scale(o.radiusM)))
	}
	return footprint(g.Site.Grid.Frame, [][]geo.Point{ring}, meanHeight(g.Site.Footprints), true)
}

func (g Geometry) withObstacle(o foundObstacle, cost float64) Geometry {
	g.Site.Footprints, g.obstacles = append(slices.Clip(g.Site.Footprints), g.footprintOf(o.obstacle)), append(slices.Clip(g.obstacles), o)
	g.cost += cost
	return g
}

// scatterers proposes a virtual scatterer in view of cells that are stronger than predicted, and then
// moves it while that explains more.
func (r *Refiner) scatterers(fit *Fit) []Geometry {
	const cost, heightM = 20, 6
	grid, test, set, from := fit.Site.Grid, newScoreTest(fit.Trial), fit.Site.Buildings(), fit.Lit.Scatterers[0]
	// The predicted power of each shaded cell, relative to the transmitter's at 1 m.
	var shaded []int
	power, change := make([]float64, len(r.Sample)), make([]float64, len(r.Sample))
	for i, o := range r.Sample {
		c, offset := fit.Lit.At(grid.Index(o.Cell)), fit.Lit.Offset(grid.Centre(o.Cell))
		gain := c.Path
		if fit.ByRays {
			gain = c.Rays
		}
		if c.Shaded.Float() > 0.5 {
			shaded = append(shaded, i)
			power[i] = (units.DB(gain.DB()) + illumination.Pattern(fit.Site.Transmitter.Antenna, offset)).Ratio() / (offset.Dot(offset) + 1)
		}
	}
	var best illumination.Source
	bestGain := float64(cost)
	score := func(at geo.Point) (most float64) {
		at.Z = heightM
		if set.Indoors(at) || !set.Clear(from, at) {
			return 0
		}
		seen := slices.DeleteFunc(slices.Clone(shaded), func(i int) bool { return !set.Clear(at, grid.Centre(r.Sample[i].Cell)) })
		clear(change)
		for _, crossSectionM2 := range []float64{3, 30, 300} {
			s := illumination.Source{At: at, SRC: crossSectionM2 / (4 * math.Pi * (at.Sub(from).Dot(at.Sub(from)) + 1))}
			for _, i := range seen {
				change[i] = float64(units.FromRatio(1 + s.Gain(grid.Centre(r.Sample[i].Cell).Distance(at))/power[i]))
			}
			pull, information := test.terms(change)
			if most = max(most, pull-information/2); most > bestGain {
				best, bestGain = s, most
			}
		}
		return most
	}
	points, stepM := r.lattice(grid, 400)
	for _, at := range points {
		score(at)
	}
	if best.SRC == 0 {
		return nil
	}
	climb(peak{best.At, bestGain}, stepM/2, stepM/8, score)
	g := fit.Geometry
	g.Scatterers, g.cost = append(slices.Clip(g.Scatterers), best), g.cost+cost
	return []Geometry{g}
}
