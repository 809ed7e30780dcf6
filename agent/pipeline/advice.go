package pipeline

import (
	"context"
	"fmt"
	"runtime/debug"

	"cgmap/agent/refit"
	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/plan"
	"cgmap/model/site"
	"cgmap/model/units"
)

// newAdviser returns what works out the advice after each fit, on the estimator's goroutine and
// within its share of the CPU.
func (p *Pipeline) newAdviser(place site.Site) (func(context.Context, refit.Fit), error) {
	planner, err := plan.New(place, p.planRules)
	if err != nil {
		return nil, err
	}
	grid := place.Grid
	adviser := plan.Adviser{Planner: planner, Suggestions: p.settings.Planning.Suggestions, Target: p.settings.Planning.Target}
	vehicle := geo.Point{X: grid.WidthM() / 2, Y: grid.LengthM() / 2} // until there is a fix
	advise := func(ctx context.Context, f refit.Fit) (advice plan.Advice, err error) {
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("planning panicked: %v", cause)
				p.Log.Error(err.Error(), "stack", string(debug.Stack()))
			}
		}()
		if g := p.accumulator.gauges(); g.fix.Valid() {
			at := position(g.fix, g.groundM)
			vehicle = grid.Frame.Local(geo.LatLon{Lat: at.Lat, Lon: at.Lon}, grid.HeightsM[0])
			if at.HeightM != nil && p.needsHeight() {
				vehicle.Z = *at.HeightM
			}
		}
		planner.Progress = f.Progress
		return adviser.Advise(ctx, plan.Knowledge{Measured: f.Cells, Map: f.Map}, vehicle)
	}
	return func(ctx context.Context, f refit.Fit) {
		advice, err := advise(ctx, f)
		if ctx.Err() != nil {
			return
		}
		now := &wire.Advice{
			Cells: advice.Cells, ExpectedRMSE: units.DB(wire.Round(advice.ExpectedError, 2)),
			TargetRMSE: adviser.Target, TargetReached: advice.TargetReached, Next: []wire.Suggestion{},
		}
		for _, cell := range advice.Next {
			at := grid.Frame.LatLon(cell)
			now.Next = append(now.Next, wire.Suggestion{Lat: wire.Round(at.Lat, 7), Lon: wire.Round(at.Lon, 7), HeightM: cell.Z})
		}
		if err != nil {
			now.Note = err.Error()
		}
		before := p.advice.Swap(now)
		if now.TargetReached && (before == nil || !before.TargetReached) {
			p.Log.Info(fmt.Sprintf("the target of %g dB is reached: the expected error is %.1f dB", now.TargetRMSE, now.ExpectedRMSE))
		}
	}, nil
}
