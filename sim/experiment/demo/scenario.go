package demo

import (
	"context"

	"cgmap/model/buildings"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/sim/experiment/watch"
	"cgmap/sim/route"
	"cgmap/sim/trip"
	"cgmap/sim/world"
)

const lineSpacingM = 40

var scanner = trip.DefaultScanner()

// scenario is a world, and a drive through it.
type scenario struct {
	site  site.Site
	drive trip.Trip
	// traceTruth is slow, and must have succeeded before report is called.
	traceTruth func(context.Context) error
	report     func(watch.View) error
}

func newScenario(o Options) (scenario, error) {
	if o.Network.Sites == 0 {
		return oneTransmitter(o)
	}
	return smallNetwork(o)
}

func oneTransmitter(o Options) (scenario, error) {
	w, err := world.New(world.PaperSite(o.Seed), o.Seed)
	if err != nil {
		return scenario{}, err
	}
	vehicle, err := newVehicle(w.Site, w.Buildings)
	if err != nil {
		return scenario{}, err
	}
	drive, err := trip.Simulate(w, vehicle, rigOptions(o.Seed))
	var truth []units.DBm
	return scenario{
		site: w.Site, drive: drive,
		traceTruth: func(ctx context.Context) (err error) {
			truth, err = w.TraceTruth(ctx, noProgress)
			return err
		},
		report: func(view watch.View) error { return report(o, w, truth, view) },
	}, err
}

func smallNetwork(o Options) (scenario, error) {
	place, err := o.Network.Place(world.PaperSite(o.Seed), o.Seed)
	if err != nil {
		return scenario{}, err
	}
	n, err := world.NewNetwork(place, o.Seed)
	if err != nil {
		return scenario{}, err
	}
	vehicle, err := newVehicle(n.Site, n.Buildings)
	if err != nil {
		return scenario{}, err
	}
	const scansPerS = 20
	rig := rigOptions(o.Seed)
	rig.ReadingsPerS = scansPerS
	drive, err := trip.SimulateNetwork(n, vehicle, rig, &scanner)
	var truths [][]units.DBm
	return scenario{
		site: n.Site, drive: drive,
		traceTruth: func(ctx context.Context) (err error) {
			truths, err = n.TraceTruth(ctx, noProgress)
			return err
		},
		report: func(view watch.View) error { return reportNetwork(o, n, truths, view) },
	}, err
}

func newVehicle(s site.Site, obstacles *buildings.Set) (*route.Vehicle, error) {
	navigator := route.Navigator{Grid: s.Grid, Buildings: obstacles}
	way, err := navigator.Lawnmower(lineSpacingM)
	if err != nil {
		return nil, err
	}
	return route.NewVehicle(navigator, way), nil
}

func rigOptions(seed uint64) trip.Options {
	rig := trip.DefaultOptions()
	rig.Seed, rig.FixesPerS = seed, 2 // fewer fixes, since a fast trip waits for the agent at each
	return rig
}

func noProgress(string, int, int) {}
