package store_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

// Writing a survey, and reading its cells back as another program would.
func Example() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		fmt.Println(err)
		return
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "survey.db")
	if err := errors.Join(writeSurvey(path), printCells(path)); err != nil {
		fmt.Println(err)
	}
	// Output:
	// 48.00002, 11.00003: -62.6 dBm from 2 readings
}

func writeSurvey(path string) (err error) {
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 100, 100, 5, []float64{1.5})
	if err != nil {
		return err
	}
	place := site.Site{Grid: grid, Level: units.Calibrated}
	gridder := survey.NewGridder(place, survey.Rules{})
	for _, power := range []units.DBm{-60, -70} {
		gridder.Add(survey.Sample{Position: geo.LatLon{Lat: 48.00001, Lon: 11.00001}, Power: power})
	}

	db, err := store.Open(path, store.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	campus, err := db.Begin(store.Description{Name: "campus", Site: place})
	if err != nil {
		return err
	}
	return campus.Commit(store.Batch{Cells: gridder.TakeChanged(), Counters: gridder.Counters()})
}

func printCells(path string) error {
	db, err := store.OpenReadOnly(path)
	if err != nil {
		return err
	}
	defer db.Close()
	campus, err := db.Find("campus")
	if err != nil {
		return err
	}
	cells, err := campus.Cells()
	if err != nil {
		return err
	}
	grid := campus.Description().Site.Grid
	for _, c := range cells {
		centre := grid.Frame.LatLon(grid.Centre(c.Cell))
		fmt.Printf("%.5f, %.5f: %.1f dBm from %d readings\n", centre.Lat, centre.Lon, c.Power(), c.Samples)
	}
	return nil
}
