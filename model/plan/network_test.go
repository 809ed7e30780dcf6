package plan_test

import (
	"testing"

	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/plan"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

func TestANetworksPlanGoesWhereTheBestServerIsLeastKnown(t *testing.T) {
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 300, 50, 10, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	mast := func(id string, x float64) site.Listing {
		return site.Listing{ID: id, Position: new(grid.Frame.LatLon(geo.Point{X: x, Y: 25}))}
	}
	place := site.Site{Grid: grid, Network: &site.Network{Listed: []site.Listing{mast("west", 50), mast("east", 250), {ID: "somewhere"}}}}
	stopsInTheEast := func(parts ...survey.SourceCells) (east int) {
		known, err := plan.LearnNetwork(t.Context(), network.New(place, parts), nil)
		if err != nil {
			t.Fatal(err)
		}
		planner, err := plan.New(place, plan.Rules{})
		if err != nil {
			t.Fatal(err)
		}
		p, err := planner.Points(t.Context(), known, 4, plan.Trip{})
		if err != nil || len(parts) > 0 && !(p.ErrorAfter < p.ErrorBefore) {
			t.Fatalf("%+v, %v", p, err)
		}
		for _, stop := range p.Stops() {
			if stop.X > 150 {
				east++
			}
		}
		return east
	}
	if east := stopsInTheEast(); east == 0 || east == 4 {
		t.Errorf("before anything is heard, %d of 4 stops are in the east", east)
	}
	west, east := survey.SourceCells{Source: survey.Source{Transmitter: "west"}}, survey.SourceCells{Source: survey.Source{Transmitter: "east"}}
	// Three rows, since a single one through the mast leaves the antenna's pattern less known than the east.
	for i := range 3 * 14 {
		col, row := i%14, 2*(i/14)
		heard := func(power int) survey.CellStats {
			return survey.CellStats{Cell: geo.Cell{Col: col, Row: row}, Stats: survey.Stats{Samples: 9, Looks: 9, WeightM: 9, Mean: units.DBm(power).MilliWatt()}}
		}
		west.Cells, east.Cells = append(west.Cells, heard(-60-max(col-5, 5-col))), append(east.Cells, heard(-85+col))
	}
	if east := stopsInTheEast(west, east); east < 3 {
		t.Errorf("after a drive through the west, %d of 4 stops are in the east", east)
	}
}
