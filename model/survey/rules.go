package survey

import (
	"fmt"
	"math"
	"time"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
)

// DefaultLayerToleranceM is how far from a layer's height a reading may be, unless Rules say otherwise.
const DefaultLayerToleranceM = 5

// Sample is a reading with its position.
type Sample struct {
	Position geo.LatLon
	// HeightM is above ground, and means nothing unless HasHeight.
	HeightM   float64
	HasHeight bool
	Power     units.DBm
	// AtFloor marks a Power that the instrument itself gave as an upper bound.
	AtFloor bool
	Clipped bool
	// OnTrack means that the sample follows the previous one in time, so that the way between them
	// is ground covered. It is false for a log without times, whose rows weigh equally.
	OnTrack bool
	// UTC is the zero time where unknown. It plays no part in gridding.
	UTC time.Time
	// Source and Scan are as in a Reading.
	Source Source
	Scan   uint64
}

// Rules are the settings that decide which samples enter the cells. The zero value is the default.
type Rules struct {
	NoiseFloor      *units.DBm // a reading at or below it is an upper bound
	InvalidBelow    *units.DBm // a reading at or below it is a failed measurement
	LayerToleranceM float64    // zero means DefaultLayerToleranceM
}

// OnGround reports whether the grid is for a ground vehicle, whose altitude is ignored.
func OnGround(grid geo.Grid) bool {
	return len(grid.HeightsM) == 1 && grid.HeightsM[0] <= geo.MaxVehicleHeightM
}

// SmallCellWarning says why the site's cells are too small for fading to average out. It is empty
// if they are not, or if the frequency is unknown.
func SmallCellWarning(s site.Site) string {
	const minWavelengths = 10
	wavelengthM, known := wavelength(s)
	if !known || s.Grid.CellM >= minWavelengths*wavelengthM {
		return ""
	}
	return fmt.Sprintf("cells of %g m are only %.1f wavelengths across, so fading will not average out: use %g m or more",
		s.Grid.CellM, s.Grid.CellM/wavelengthM, math.Ceil(10*minWavelengths*wavelengthM)/10)
}

func wavelength(s site.Site) (metres float64, known bool) {
	if !(s.Frequency() > 0) {
		return site.DefaultFrequency.WavelengthM(), false
	}
	return s.Frequency().WavelengthM(), true
}

// level gives the power with which a sample enters a cell, or the reason that it does not.
func (r Rules) level(s Sample) (units.DBm, Outcome) {
	switch {
	case !(math.Abs(float64(s.Power)) <= MaxLevelDBm), r.InvalidBelow != nil && s.Power <= *r.InvalidBelow:
		return 0, Invalid
	case s.Clipped:
		return 0, Clipped
	case r.NoiseFloor != nil && s.Power <= *r.NoiseFloor:
		return *r.NoiseFloor, AtFloor
	case s.AtFloor:
		return s.Power, AtFloor
	}
	return s.Power, Accepted
}

// cell gives the cell of a sample that lies at p, or the reason that it has none.
func (r Rules) cell(grid geo.Grid, s Sample, p geo.Point) (geo.Cell, Outcome) {
	cell, inside := grid.Locate(p)
	toleranceM := r.LayerToleranceM
	if toleranceM == 0 {
		toleranceM = DefaultLayerToleranceM
	}
	switch {
	case !inside:
		return cell, OutsideArea
	case OnGround(grid), !s.HasHeight && len(grid.HeightsM) == 1:
		return cell, Accepted
	case !s.HasHeight:
		return cell, NoHeight
	case !(math.Abs(s.HeightM-grid.HeightsM[cell.Layer]) <= toleranceM):
		return cell, BetweenLayers
	}
	return cell, Accepted
}
