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
	for i := 0; i < len(order); i++ {
		l.values[order[i]] = l.meanAround(int(order[i]))
		enqueueAround(int(order[i]))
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
