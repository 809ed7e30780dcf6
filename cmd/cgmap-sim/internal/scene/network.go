package scene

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
	_, strongest := world.BestServers(truths)
	levels := picture.Group{Label: picture.PowerLabel(units.Calibrated)}
	for layer, heightM := range n.Site().Grid.HeightsM {
		levels.Panels = append(levels.Panels, picture.Panel{Title: fmt.Sprintf("Best level, %g m above ground", heightM), Values: strongest, Layer: layer})
	}
	return Truth{
		WriteCSV: func(w io.Writer) error { return world.WriteNetworkTruth(w, n.world, truths) },
		Figure:   picture.Figure{Title: "Simulated truth", Site: n.Site(), Groups: []picture.Group{levels}},
	}, nil
}
