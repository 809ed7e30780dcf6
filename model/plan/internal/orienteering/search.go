package orienteering

import (
	"cmp"
	"math"
	"slices"

	"cgmap/model/geo"
)

const (
	// beamWidth is how many ways of each length are carried on.
	beamWidth = 12
	// What is collected at the horizon counts for exp(−discountRate), as the rewards will have changed by then.
	discountRate = 1.0
	// turnCost is the length, in squares, that a stop is worth. It keeps the legs long.
	turnCost = 0.5
)

// strides are the lengths of the legs that may be taken, in squares. Legs run along rows and
// columns: a slanting one clips the corners of cells, and a corner may differ much from its cell.
var strides = []int{2, 3, 5, 8}

type link struct {
	to     int
	length float64
}

// linksFrom lists the open legs from a square: all strides in its layer, and straight up and down.
func (f *RewardGrid) linksFrom(square int) []link {
	links, known := f.links[square]
	if known {
		return links
	}
	from := f.Shape.Cell(square)
	ends := []geo.Cell{{Layer: from.Layer + 1, Col: from.Col, Row: from.Row}, {Layer: from.Layer - 1, Col: from.Col, Row: from.Row}}
	for _, s := range strides {
		for _, d := range [][2]int{{s, 0}, {0, s}, {-s, 0}, {0, -s}} {
			ends = append(ends, geo.Cell{Layer: from.Layer, Col: from.Col + d[0], Row: from.Row + d[1]})
		}
	}
	for _, end := range ends {
		if !f.Shape.Contains(end) {
			continue
		}
		if length, open := f.Link(square, f.Shape.Index(end)); open {
			links = append(links, link{f.Shape.Index(end), length})
		}
	}
	if f.links == nil {
		f.links = map[int][]link{}
	}
	f.links[square] = links
	return links
}

// way is a chain of legs, from the last back to the start.
type way struct {
	before         *way
	square         int
	at             point
	layer          int
	length, reward float64
}

// Search returns the stops of a way from a square, of at most a length, that collects much. It is a
// beam search. fits, if not nil, may refuse a stop that is reached after some length.
// It gives up on an error from step, which it calls often.
func (f *RewardGrid) Search(start int, horizon float64, fits func(square int, length float64) bool, step func() error) ([]int, error) {
	f.sumPassRewards()
	byLength := make([][]way, int(horizon)+1)
	byLength[0] = []way{{square: start, at: f.point(start), layer: f.Shape.Cell(start).Layer}}
	best := &byLength[0][0]
	for length := range byLength {
		if err := step(); err != nil {
			return nil, err
		}
		for _, w := range prune(byLength[length]) {
			if w.reward > best.reward {
				best = &w
			}
			discount := math.Exp(-discountRate * w.length / horizon)
			for _, l := range f.linksFrom(w.square) {
				next := way{before: &w, square: l.to, at: f.point(l.to), layer: f.Shape.Cell(l.to).Layer, length: w.length + l.length + turnCost}
				if next.length > horizon || fits != nil && !fits(l.to, next.length) {
					continue
				}
				next.reward = w.reward + discount*f.legReward(&next)
				slot := min(max(int(next.length), length+1), len(byLength)-1)
				byLength[slot] = append(byLength[slot], next)
			}
		}
		byLength[length] = nil
	}
	return best.turns(), nil
}

// turns lists the squares where a way changes course, and its last.
func (w *way) turns() (squares []int) {
	for after := (*way)(nil); w.before != nil; after, w = w, w.before {
		straightOn := after != nil && after.layer == w.layer && w.before.layer == w.layer && squaredGap(w.at, w.before.at, after.at) < 0.01
		if !straightOn {
			squares = append(squares, w.square)
		}
	}
	slices.Reverse(squares)
	return squares
}

// prune keeps the best ways that end well apart, so that the beam does not narrow to one neighbourhood.
func prune(ways []way) []way {
	const apart = 3
	var kept []way
	for len(kept) < beamWidth && len(ways) > 0 {
		best := slices.MaxFunc(ways, func(a, b way) int { return cmp.Compare(a.reward, b.reward) })
		kept = append(kept, best)
		ways = slices.DeleteFunc(ways, func(w way) bool { return w.layer == best.layer && squaredGap(w.at, best.at, best.at) < apart*apart })
	}
	return kept
}

// legReward is the reward of a way's last leg, less where it runs beside the earlier ones.
func (f *RewardGrid) legReward(w *way) (sum float64) {
	from, to := w.before.at, w.at
	if w.layer != w.before.layer {
		return 0
	}
	length := math.Sqrt(squaredGap(to, from, from))
	beside := make([]*way, 0, 32)
	middle, near := point{(from.x + to.x) / 2, (from.y + to.y) / 2}, length/2+swath
	for e := w.before; e.before != nil; e = e.before {
		if e.layer == w.layer && squaredGap(middle, e.before.at, e.at) < near*near {
			beside = append(beside, e)
		}
	}
	steps := math.Ceil(length)
	for step := 1.0; step <= steps; step++ {
		p := point{from.x + (to.x-from.x)*step/steps, from.y + (to.y-from.y)*step/steps}
		// Going straight on is as fresh as a leg can be, though it starts beside the last.
		room := min(length*step/steps, swath)
		nearest := room * room
		for _, e := range beside {
			nearest = min(nearest, squaredGap(p, e.before.at, e.at))
		}
		sum += math.Sqrt(nearest) / room * f.passReward[(w.layer*f.Shape.Rows+int(p.y+0.5))*f.Shape.Cols+int(p.x+0.5)]
	}
	return sum * length / steps
}
