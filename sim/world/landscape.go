package world

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/site"
)

// Landscape describes hills and woods to be laid over a site. The zero value changes nothing.
type Landscape struct {
	// HillsM is the height from the lowest ground to the highest.
	HillsM float64
	// Trees is the share of the ground that woods cover, before the buildings and masts get their clearings.
	Trees float64
}

// valleyM is the altitude of the lowest ground.
const valleyM = 100

// Place returns the site with the landscape's terrain and vegetation, which the seed lays out. What the
// landscape lacks is left as the site has it.
func (l Landscape) Place(s site.Site, seed uint64) (site.Site, error) {
	if !(l.HillsM >= 0 && l.HillsM <= 2000 && l.Trees >= 0 && l.Trees <= 1) {
		return s, errors.New("hills must be 0 to 2000 m high, and the share of trees from 0 to 1")
	}
	nodes := newNodes(s.Grid)
	var err error
	if l.HillsM > 0 {
		if s.Terrain, err = nodes.raster(l.hills(nodes, seed)); err != nil {
			return s, err
		}
	}
	if l.Trees > 0 {
		s.Vegetation, err = nodes.raster(l.woods(s, nodes, seed))
	}
	return s, err
}

// hills are about as wide as the area, or half of it.
func (l Landscape) hills(n nodes, seed uint64) []float32 {
	values := n.randomField(n.sideM/2, n.sideM*1.5, rand.New(rand.NewPCG(seed, hillStream)))
	lowest, highest := slices.Min(values), slices.Max(values)
	for i, v := range values {
		values[i] = valleyM + float32(l.HillsM)*(v-lowest)/(highest-lowest)
	}
	return values
}

// woods grow where a random field is highest.
func (l Landscape) woods(s site.Site, n nodes, seed uint64) []float32 {
	const meanHeightM, heightSpreadM, clearingM = 16, 4, 15
	random := rand.New(rand.NewPCG(seed, woodStream))
	density, heights := n.randomField(n.sideM/6, n.sideM/2, random), n.randomField(n.sideM/10, n.sideM/3, random)
	threshold := slices.Sorted(slices.Values(density))[int((1-l.Trees)*float64(len(density)-1))]
	built, masts := s.Buildings(), mastsOf(s)
	for i, v := range heights {
		at := n.at(i)
		nearMast := slices.ContainsFunc(masts, func(mast geo.Point) bool { return mast.Sub(at).GroundNorm() < clearingM })
		heights[i] = meanHeightM + heightSpreadM*float32(math.Tanh(float64(v)))
		if density[i] < threshold || nearMast || built.Indoors(at) {
			heights[i] = 0
		}
	}
	return heights
}

func mastsOf(s site.Site) (masts []geo.Point) {
	if s.Transmitter != nil {
		masts = append(masts, s.Transmitter.In(s.Grid.Frame))
	}
	if s.Network != nil {
		for _, l := range s.Network.Listed {
			if l.Position != nil {
				masts = append(masts, s.Grid.Frame.Local(*l.Position, 0))
			}
		}
	}
	return masts
}

// nodes is a lattice over an area and a margin around it.
type nodes struct {
	frame        geo.Frame
	sideM, stepM float64
	cols, rows   int
}

const marginNodes = 20

func newNodes(grid geo.Grid) nodes {
	const finestM, mostAcross = 5, 400
	n := nodes{frame: grid.Frame, sideM: max(grid.WidthM(), grid.LengthM())}
	n.stepM = max(finestM, n.sideM/mostAcross)
	n.cols, n.rows = int(grid.WidthM()/n.stepM)+1+2*marginNodes, int(grid.LengthM()/n.stepM)+1+2*marginNodes
	return n
}

func (n nodes) at(index int) geo.Point {
	return geo.Point{X: float64(index%n.cols - marginNodes), Y: float64(index/n.cols - marginNodes)}.Scale(n.stepM)
}

func (n nodes) raster(values []float32) (*ground.Raster, error) {
	return ground.NewRaster(n.frame.LatLon(n.at(0)), n.stepM, n.cols, n.rows, values)
}

// randomField is a sum of plane waves of random directions, phases and lengths, with a variance of 1.
func (n nodes) randomField(shortestM, longestM float64, random *rand.Rand) []float32 {
	const waves = 12
	values := make([]float32, n.cols*n.rows)
	for range waves {
		east, north := math.Sincos(2 * math.Pi * random.Float64())
		wavenumber := geo.Point{X: east, Y: north}.Scale(2 * math.Pi / (shortestM + (longestM-shortestM)*random.Float64()))
		phase := 2 * math.Pi * random.Float64()
		for i := range values {
			values[i] += float32(math.Sqrt(2.0/waves) * math.Cos(wavenumber.Dot(n.at(i))+phase))
		}
	}
	return values
}
