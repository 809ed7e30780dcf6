package airspace

import (
	"container/heap"
	"math"
	"slices"

	"cgmap/model/geo"
)

const (
	finestStepM = 2.5
	mostNodes   = 250_000
)

// lattice is a mesh of nodes, each joined to its eight neighbours. A node is open only if it has
// enough room that every link between open nodes is free, so links need no test of their own.
type lattice struct {
	cols, rows int
	step       geo.Point
	region     []int32 // by node; zero if it is not open
	largest    int32

	// The last search's state, valid where reached equals searches.
	searches uint32
	reached  []uint32
	costM    []float32
	parent   []int32
}

// mesh builds the lattice on first use.
func (s *Space) mesh() *lattice {
	if s.lattice != nil {
		return s.lattice
	}
	stepM := max(finestStepM, math.Sqrt(s.widthM*s.lengthM/mostNodes), max(s.widthM, s.lengthM)/mostNodes)
	l := &lattice{cols: int(math.Ceil(s.widthM / stepM)), rows: int(math.Ceil(s.lengthM / stepM))}
	l.step = geo.Point{X: s.widthM / float64(l.cols), Y: s.lengthM / float64(l.rows)}
	nodes := l.cols * l.rows
	l.region, l.reached, l.costM, l.parent = make([]int32, nodes), make([]uint32, nodes), make([]float32, nodes), make([]int32, nodes)
	const unlabelled = -1
	for node := range nodes {
		if s.freeWithSlack(l.at(node), l.step.Norm()/2) {
			l.region[node] = unlabelled
		}
	}
	var regions int32
	most := 0
	for seed := range nodes {
		if l.region[seed] != unlabelled {
			continue
		}
		regions++
		l.region[seed] = regions
		members := []int{seed}
		for i := 0; i < len(members); i++ {
			l.neighbours(members[i], func(next int) {
				if l.region[next] == unlabelled {
					l.region[next], members = regions, append(members, next)
				}
			})
		}
		if len(members) > most {
			most, l.largest = len(members), regions
		}
	}
	s.lattice = l
	return l
}

func (l *lattice) at(node int) geo.Point {
	return geo.Point{X: (float64(node%l.cols) + 0.5) * l.step.X, Y: (float64(node/l.cols) + 0.5) * l.step.Y}
}

// neighbours visits the open nodes round one.
func (l *lattice) neighbours(node int, visit func(next int)) {
	col, row := node%l.cols, node/l.cols
	for r := max(row-1, 0); r <= min(row+1, l.rows-1); r++ {
		for c := max(col-1, 0); c <= min(col+1, l.cols-1); c++ {
			if next := r*l.cols + c; next != node && l.region[next] != 0 {
				visit(next)
			}
		}
	}
}

// search is A* between two nodes of one region. The way includes both.
func (l *lattice) search(first, last int) []geo.Point {
	// Leaning on the estimate a little costs next to no length, and saves most of the search.
	const heuristicWeight = 1.1
	l.searches++
	l.reached[first], l.costM[first] = l.searches, 0
	goal, open := l.at(last), frontier{{node: first}}
	for {
		top := heap.Pop(&open).(candidate)
		if top.node == last {
			break
		}
		if top.costM > l.costM[top.node] {
			continue
		}
		here := l.at(top.node)
		l.neighbours(top.node, func(next int) {
			at := l.at(next)
			if costM := top.costM + float32(here.Distance(at)); l.reached[next] != l.searches || costM < l.costM[next] {
				l.reached[next], l.costM[next], l.parent[next] = l.searches, costM, int32(top.node)
				heap.Push(&open, candidate{next, costM, costM + float32(heuristicWeight*at.Distance(goal))})
			}
		})
	}
	way := []geo.Point{goal}
	for node := last; node != first; {
		node = int(l.parent[node])
		way = append(way, l.at(node))
	}
	slices.Reverse(way)
	return way
}

type candidate struct {
	node             int
	costM, estimateM float32
}

// frontier is the open set of A*: a heap of candidates, by the estimated length of the whole way.
type frontier []candidate

func (f frontier) Len() int           { return len(f) }
func (f frontier) Less(i, j int) bool { return f[i].estimateM < f[j].estimateM }
func (f frontier) Swap(i, j int)      { f[i], f[j] = f[j], f[i] }
func (f *frontier) Push(l any)        { *f = append(*f, l.(candidate)) }

func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}
