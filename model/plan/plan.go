// Package plan chooses where to measure next, and says when to stop. A plan is advice for a person
// to review: it knows of the site's buildings, terrain and trees and of keep-out polygons,
// and of nothing else in the way.
package plan

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/plan/internal/airspace"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

const (
	// MaxStops bounds a plan. Autopilots hold some hundreds of waypoints.
	MaxStops = 500
	// DefaultClearanceM allows for the errors of GNSS and of mapped footprints.
	DefaultClearanceM = 5

	// standOffM is kept from keep-out polygons, and by a ground vehicle from walls.
	standOffM = 1
	// roundingM is added to a flight's clearance, so that it holds once the coordinates are written.
	roundingM = 0.02
)

// Polygon is an outline, then any holes.
type Polygon [][]geo.LatLon

// Check refuses a polygon that would keep nothing out.
func (p Polygon) Check() error {
	if len(p) == 0 || len(p[0]) == 0 || len(buildings.NewSet(geo.NewFrame(p[0][0]), []buildings.Footprint{{Rings: p}}).Buildings) == 0 {
		return errors.New("it encloses no area, or crosses itself")
	}
	return nil
}

// Rules say where a vehicle may go.
type Rules struct {
	// HeightsM names the layers to measure in. Empty means those that are flown or, if there are none, the lowest.
	HeightsM []float64
	// ClearanceM is how far a flight keeps from walls, roofs, trees and hillsides.
	ClearanceM float64
	KeepOut    []Polygon
	// FindSourceM, if above 0, aims plans at finding a transmitter whose position is estimated, until the
	// radius that holds it is at most this. They then aim at the map again.
	FindSourceM float64
}

// Estimator is the part of estimate.Estimator that planning needs.
type Estimator interface {
	Uncertainty(ctx context.Context, cells []geo.Cell) (estimate.Uncertainty, error)
}

// Knowledge is what a survey has learned so far.
type Knowledge struct {
	Measured []radiomap.Observation
	// Map is the Estimator's fit of Measured. It may be nil while nothing is measured.
	Map *radiomap.Map
	// Estimator is nil for a site that has neither a transmitter nor a measurement. Advice does not need it.
	Estimator Estimator
}

// Trip says how a plan begins and ends.
type Trip struct {
	Start  *geo.LatLon // nil to begin at the first stop
	Return bool        // end where it began
}

// Plan is cells to measure, and a way through them.
type Plan struct {
	Grid   geo.Grid
	Flight bool
	// Path is every point in order. Only a flight's has detours, and is meant to be followed straight.
	// Heights are above the ground beneath each point.
	Path []Waypoint
	// Terrain is the altitude of that ground. It is unknown where the plan takes the ground to be level.
	Terrain ground.Surface
	// LengthM leaves out take-off and landing. On the ground it is only an estimate.
	LengthM float64
	// The expected RMS error of the whole map now, and once the plan is carried out.
	// Both are zero while nothing is measured.
	ErrorBefore, ErrorAfter units.DB
}

// Role is why a point is on the path.
type Role string

// The roles.
const (
	Start  Role = "start"
	Stop   Role = "stop"   // the centre of a cell to measure
	Detour Role = "detour" // leads round an obstacle, or follows the terrain
	End    Role = "end"    // back at the first point
)

// Waypoint is a point of a path.
type Waypoint struct {
	At   geo.Point
	Role Role
}

// Stops lists the centres of the cells to measure, in order.
func (p *Plan) Stops() []geo.Point {
	var stops []geo.Point
	for _, w := range p.Path {
		if w.Role == Stop {
			stops = append(stops, w.At)
		}
	}
	return stops
}

