package estimate_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// A map of 200 m square from two streets through it.
func Example() {
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 200, 200, 10, []float64{1.5})
	if err != nil {
		log.Fatal(err)
	}
	mast := geo.Point{X: 100, Y: 100, Z: 20}
	place := site.Site{Grid: grid, Transmitter: &site.Transmitter{Position: grid.Frame.LatLon(mast), HeightM: mast.Z, Frequency: 2.6e9}}

	// These levels stand in for measured ones.
	level := func(cell geo.Cell) units.DBm { return units.DBm(-30 - 20*math.Log10(grid.Centre(cell).Distance(mast))) }
	var cells []radiomap.Observation
	for col := range grid.Cols {
		for _, row := range []int{3, 12} {
			cell := geo.Cell{Col: col, Row: row}
			cells = append(cells, radiomap.Observation{Cell: cell, Power: level(cell), Samples: 50, Looks: 50})
		}
	}

	estimator, err := estimate.New(estimate.Scatterer, place, estimate.Options{})
	if err != nil {
		log.Fatal(err)
	}
	m, err := estimator.Fit(context.Background(), cells)
	if err != nil {
		log.Fatal(err)
	}
	unvisited := geo.Cell{Col: 5, Row: 8}
	i := grid.Index(unvisited)
	fmt.Printf("%d cells from %d\n", len(m.PowerDBm), m.Model.Cells)
	fmt.Println("within the 90 % interval:", math.Abs(float64(m.PowerDBm[i])-float64(level(unvisited))) < 1.645*float64(m.SigmaDB[i]))
	// Output:
	// 400 cells from 40
	// within the 90 % interval: true
}
