// Package offline works on measurements that were recorded earlier: it grids them, and tests the methods on them.
package offline

import (
	"fmt"
	"time"

	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// Measured is the outcome of gridding.
type Measured struct {
	Cells   []survey.CellStats // nil for a network
	Network *network.Survey    // nil for one transmitter
	// Frequency is the one transmitter's, if its readings give it.
	Frequency units.Hertz
	Counters  survey.Counters
	Relative  bool // the source says that its powers are not calibrated
	Warnings  []string
	Notes     []string // what was done, and needs no action
	Summaries []LogSummary
	// First and Last are the times of the earliest and the latest reading. They are zero if none has a time.
	First, Last time.Time
	extent      *extent
	example     survey.Sample // a reading that missed the grid
}

func (m *Measured) noteTime(t time.Time) {
	if !t.IsZero() && (m.First.IsZero() || t.Before(m.First)) {
		m.First = t
	}
	if t.After(m.Last) {
		m.Last = t
	}
}

// Hint says what may be wrong if readings missed the area, or most missed the layers. Otherwise it is empty.
func (m Measured) Hint(grid geo.Grid) string {
	most := func(o survey.Outcome) bool { return 2*m.Counters[o] > m.Counters.Total() }
	p := m.example.Position
	_, fitsSwapped := grid.Locate(grid.Frame.Local(geo.LatLon{Lat: p.Lon, Lon: p.Lat}, 0))
	switch {
	case most(survey.OutsideArea) && fitsSwapped:
		return "most readings lie outside the area, but would fit with latitude and longitude exchanged"
	case most(survey.OutsideArea):
		corner := grid.Frame.Origin()
		return fmt.Sprintf("most readings lie outside the area: one is at %.5f, %.5f, and the area runs %g m east and %g m north of %.5f, %.5f; %s",
			p.Lat, p.Lon, grid.WidthM(), grid.LengthM(), corner.Lat, corner.Lon, m.wider(grid))
	case most(survey.BetweenLayers):
		return fmt.Sprintf("most readings lie in no layer: one is %.1f m above ground, and the layers are at %g m; "+
			"if a log's heights are altitudes, give --heights above-sea and --ground-m", m.example.HeightM, grid.HeightsM)
	case most(survey.NoHeight):
		return "most readings have no height: either the column is empty, or it holds altitudes and no steady rows show the ground, which --ground-m sets"
	case m.Counters[survey.OutsideArea] > 0:
		return fmt.Sprintf("the area leaves out %d of the readings; %s", m.Counters[survey.OutsideArea], m.wider(grid))
	}
	return ""
}

// wider says what area would hold the readings.
func (m Measured) wider(grid geo.Grid) string {
	box, strays := m.extent.box()
	if strays >= m.Counters[survey.OutsideArea] {
		return "they are far from the rest, as wrong fixes are"
	}
	box = box.grown(grid.CellM/2, grid.CellM)
	advice := fmt.Sprintf("this would hold them: area: {south: %v, west: %v, width_m: %v, length_m: %v}", box.SouthWest.Lat, box.SouthWest.Lon, box.WidthM, box.LengthM)
	if strays > 0 {
		advice += fmt.Sprintf(", but for %d far from the rest", strays)
	}
	return advice
}