// Planner plans for one site. It is not safe for concurrent use.
type Planner struct {
	grid    geo.Grid
	built   *buildings.Set
	keepOut *airspace.Space
	flight  bool
	// terrain is the ground that legs follow, which is left level for a ground vehicle. siteTerrain is the site's.
	terrain, siteTerrain ground.Surface
	// spaces has an entry for each layer in use. A higher layer's space holds all of a lower one's.
	spaces      map[float64]*airspace.Space
	lowestM     float64
	findSourceM float64
	// Progress, if set, is called every few milliseconds of work, and may block.
	Progress func(stage string, done, total int)
}

// New checks the rules against the site.
func New(s site.Site, rules Rules) (*Planner, error) {
	heights, err := Layers(s.Grid.HeightsM, rules.HeightsM)
	if err != nil {
		return nil, err
	}
	if !(rules.ClearanceM >= 0) || math.IsInf(rules.ClearanceM, 0) {
		return nil, fmt.Errorf("the clearance must be 0 m or more, not %g", rules.ClearanceM)
	}
	if !(rules.FindSourceM >= 0) {
		return nil, fmt.Errorf("the radius to find the source within must be 0 m or more, not %g", rules.FindSourceM)
	}
	zones := make([]buildings.Footprint, len(rules.KeepOut))
	for i, polygon := range rules.KeepOut {
		zones[i].Rings = polygon
		if err := polygon.Check(); err != nil {
			return nil, fmt.Errorf("keep-out polygon %d: %w", i+1, err)
		}
	}
	keepOut := airspace.Fence{Set: buildings.NewSet(s.Grid.Frame, zones), MarginM: standOffM}
	p := &Planner{
		grid: s.Grid, built: s.Buildings(), keepOut: airspace.New(s.Grid.WidthM(), s.Grid.LengthM(), keepOut),
		flight: heights[0] > geo.MaxVehicleHeightM, spaces: map[float64]*airspace.Space{}, lowestM: heights[0], findSourceM: rules.FindSourceM,
	}
	p.siteTerrain = s.Terrain.In(s.Grid.Frame)
	if !p.flight {
		p.spaces[p.lowestM] = airspace.New(s.Grid.WidthM(), s.Grid.LengthM(), airspace.Fence{Set: p.built, MarginM: standOffM}, keepOut)
		return p, nil
	}
	p.terrain = p.siteTerrain
	var around *airspace.Heights
	if s.Terrain != nil || s.Vegetation != nil {
		around = airspace.NewHeights(s.Grid.WidthM(), s.Grid.LengthM(), rules.ClearanceM+roundingM, p.terrain, s.Vegetation.In(s.Grid.Frame))
	}
	for _, heightM := range heights {
		p.spaces[heightM] = p.flightSpace(s.Footprints, around, heightM, rules.ClearanceM, keepOut)
	}
	return p, nil
}

// Layers picks, from a map's heights in ascending order, those that Rules.HeightsM asks for.
func Layers(mapM, wantedM []float64) ([]float64, error) {
	if len(wantedM) == 0 {
		if flown := slices.IndexFunc(mapM, func(h float64) bool { return h > geo.MaxVehicleHeightM }); flown >= 0 {
			return mapM[flown:], nil
		}
		return mapM[:1], nil
	}
	for _, h := range wantedM {
		if !slices.Contains(mapM, h) {
			return nil, fmt.Errorf("the map has no layer at %g m: its heights are %g", h, mapM)
		}
	}
	wantedM = slices.Compact(slices.Sorted(slices.Values(wantedM)))
	if len(wantedM) > 1 && wantedM[0] <= geo.MaxVehicleHeightM {
		return nil, fmt.Errorf("the layer at %g m is a ground layer, which needs a plan of its own", wantedM[0])
	}
	return wantedM, nil
}

func (p *Planner) step(ctx context.Context, done, total int) error {
	if p.Progress != nil {
		p.Progress("planning", done, total)
	}
	return ctx.Err()
}

// errNowhereLeft means that every cell within reach has been measured, or that there is none.
var errNowhereLeft = errors.New("no unmeasured cell is within reach")
