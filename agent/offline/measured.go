// Package offline works on measurements that were recorded earlier: it grids them, and tests the methods on them.
package offline

import (
	"fmt"

	"cgmap/model/geo"
	"cgmap/model/survey"
)

// Measured is the outcome of gridding.
type Measured struct {
	Cells    []survey.CellStats
	Counters survey.Counters
	Relative bool // the source says that its powers are not calibrated
	Warnings []string
	example  survey.Sample // a reading that missed the grid
}

func (m *Measured) add(gridder *survey.Gridder, s survey.Sample) {
	if outcome := gridder.Add(s); outcome == survey.OutsideArea || outcome == survey.BetweenLayers {
		m.example = s
	}
}

// Hint says what may be wrong if most readings missed the grid. Otherwise it is empty.
func (m Measured) Hint(grid geo.Grid) string {
	most := func(o survey.Outcome) bool { return 2*m.Counters[o] > m.Counters.Total() }
	p := m.example.Position
	_, fitsSwapped := grid.Locate(grid.Frame.Local(geo.LatLon{Lat: p.Lon, Lon: p.Lat}, 0))
	switch {
	case most(survey.OutsideArea) && fitsSwapped:
		return "most readings lie outside the area, but would fit with latitude and longitude exchanged"
	case most(survey.OutsideArea):
		corner := grid.Frame.Origin()
		return fmt.Sprintf("most readings lie outside the area: one is at %.5f, %.5f, and the area runs %g m east and %g m north of %.5f, %.5f",
			p.Lat, p.Lon, grid.WidthM(), grid.LengthM(), corner.Lat, corner.Lon)
	case most(survey.BetweenLayers):
		return fmt.Sprintf("most readings lie in no layer: one is %.1f m above ground, and the layers are at %g m; "+
			"if a log's heights are altitudes, give --heights above-sea and --ground-m", m.example.HeightM, grid.HeightsM)
	case most(survey.NoHeight):
		return "most readings have no height: either the column is empty, or it holds altitudes and no steady rows show the ground, which --ground-m sets"
	}
	return ""
}
