package survey_test

import (
	"fmt"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
)

func TestBeyondTheLimitsAListedTransmitterKeepsItsCellsAndItsScans(t *testing.T) {
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 100, 5, 5, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	s := site.Site{Grid: grid, Network: &site.Network{Listed: []site.Listing{{ID: "mast"}}}}
	g := survey.NewNetworkGridder(s, survey.Rules{}, survey.Limits{Sources: 4, Cells: 12})
	for col := range grid.Cols {
		for _, id := range []string{fmt.Sprint("ap-", col/2), "mast"}[:2-col%2] {
			at := grid.Frame.LatLon(grid.Centre(geo.Cell{Col: col}))
			g.Add(survey.Sample{Position: at, Power: -60, OnTrack: true, Source: survey.Source{Transmitter: id}, Scan: uint64(1 + col)})
		}
		if col%3 == 0 {
			g.TakeChanged()
		}
	}
	g.EndScan()
	cells := map[string]int{}
	for _, part := range g.Cells() {
		cells[part.Source.Transmitter] = len(part.Cells)
	}
	if got := fmt.Sprint(cells); got != "map[:20 ap-0:2 ap-1:2 mast:10]" || g.Len() != 14 || g.Heard() != (survey.Heard{All: 3, Listed: 1}) {
		t.Errorf("got %s, %d cells and %+v", got, g.Len(), g.Heard())
	}
}
