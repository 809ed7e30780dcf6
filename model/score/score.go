// Package score measures how far a map is from known values, and splits measurements for hold-out tests.
package score

import (
	"math"

	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// Interval90 is the half-width of a 90 % interval, in standard deviations.
const Interval90 = 1.645

// Errors compares estimates with true values. With no cells, every figure is zero.
type Errors struct {
	Cells   int // how many were compared
	Missing int // how many had no estimate, and are left out of the figures
	RMSE    units.DB
	Bias    units.DB // the mean of estimate less truth
	// NMSE is Σ(estimate − truth)² / Σtruth² in linear power. The strongest few cells rule it.
	NMSE float64
	// Coverage is the share of true values inside the estimate's 90 % interval.
	Coverage float64
	// Expected is the root mean square of the estimates' sigma: the RMSE that they claimed.
	Expected units.DB
}

// Tally pools errors, over one map or several. The zero value is empty.
type Tally struct {
	cells, missing, covered     int
	sumDB, sumSquaredDB         float64
	sumVariance                 float64
	linearError, linearBaseline float64
}

// Add counts one cell.
func (t *Tally) Add(truth, estimate units.DBm, sigma units.DB) {
	errDB, errLinear := float64(estimate-truth), float64(estimate.MilliWatt()-truth.MilliWatt())
	t.cells++
	t.sumDB += errDB
	t.sumSquaredDB += errDB * errDB
	t.sumVariance += float64(sigma * sigma)
	t.linearError += errLinear * errLinear
	t.linearBaseline += float64(truth.MilliWatt() * truth.MilliWatt())
	if math.Abs(errDB) <= Interval90*float64(sigma) {
		t.covered++
	}
}

// AddCell is Add for an observation. One that is only an upper bound is no error for an estimate below it.
func (t *Tally) AddCell(truth radiomap.Observation, estimate units.DBm, sigma units.DB) {
	if truth.UpperBound {
		truth.Power = min(truth.Power, estimate)
	}
	t.Add(truth.Power, estimate, sigma)
}

// AddMap counts the map's error at each true cell.
func (t *Tally) AddMap(m *radiomap.Map, truth []radiomap.Observation) {
	for _, o := range truth {
		index := m.Grid.Index(o.Cell)
		if !m.Grid.Contains(o.Cell) || !m.Has(index) {
			t.missing++
			continue
		}
		t.AddCell(o, units.DBm(m.PowerDBm[index]), units.DB(m.SigmaDB[index]))
	}
}

// Errors sums up what was counted.
func (t *Tally) Errors() Errors {
	e := Errors{Cells: t.cells, Missing: t.missing}
	if t.cells == 0 {
		return e
	}
	n := float64(t.cells)
	e.RMSE, e.Bias = units.DB(math.Sqrt(t.sumSquaredDB/n)), units.DB(t.sumDB/n)
	e.Expected = units.DB(math.Sqrt(t.sumVariance / n))
	e.NMSE, e.Coverage = t.linearError/t.linearBaseline, float64(t.covered)/n
	return e
}

// Map is the error of one map at the true cells.
func Map(m *radiomap.Map, truth []radiomap.Observation) Errors {
	var t Tally
	t.AddMap(m, truth)
	return t.Errors()
}
