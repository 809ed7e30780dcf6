package simscene

import (
	"context"
	"io"
	"time"

	"cgmap/model/site"
	"cgmap/sim/route"
	"cgmap/sim/trip"
	"cgmap/sim/world"
)

type network struct {
	world   *world.Network
	scanner *trip.Scanner
}

func (n network) Site() site.Site { return n.world.Site }

func (n network) Navigator() route.Navigator {
	return route.Navigator{Grid: n.world.Site.Grid, Buildings: n.world.Buildings}
}

func (n network) Simulate(vehicle *route.Vehicle, o trip.Options) (trip.Trip, error) {
	return trip.SimulateNetwork(n.world, vehicle, o, n.scanner)
}

func (network) WriteLog(ctx context.Context, w io.Writer, t trip.Trip, start time.Time) error {
	return trip.WriteNetworkLog(ctx, w, t, start)
}

func (n network) Truth(ctx context.Context, progress Progress) (Truth, error) {
	truths, err := n.world.TraceTruth(ctx, progress)
	if err != nil {
		return Truth{}, err
	}
	return Truth{
		WriteCSV: func(w io.Writer) error { return world.WriteNetworkTruth(w, n.world, truths) },
		WritePNG: TruthFigure(n.world, truths).WritePNG,
	}, nil
}
