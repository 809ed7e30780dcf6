package geo

import (
	"math"
	"strings"
	"testing"
)

func TestDegreesHaveTheirPublishedLengths(t *testing.T) {
	for _, c := range []struct{ lat, eastM, northM float64 }{{0, 111319.5, 110574.3}, {45, 78846.8, 111131.8}, {-60, 55800.0, 111412.3}} {
		got := NewFrame(LatLon{c.lat, 10}).Local(LatLon{c.lat + 1, 11}, 0)
		if got.Distance(Point{X: c.eastM, Y: c.northM}) > 0.2 {
			t.Errorf("at %g°: a degree is %+v, want %g by %g m", c.lat, got, c.eastM, c.northM)
		}
	}
}

func TestFrameCrossesTheAntimeridian(t *testing.T) {
	frame, p := NewFrame(LatLon{-16.8, 179.999}), Point{X: 500, Y: -40, Z: 2}
	position := frame.LatLon(p)
	if !position.Valid() || position.Lon > 0 || frame.Local(position, 2).Distance(p) > 1e-6 {
		t.Errorf("%+v is at %+v, which comes back as %+v", p, position, frame.Local(position, 2))
	}
}

func TestGridNumbersAndFindsItsCells(t *testing.T) {
	grid, err := NewGrid(LatLon{50, 8}, 0.3, 0.45, 0.1, []float64{30, 2})
	if err != nil {
		t.Fatal(err)
	}
	if grid.Cols != 3 || grid.Rows != 5 || grid.HeightsM[0] != 2 {
		t.Fatalf("got %+v, want 3 by 5 cells with the low layer first", grid)
	}
	for i := range grid.Len() {
		cell := grid.Cell(i)
		if found, ok := grid.Locate(grid.Centre(cell).Add(Point{0.04, -0.04, 9})); !ok || found != cell || grid.Index(cell) != i {
			t.Errorf("cell %d is %+v, and is found as %+v", i, cell, found)
		}
	}
	for _, p := range []Point{{X: -0.01}, {Y: 0.5}, {X: math.NaN()}, {Y: math.Inf(1)}} {
		if _, ok := grid.Locate(p); ok {
			t.Errorf("%+v was placed in the grid", p)
		}
	}
}

func TestBadGridsAreRefused(t *testing.T) {
	for cause, c := range map[string]struct {
		corner       LatLon
		sideM, cellM float64
		heightsM     []float64
	}{
		"equator":        {LatLon{89, 0}, 100, 5, []float64{2}},
		"above 0 m":      {LatLon{}, math.NaN(), 5, []float64{2}},
		"0 heights":      {LatLon{}, 100, 5, nil},
		"distinct":       {LatLon{}, 100, 5, []float64{2, 2}},
		"over the limit": {LatLon{}, 1e300, 5, []float64{2}},
	} {
		if _, err := NewGrid(c.corner, c.sideM, c.sideM, c.cellM, c.heightsM); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error that says %q", err, cause)
		}
	}
}
