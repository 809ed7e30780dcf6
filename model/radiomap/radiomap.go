// Package radiomap holds what estimators take and what they give.
package radiomap

import (
	"fmt"
	"math"

	"cgmap/model/geo"
	"cgmap/model/units"
)

// Observation is the measured mean power of one cell.
type Observation struct {
	Cell  geo.Cell
	Power units.DBm
	// Samples is the raw count of readings, and Looks how many of them are independent (at least 1).
	Samples int64
	Looks   float64
	// UpperBound means that the signal was at the noise floor: the true power is Power or less.
	UpperBound bool
	// Unheard marks an UpperBound that comes from scans which did not hear the transmitter. Unlike a
	// reading at the noise floor, it may lie far above the true power.
	Unheard bool
}

// Map is an estimate of every cell. Its slices are indexed by Grid.Index, and hold NaN for a
// cell that is not on the map: one that is indoors and was not measured.
type Map struct {
	Grid     geo.Grid
	PowerDBm []float32
	// SigmaDB is the predicted standard deviation, about the estimate, of the mean of a cell
	// sampled as this survey's typically are.
	SigmaDB []float32
	Model   Model
}

// Model describes the fit behind a map.
type Model struct {
	Method string
	Cells  int // how many measured cells it was fitted to
	// Inputs is a digest of those cells and the site, which tells whether the map is out of date.
	// It is empty if unknown.
	Inputs string
	// ExpectedRMSE is the map's ExpectedRMSE, the error to lead with. It is zero while nothing is
	// measured, and in a model that was stored without it.
	ExpectedRMSE units.DB
	// CrossValidatedRMSE is the error at measured cells that the fit was not shown, and so near the route.
	// It is zero if there are too few cells to tell.
	CrossValidatedRMSE units.DB
	PathLossExponent   float64 // zero for a method without one
	Scatterers         []Scatterer
	// Objective is the fit's objective after each progressive round, for methods that have them.
	Objective []float64
	// Weights are those of the default estimator's rival models, the largest first.
	Weights []Weight
	// Location is set if the map rests on an estimate of the transmitter's position.
	Location *Location
	Findings []Finding
}

// Scatterer is a virtual scatterer.
type Scatterer struct {
	Position geo.Point
	// SRC is its response coefficient towards the lowest layer, in equal sectors of azimuth
	// clockwise from north. Every value is finite.
	SRC []units.DB
	// Fitted means that the measurements chose its position or strength. Otherwise it stands where the
	// geometry puts a last hop, and its SRC is only read off the map.
	Fitted bool
}

// New returns a map with no cell on it.
func New(grid geo.Grid) *Map {
	m := &Map{Grid: grid, PowerDBm: make([]float32, grid.Len()), SigmaDB: make([]float32, grid.Len())}
	absent := float32(math.NaN())
	for i := range m.PowerDBm {
		m.PowerDBm[i], m.SigmaDB[i] = absent, absent
	}
	return m
}

// Has reports whether the cell with this index is on the map.
func (m *Map) Has(index int) bool { return !math.IsNaN(float64(m.PowerDBm[index])) }

// ExpectedRMSE is the root mean square of sigma: the error that the whole map is expected to have.
func (m *Map) ExpectedRMSE() units.DB {
	sum, cells := 0.0, 0
	for index, sigma := range m.SigmaDB {
		if m.Has(index) {
			sum, cells = sum+float64(sigma)*float64(sigma), cells+1
		}
	}
	return units.DB(math.Sqrt(sum / float64(max(cells, 1))))
}

// DescribeErrors words a map's expected and cross-validated errors for a person. A zero is one that is not known.
func DescribeErrors(expected, nearRoute units.DB) string {
	switch {
	case expected == 0 && nearRoute == 0:
		return "error not yet known"
	case expected == 0:
		return fmt.Sprintf("error %.1f dB near the route", nearRoute)
	case nearRoute == 0:
		return fmt.Sprintf("expected error %.1f dB", expected)
	}
	return fmt.Sprintf("expected error %.1f dB (%.1f dB near the route)", expected, nearRoute)
}
