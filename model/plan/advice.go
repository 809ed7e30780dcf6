package plan

import (
	"context"
	"math/bits"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// ExpectedError is the root mean square of a map's sigma: the RMSE that it claims.
func ExpectedError(m *radiomap.Map) units.DB { return m.ExpectedRMSE() }

// Advice is what to tell the operator of a survey that is under way.
type Advice struct {
	Cells         int      // how many measured cells it rests on
	ExpectedError units.DB // zero while nothing is measured
	TargetReached bool
	Next          []geo.Point // cell centres, the first to visit first
}

// DefaultSuggestions lets a vehicle go on while the next advice is worked out.
const DefaultSuggestions = 3

// Adviser follows a survey from fit to fit.
type Adviser struct {
	Planner     *Planner
	Suggestions int
	Target      units.DB // zero for none

	next      []geo.Point
	plannedAt int                // the count of measured cells
	sought    *radiomap.Location // what the suggestions aim at, if not the map
}

// Advise takes a new fit, and the vehicle's position. A driver cannot chase a point that jumps with
// every fit, so the suggestions stand until one is reached or the survey has grown a good deal, or
// the source that they aim at has moved or been found.
// An error says why there is no suggestion; the rest of the advice still holds.
func (a *Adviser) Advise(ctx context.Context, k Knowledge, vehicle geo.Point) (advice Advice, err error) {
	advice.Cells = len(k.Measured)
	if len(k.Measured) > 0 {
		advice.ExpectedError = ExpectedError(k.Map)
		advice.TargetReached = a.Target > 0 && Reached(k, a.Target)
	}
	if a.Suggestions > 0 && a.stale(k, vehicle) {
		a.next, err = a.Planner.Next(ctx, k, vehicle, a.Suggestions)
		a.plannedAt, a.sought = len(k.Measured), a.Planner.Seeking(k)
	}
	advice.Next = slices.Clone(a.next)
	return advice, err
}

// Reached reports whether a survey's map can be trusted to have at most the target's error. The
// estimator learns how large its errors are from the measured cells, so a few, or cells in one
// corner, are not enough however small the error seems.
func Reached(k Knowledge, target units.DB) bool {
	const fewestCells, zonesAcross, visitedShare = 20, 4, 0.5
	// Suggested cells are the hardest of the map, and a held-out one has its own noise too. So the
	// cross-validated error overstates the map's, and only counts against it when far above.
	const heldOutExcess = 1.5
	if len(k.Measured) < fewestCells || ExpectedError(k.Map) > target || k.Map.Model.CrossValidatedRMSE > heldOutExcess*target {
		return false
	}
	grid := k.Map.Grid
	zone := func(c geo.Cell) int { return c.Row*zonesAcross/grid.Rows*zonesAcross + c.Col*zonesAcross/grid.Cols }
	var mapped, visited uint
	for index := range grid.Len() {
		if k.Map.Has(index) {
			mapped |= 1 << zone(grid.Cell(index))
		}
	}
	for _, o := range k.Measured {
		visited |= 1 << zone(o.Cell)
	}
	return float64(bits.OnesCount(visited)) >= visitedShare*float64(bits.OnesCount(mapped))
}

func (a *Adviser) stale(k Knowledge, vehicle geo.Point) bool {
	const mostNewCells = 50
	grid := a.Planner.grid
	if len(a.next) == 0 || a.plannedAt == 0 || len(k.Measured) > a.plannedAt+mostNewCells {
		return true
	}
	if was, now := a.sought, a.Planner.Seeking(k); (was == nil) != (now == nil) || now != nil && now.Position.Distance(was.Position) > now.RadiusM/2 {
		return true
	}
	return slices.ContainsFunc(a.next, func(at geo.Point) bool {
		cell, _ := grid.Locate(at)
		return at.Distance(vehicle) <= grid.CellM || slices.ContainsFunc(k.Measured, func(o radiomap.Observation) bool { return o.Cell == cell })
	})
}
