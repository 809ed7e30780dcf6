package offsets

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/spatial/kdtree"

	"cgmap/model/geo"
	"cgmap/model/survey"
)

const (
	// Offsets are few, so some thousands of cells settle them however large the survey.
	maxCells       = 2000
	minCellsPerRig = 50
	// minCellsPerSignal is the least of a rig's share that one of a network's transmitters gets.
	minCellsPerSignal = 20
	neighbourCount    = 10
	trends            = 2
)

// point is one rig's measurement of one cell.
type point struct {
	rig, signal int
	at          geo.Point
	powerDB     float64
	looks       float64
	trend       [trends]float64 // one, and the logarithm of the distance from the transmitter
	shuffled    uint64          // the cell's place in a fixed, scattered order
	index       int
}

// choosePoints takes each rig's share of cells, preferring those that another rig has too, and
// returns all measurements of those cells in a scattered order. Upper bounds say nothing of offsets.
func choosePoints(signal Signal, rigs, signals int) []point {
	s, share := signal.Site, max(minCellsPerSignal, max(minCellsPerRig, maxCells/rigs)/signals)
	shuffled := func(c geo.Cell) uint64 { return rand.NewPCG(uint64(s.Grid.Index(c)), 1).Uint64() }
	usable := make([][]survey.CellStats, rigs)
	rigsAt := map[geo.Cell]int{}
	for i, cells := range signal.Cells {
		usable[i] = slices.DeleteFunc(slices.Clone(cells), survey.CellStats.UpperBound)
		for _, c := range usable[i] {
			rigsAt[c.Cell]++
		}
	}
	chosen := map[geo.Cell]bool{}
	for _, cells := range usable {
		slices.SortFunc(cells, func(a, b survey.CellStats) int {
			return cmp.Or(min(rigsAt[b.Cell], 2)-min(rigsAt[a.Cell], 2), cmp.Compare(shuffled(a.Cell), shuffled(b.Cell)))
		})
		for _, c := range cells[:min(len(cells), share)] {
			chosen[c.Cell] = true
		}
	}
	var points []point
	for rig, cells := range usable {
		for _, c := range cells {
			if !chosen[c.Cell] {
				continue
			}
			p := point{rig: rig, at: s.Grid.Centre(c.Cell), powerDB: float64(c.Power()), looks: float64(c.Looks), shuffled: shuffled(c.Cell)}
			p.trend[0] = 1
			if s.Transmitter != nil {
				p.trend[1] = math.Log10(max(s.Grid.CellM, p.at.Distance(s.Transmitter.In(s.Grid.Frame))))
			}
			points = append(points, p)
		}
	}
	slices.SortFunc(points, func(a, b point) int { return cmp.Or(cmp.Compare(a.shuffled, b.shuffled), a.rig-b.rig) })
	for i := range points {
		points[i].index = i
	}
	return points
}

// nearestEarlier lists, for each point, the nearest of those before it. The scattered order keeps the tree balanced.
func nearestEarlier(points []point) [][]int {
	neighbours := make([][]int, len(points))
	var tree kdtree.Tree
	for i := range points {
		nearest := kdtree.NewNKeeper(neighbourCount)
		tree.NearestSet(nearest, &points[i])
		for _, found := range nearest.Heap {
			if p, ok := found.Comparable.(*point); ok {
				neighbours[i] = append(neighbours[i], p.index)
			}
		}
		tree.Insert(&points[i], false)
	}
	return neighbours
}

// Dims implements kdtree.Comparable. The tree splits on the ground only, as most surveys have one layer.
func (*point) Dims() int { return 2 }

// Compare implements kdtree.Comparable.
func (p *point) Compare(other kdtree.Comparable, dim kdtree.Dim) float64 {
	d := p.at.Sub(other.(*point).at)
	return [2]float64{d.X, d.Y}[dim]
}

// Distance implements kdtree.Comparable, which wants it squared.
func (p *point) Distance(other kdtree.Comparable) float64 {
	d := p.at.Sub(other.(*point).at)
	return d.Dot(d)
}
