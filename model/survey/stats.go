// Package survey turns readings and fixes into cell statistics.
//
// A Joiner places readings between fixes, giving Samples; a Gridder averages Samples into the
// Stats of each cell. Neither reads a clock, so a log gives the same cells at any speed.
package survey

import (
	"math"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// MaxLevelDBm bounds the size of a reading, far beyond any instrument's range.
const MaxLevelDBm = 400

// Stats sums up the readings in one cell. The zero value is a cell with none.
type Stats struct {
	Samples int64   // raw readings
	Looks   int64   // independent ones among them
	WeightM float64 // ground covered
	// Mean is weighted by ground covered. A reading at the noise floor enters at the floor's level.
	Mean units.MilliWatt
	// FloorShare is the part of Mean, from 0 to 1, that comes from readings at the noise floor.
	FloorShare float64
}

// CellStats is a cell with its statistics.
type CellStats struct {
	Cell geo.Cell
	Stats
}

// Merge returns the statistics of both sets of readings together.
func (s Stats) Merge(o Stats) Stats {
	if s.Samples == 0 {
		return o
	}
	if o.Samples == 0 {
		return s
	}
	a, b := s.WeightM*float64(s.Mean), o.WeightM*float64(o.Mean)
	return Stats{
		Samples:    s.Samples + o.Samples,
		Looks:      s.Looks + o.Looks,
		WeightM:    s.WeightM + o.WeightM,
		Mean:       units.MilliWatt((a + b) / (s.WeightM + o.WeightM)),
		FloorShare: min(1, (a*s.FloorShare+b*o.FloorShare)/(a+b)),
	}
}

// Shift returns the statistics that the readings would have given with a gain added to each.
func (s Stats) Shift(gain units.DB) Stats {
	s.Mean *= units.MilliWatt(gain.Ratio())
	return s
}

// Valid reports whether readings could have given s. Check statistics that come from outside.
func (s Stats) Valid() bool {
	const (
		maxCount               = 1 << 50 // leaves room to merge thousands of rigs
		minWeightM, maxWeightM = 1e-9, 1e15
	)
	return s.Looks >= 1 && s.Looks <= s.Samples && s.Samples <= maxCount &&
		s.WeightM >= minWeightM && s.WeightM <= maxWeightM &&
		math.Abs(float64(s.Mean.DBm())) <= MaxLevelDBm+1 && s.FloorShare >= 0 && s.FloorShare <= 1
}

// UpperBound reports whether the noise floor makes up so much of the mean that Power is only a bound.
func (s Stats) UpperBound() bool { return s.FloorShare >= 0.5 }

// Power is the cell's level. Unless it is an UpperBound, readings at the noise floor count as half
// the floor: they lie between nothing and all of it.
func (s Stats) Power() units.DBm {
	if s.UpperBound() {
		return s.Mean.DBm()
	}
	return (s.Mean * units.MilliWatt(1-s.FloorShare/2)).DBm()
}

// Observation is the cell as an estimator takes it.
func (c CellStats) Observation() radiomap.Observation {
	return radiomap.Observation{
		Cell: c.Cell, Power: c.Power(), Samples: c.Samples, Looks: float64(c.Looks), UpperBound: c.UpperBound(),
	}
}

// Observations converts each cell.
func Observations(cells []CellStats) []radiomap.Observation {
	observations := make([]radiomap.Observation, len(cells))
	for i, c := range cells {
		observations[i] = c.Observation()
	}
	return observations
}
