package tour

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"
)

func TestOrderMatchesTheBestOfAllOrders(t *testing.T) {
	for seed := range uint64(40) {
		random, n := rand.New(rand.NewPCG(seed, 0)), 1+int(seed%8)
		x, y, cost := make([]float64, n), make([]float64, n), make([][]float64, n)
		for i := range n {
			x[i], y[i] = random.Float64(), random.Float64()
		}
		for i := range n {
			for j := range n {
				cost[i] = append(cost[i], math.Hypot(x[i]-x[j], y[i]-y[j]))
			}
		}
		shortest := math.Inf(1)
		for _, order := range combin.Permutations(n, n) {
			shortest = min(shortest, Length(order, cost))
		}
		order := Order(cost)
		if visited := slices.Compact(slices.Sorted(slices.Values(order))); order[0] != 0 || len(visited) != n || Length(order, cost) > shortest+worthwhile {
			t.Errorf("seed %d: %v is %g long, but %g is possible", seed, order, Length(order, cost), shortest)
		}
	}
}
