// Package orienteering solves the orienteering problem on a grid: it finds a way of limited length that collects
// the most reward, for a vehicle that collects what lies under its track and some of what lies beside it.
//
// Positions are in units of the grid's squares, with the centres at whole numbers.
package orienteering

import (
	"math"

	"cgmap/model/geo"
)

// RewardGrid is layers of squares. Its slices are indexed like a geo.Grid's cells.
type RewardGrid struct {
	Shape  geo.Grid // only the counts of columns, rows and layers matter
	Reward []float64
	// Link gives the length, in squares, of the straight way between two squares, or reports that there is none.
	Link func(from, to int) (length float64, open bool)

	passReward []float64 // what passing through each square collects
	links      map[int][]link
}

const (
	// reach is how many squares to either side a pass tells something about.
	reach = 3
	// A square one away gives besideShare of its reward, and one further away less, by e every besideRange.
	besideShare, besideRange = 0.25, 1.5
	// swath is how far from an earlier pass a new one must be to be rewarded in full.
	swath = 4.0
)

// around visits the squares within reach of one, in its layer, with the share of each that a pass collects.
func (f *RewardGrid) around(square int, visit func(other int, share float64)) {
	c := f.Shape.Cell(square)
	for row := max(c.Row-reach, 0); row <= min(c.Row+reach, f.Shape.Rows-1); row++ {
		for col := max(c.Col-reach, 0); col <= min(c.Col+reach, f.Shape.Cols-1); col++ {
			east, north := col-c.Col, row-c.Row
			visit(square+north*f.Shape.Cols+east, shares[east*east+north*north])
		}
	}
}

// shares tabulates what a pass collects of a square, by the square of its distance.
var shares = func() []float64 {
	shares := []float64{1}
	for squared := 1; squared <= 2*reach*reach; squared++ {
		shares = append(shares, besideShare*math.Exp((1-math.Sqrt(float64(squared)))/besideRange))
	}
	return shares
}()

func (f *RewardGrid) sumPassRewards() {
	f.passReward = make([]float64, len(f.Reward))
	for square, value := range f.Reward {
		if value > 0 {
			f.around(square, func(other int, share float64) { f.passReward[other] += share * value })
		}
	}
}

// Collect takes from the grid what a pass through a square does.
func (f *RewardGrid) Collect(square int) {
	f.around(square, func(other int, share float64) { f.Reward[other] *= 1 - share })
}

type point struct{ x, y float64 }

func (f *RewardGrid) point(square int) point {
	return point{float64(square % f.Shape.Cols), float64(square / f.Shape.Cols % f.Shape.Rows)}
}

// squaredGap is the square of the distance from p to the line between a and b.
func squaredGap(p, a, b point) float64 {
	east, north, x, y := b.x-a.x, b.y-a.y, p.x-a.x, p.y-a.y
	if along, squared := x*east+y*north, east*east+north*north; along > 0 {
		share := min(along/squared, 1)
		x, y = x-share*east, y-share*north
	}
	return x*x + y*y
}
