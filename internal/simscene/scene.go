// Package simscene lets the simulator's commands treat a world of one transmitter and a network alike.
package simscene

import (
	"context"
	"fmt"
	"io"
	"time"

	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/sim/route"
	"cgmap/sim/trip"
	"cgmap/sim/world"
	"cgmap/storage/format/picture"
)

// Progress is told how far a long task has come.
type Progress = func(stage string, done, total int)

// Scene is a simulated world of either kind.
type Scene interface {
	// Site is what the surveyor is told.
	Site() site.Site
	Navigator() route.Navigator
	Simulate(*route.Vehicle, trip.Options) (trip.Trip, error)
	WriteLog(ctx context.Context, w io.Writer, t trip.Trip, start time.Time) error
	Truth(context.Context, Progress) (Truth, error)
}

// Truth is a scene's, ready to be written.
type Truth struct {
	WriteCSV, WritePNG func(io.Writer) error
}

// New builds a site's transmitter or network. The scanner is as for trip.SimulateNetwork.
func New(s site.Site, seed uint64, scanner *trip.Scanner) (Scene, error) {
	if s.Network != nil {
		n, err := world.NewNetwork(s, seed)
		return network{n, scanner}, err
	}
	w, err := world.New(s, seed)
	return single{w}, err
}

type single struct{ world *world.World }

func (s single) Site() site.Site { return s.world.Site }

func (s single) Navigator() route.Navigator {
	return route.Navigator{Grid: s.world.Site.Grid, Buildings: s.world.Buildings}
}

func (s single) Simulate(vehicle *route.Vehicle, o trip.Options) (trip.Trip, error) {
	return trip.Simulate(s.world, vehicle, o)
}

func (single) WriteLog(ctx context.Context, w io.Writer, t trip.Trip, start time.Time) error {
	return trip.WriteLog(ctx, w, t, start)
}

func (s single) Truth(ctx context.Context, progress Progress) (Truth, error) {
	truth, err := s.world.TraceTruth(ctx, progress)
	if err != nil {
		return Truth{}, err
	}
	grid, levels := s.Site().Grid, picture.Group{Label: picture.PowerLabel(units.Calibrated)}
	for layer, heightM := range grid.HeightsM {
		levels.Panels = append(levels.Panels, picture.Panel{Title: fmt.Sprintf("%g m above ground", heightM), Values: world.Float32s(truth), Layer: layer})
	}
	return Truth{
		WriteCSV: func(w io.Writer) error { return world.WriteTruth(w, grid, truth) },
		WritePNG: picture.Figure{Title: "Simulated truth", Site: s.Site(), Groups: []picture.Group{levels}}.WritePNG,
	}, nil
}
