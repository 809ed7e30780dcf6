package spatialgp

import (
	"cmp"
	"math"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

// datum is a measured cell.
type datum struct {
	radiomap.Observation
	cell int
	at   geo.Point
}

// tree is a k-d tree over the measured cells. It cuts them into compact blocks, and chooses
// those that matter to a place.
type tree struct {
	data  []datum
	order []int // indices into data; a node is a run of these
	nodes []node
}

type node struct {
	from, to  int // its run of order
	low, high geo.Point
	central   int // the datum that stands for the node
	right     int // its second child; the first follows it
}

func newTree(data []datum) *tree {
	t := &tree{data: data, order: make([]int, len(data)), nodes: make([]node, 0, 2*len(data))}
	for i := range t.order {
		t.order[i] = i
	}
	if len(data) > 0 {
		t.split(0, len(data))
	}
	return t
}

func (t *tree) split(from, to int) {
	run := t.order[from:to]
	n := node{from: from, to: to, low: t.data[run[0]].at, high: t.data[run[0]].at, central: run[0]}
	var mean geo.Point
	for _, i := range run {
		p := t.data[i].at
		n.low = geo.Point{X: min(n.low.X, p.X), Y: min(n.low.Y, p.Y), Z: min(n.low.Z, p.Z)}
		n.high = geo.Point{X: max(n.high.X, p.X), Y: max(n.high.Y, p.Y), Z: max(n.high.Z, p.Z)}
		mean = mean.Add(p)
	}
	mean = mean.Scale(1 / float64(len(run)))
	nearest := math.Inf(1)
	for _, i := range run {
		if d := t.data[i].at.Distance(mean); d < nearest-1e-6 {
			nearest, n.central = d, i
		}
	}
	at := len(t.nodes)
	t.nodes = append(t.nodes, n)
	if len(run) == 1 {
		return
	}
	axis := longestAxis(n.high.Sub(n.low))
	slices.SortFunc(run, func(a, b int) int {
		return cmp.Or(cmp.Compare(t.data[a].at.Dot(axis), t.data[b].at.Dot(axis)), a-b)
	})
	t.split(from, (from+to)/2)
	t.nodes[at].right = len(t.nodes)
	t.split((from+to)/2, to)
}

func longestAxis(size geo.Point) geo.Point {
	const tie = 1e-6
	switch {
	case size.Z > max(size.X, size.Y)+tie:
		return geo.Point{Z: 1}
	case size.Y > size.X+tie:
		return geo.Point{Y: 1}
	default:
		return geo.Point{X: 1}
	}
}

// blocks cuts the data into compact runs of at most size cells.
func (t *tree) blocks(size int) [][]int {
	var runs [][]int
	for i := 0; i < len(t.nodes); {
		n := t.nodes[i]
		if count := n.to - n.from; count <= size {
			runs = append(runs, t.order[n.from:n.to])
			i += 2*count - 1
		} else {
			i++
		}
	}
	return runs
}

// around chooses every cell in the box from low to high and about count more, which thin out with
// distance. Taking only the nearest would hide all but one track from a place between several.
func (t *tree) around(low, high geo.Point, count int) []int {
	return t.thin(count, func(n *node) float64 {
		gap := geo.Point{
			X: max(n.low.X-high.X, low.X-n.high.X, 0),
			Y: max(n.low.Y-high.Y, low.Y-n.high.Y, 0),
			Z: max(n.low.Z-high.Z, low.Z-n.high.Z, 0),
		}
		if gap == (geo.Point{}) {
			return math.Inf(1)
		}
		return math.Sqrt(n.high.Distance(n.low)*float64(n.to-n.from)) / (gap.Norm() + (high.X-low.X)/4)
	})
}

// spread chooses up to count cells, evenly over the survey. Cells that were heard get up to three
// quarters of the places, however many more went unheard.
func (t *tree) spread(count int) []int {
	heard := slices.DeleteFunc(slices.Clone(t.order), func(d int) bool { return t.data[d].Unheard })
	if len(heard) == len(t.order) {
		return t.thin(count, func(n *node) float64 { return n.high.Distance(n.low) })
	}
	unheard := slices.DeleteFunc(slices.Clone(t.order), func(d int) bool { return !t.data[d].Unheard })
	heard = everyNth(heard, max(count*3/4, count-len(unheard)))
	return append(heard, everyNth(unheard, count-len(heard))...)
}

// everyNth takes up to count of a run of the tree's order, in which neighbours stand together.
func everyNth(run []int, count int) []int {
	chosen := make([]int, min(count, len(run)))
	for i := range chosen {
		chosen[i] = run[i*len(run)/len(chosen)]
	}
	return chosen
}

// thin opens nodes, the most urgent first, until count remain beside single cells of infinite urgency.
// It returns the central cell of each.
func (t *tree) thin(count int, urgency func(*node) float64) []int {
	type entry struct {
		node    int
		urgency float64
	}
	chosen, closed := make([]int, 0, count+1), make([]entry, 0, count+1) // closed ascends in urgency
	add := func(i int) {
		n := &t.nodes[i]
		// Single precision hides the last bits, which differ between processors and would break ties.
		e := entry{i, float64(float32(urgency(n)))}
		if n.to-n.from == 1 {
			chosen = append(chosen, n.central)
			if math.IsInf(e.urgency, 1) {
				count++
			}
			return
		}
		place, _ := slices.BinarySearchFunc(closed, e, func(a, b entry) int { return cmp.Compare(a.urgency, b.urgency) })
		closed = slices.Insert(closed, place, e)
	}
	if len(t.nodes) > 0 {
		add(0)
	}
	for len(closed) > 0 {
		next := closed[len(closed)-1]
		if len(chosen)+len(closed) >= count && !math.IsInf(next.urgency, 1) {
			break
		}
		closed = closed[:len(closed)-1]
		add(next.node + 1)
		add(t.nodes[next.node].right)
	}
	for _, e := range closed {
		chosen = append(chosen, t.nodes[e.node].central)
	}
	return chosen
}
