// Package radiomap holds what estimators take and what they give.
package radiomap

import (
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
	// CrossValidatedRMSE is the error at measured cells that the fit was not shown.
	// It is zero if there are too few cells to tell.
	CrossValidatedRMSE units.DB
	PathLossExponent   float64 // zero for a method without one
	Scatterers         []Scatterer
	// Objective is the fit's objective after each progressive round, for methods that have them.
	Objective []float64
}

// Scatterer is a fitted virtual scatterer.
type Scatterer struct {
	Position geo.Point
	// SRC is its response coefficient towards the lowest layer, in equal sectors of azimuth
	// clockwise from north. Every value is finite.
	SRC []units.DB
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
