// Package forage finds the way that gathers most from a field of values, for a vehicle that takes
// what lies under its track and some of what lies beside it.
//
// Positions are in units of the field's squares, with the centres at whole numbers.
package forage

import (
	"math"

	"cgmap/model/geo"
)

// Field is layers of squares. Its slices are indexed like a geo.Grid's cells.
type Field struct {
	Shape geo.Grid // only the counts of columns, rows and layers matter
	Value []float64
	// Link gives the length, in squares, of the straight way between two squares, or reports that there is none.
	Link func(from, to int) (length float64, open bool)

	yield []float64 // what passing through each square gathers
	links map[int][]link
}

const (
	// reach is how many squares to either side a pass tells something about.
	reach = 3
	// A square one away yields besideShare of its value, and one further away less, by e every besideRange.
	besideShare, besideRange = 0.25, 1.5
	// swath is how far from an earlier pass a new one must be to yield in full.
	swath = 4.0
)

// around visits the squares within reach of one, in its layer, with the share of each that a pass gathers.
func (f *Field) around(square int, visit func(other int, share float64)) {
	c := f.Shape.Cell(square)
	for row := max(c.Row-reach, 0); row <= min(c.Row+reach, f.Shape.Rows-1); row++ {
		for col := max(c.Col-reach, 0); col <= min(c.Col+reach, f.Shape.Cols-1); col++ {
			east, north := col-c.Col, row-c.Row
			visit(square+north*f.Shape.Cols+east, shares[east*east+north*north])
		}
	}
}

// shares tabulates what a pass gathers of a square, by the square of its distance.
var shares = func() []float64 {
	shares := []float64{1}
	for squared := 1; squared <= 2*reach*reach; squared++ {
		shares = append(shares, besideShare*math.Exp((1-math.Sqrt(float64(squared)))/besideRange))
	}
	return shares
}()

func (f *Field) reckonYields() {
	f.yield = make([]float64, len(f.Value))
	for square, value := range f.Value {
		if value > 0 {
			f.around(square, func(other int, share float64) { f.yield[other] += share * value })
		}
	}
}

// Gather takes from the field what a pass through a square does.
func (f *Field) Gather(square int) {
	f.around(square, func(other int, share float64) { f.Value[other] *= 1 - share })
}

type point struct{ x, y float64 }

func (f *Field) point(square int) point {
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
