package elevation

import "slices"

// fill gives each void the mean of its neighbours, working inwards from the void's edge, and then
// smooths the seams where two fronts met. The lattice must have a value somewhere.
func (l *lattice) fill() {
	const smoothings = 8
	queued := make([]bool, len(l.values))
	var order []int32
	enqueueAround := func(node int) {
		for next := range l.neighbours(node) {
			if isVoid(l.values[next]) && !queued[next] {
				queued[next], order = true, append(order, int32(next))
			}
		}
	}
	if !slices.ContainsFunc(l.values, isVoid) {
		return
	}
	for node, v := range l.values {
		if !isVoid(v) {
			enqueueAround(node)
		}
	}
	// Each front is set at once, or values would creep along it.
	var means []float32
	for done := 0; done < len(order); done += len(means) {
		front := order[done:]
		means = means[:0]
		for _, node := range front {
			means = append(means, l.meanAround(int(node)))
		}
		for i, node := range front {
			l.values[node] = means[i]
			enqueueAround(int(node))
		}
	}
	for range smoothings {
		for _, node := range order {
			l.values[node] = l.meanAround(int(node))
		}
	}
}

func (l *lattice) meanAround(node int) float32 {
	var sum, n float32
	for next := range l.neighbours(node) {
		if v := l.values[next]; !isVoid(v) {
			sum, n = sum+v, n+1
		}
	}
	return sum / n
}

// neighbours are the nodes to the west, east, south and north.
func (l *lattice) neighbours(node int) func(yield func(int) bool) {
	return func(yield func(int) bool) {
		col := node % l.cols
		_ = (col == 0 || yield(node-1)) && (col == l.cols-1 || yield(node+1)) &&
			(node < l.cols || yield(node-l.cols)) && (node+l.cols >= len(l.values) || yield(node+l.cols))
	}
}
