// Package tour puts stops in a short visiting order.
package tour

import (
	"math"
	"math/rand/v2"
	"slices"
)

// worthwhile is the least saving that counts, well above the rounding of any sum of costs.
const worthwhile = 1e-6

// Order is a short round trip through all the stops, from stop 0. The costs must be symmetric.
func Order(cost [][]float64) []int {
	// Kicks get the search out of its local minima. Each costs the square of the stops.
	const effort, mostKicks = 2_000_000, 200
	n := len(cost)
	best := nearestFirst(cost)
	Improve(best, cost)
	random := rand.New(rand.NewPCG(1, 1))
	for kick := 0; n >= 5 && kick < min(effort/(n*n), mostKicks); kick++ {
		cuts := []int{1 + random.IntN(n-1), 1 + random.IntN(n-1), 1 + random.IntN(n-1)}
		slices.Sort(cuts)
		trial := slices.Concat(best[:cuts[0]], best[cuts[1]:cuts[2]], best[cuts[0]:cuts[1]], best[cuts[2]:])
		if Improve(trial, cost); Length(trial, cost) < Length(best, cost)-worthwhile {
			best = trial
		}
	}
	return best
}

// Length is the cost of a round trip.
func Length(order []int, cost [][]float64) (sum float64) {
	for i, stop := range order {
		sum += cost[stop][order[(i+1)%len(order)]]
	}
	return sum
}

func nearestFirst(cost [][]float64) []int {
	order := make([]int, len(cost))
	for i := range order {
		order[i] = i
	}
	for i := 1; i < len(order); i++ {
		nearest, least := i, math.Inf(1)
		for j := i; j < len(order); j++ {
			if c := cost[order[i-1]][order[j]]; c < least {
				nearest, least = j, c
			}
		}
		order[i], order[nearest] = order[nearest], order[i]
	}
	return order
}

// Improve reverses stretches of a round trip, and moves single stops, until neither shortens it.
// The first stop stays first.
func Improve(order []int, cost [][]float64) {
	n := len(order)
	between := func(i, j int) float64 { return cost[order[i]][order[j%n]] }
	for improved := true; improved; {
		improved = false
		for i := 1; i < n; i++ {
			for j := i + 1; j < n; j++ {
				if between(i-1, j)+between(i, j+1) < between(i-1, i)+between(j, j+1)-worthwhile {
					slices.Reverse(order[i : j+1])
					improved = true
				}
			}
			saved := between(i-1, i) + between(i, i+1) - between(i-1, i+1)
			for j := range n {
				if j != i && j != i-1 && between(j, i)+between(i, j+1)-between(j, j+1) < saved-worthwhile {
					moveAfter(order, i, j)
					improved = true
					break
				}
			}
		}
	}
}

// moveAfter moves the stop at i to follow the one at j.
func moveAfter(order []int, i, j int) {
	stop := order[i]
	if j < i {
		j++
		copy(order[j+1:i+1], order[j:i])
	} else {
		copy(order[i:j], order[i+1:j+1])
	}
	order[j] = stop
}
