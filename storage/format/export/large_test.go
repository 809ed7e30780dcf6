package export

import (
	"io"
	"math"
	"runtime"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
)

func TestCellsOfAGridTooLargeToMapAreWrittenWithoutAnArrayOfIt(t *testing.T) {
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 20_000, 20_000, 5, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	s, at := Survey{Site: site.Site{Grid: grid}}, geo.Point{X: 19_998, Y: 1234}
	gridder := survey.NewGridder(s.Site, survey.Rules{})
	gridder.Add(survey.Sample{Position: grid.Frame.LatLon(at), Power: -70})
	s.Cells = gridder.Cells()
	for _, format := range Cells.Formats() {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if err := s.Write(io.Discard, Cells, format); err != nil {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		if bytes := after.TotalAlloc - before.TotalAlloc; bytes >= 4*uint64(grid.Len()) {
			t.Errorf("%s allocated %d MB", format, bytes>>20)
		}
	}
	cells, err := s.table(Cells)
	if err != nil {
		t.Fatal(err)
	}
	blocks, values := cells.rasterGrid(), cells.raster()
	block, _ := blocks.Locate(at)
	if got := values[blocks.Index(block)]; !(math.Abs(float64(got)+70) < 0.01) {
		t.Errorf("the picture has %g dBm where -70 was measured", got)
	}
}
