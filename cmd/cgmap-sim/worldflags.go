package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"cgmap/agent/settings"
	"cgmap/internal/cli"
	"cgmap/internal/simscene"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/sim/route"
	"cgmap/sim/trip"
	"cgmap/sim/world"
)

const defaultDir = "out/sim"

// worldFlags describe a simulated world and a vehicle's trip through it.
type worldFlags struct {
	sitePath  string
	seed      uint64
	rigSeed   uint64
	heightsM  []float64
	spacingM  float64
	waypoints string
	trip      trip.Options
	network   networkFlags
	landscape world.Landscape
}

func (f *worldFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	f.network.register(cmd)
	f.trip = trip.DefaultOptions()
	flags.StringVar(&f.sitePath, "site", "", "settings `file` with the transmitters, area and buildings (default: a scene like the paper's)")
	flags.Uint64Var(&f.seed, "seed", 1, "seed of the buildings, their materials, the hills and the woods")
	flags.Float64Var(&f.landscape.HillsM, "hills-m", 0, "lay hills over the site, so many `metres` from the lowest ground to the highest")
	flags.Float64Var(&f.landscape.Trees, "trees", 0, "cover this `share` of the site, from 0 to 1, with woods")
	flags.Uint64Var(&f.rigSeed, "noise-seed", 1, "seed of the receiver's noise and the GNSS error")
	flags.Float64SliceVar(&f.heightsM, "heights-m", nil, "layers, in place of the site's; anything but one at 5 m or below makes a flight")
	flags.Float64Var(&f.spacingM, "spacing-m", 30, "distance between the route's lines")
	flags.StringVar(&f.waypoints, "waypoints", "", "CSV `file` of lat,lon[,height_m] to visit, in place of the lines")
	flags.Float64Var(&f.trip.SpeedMPS, "speed-mps", f.trip.SpeedMPS, "the vehicle's speed")
	flags.Float64Var(&f.trip.ReadingsPerS, "readings-hz", f.trip.ReadingsPerS, "readings in a simulated second")
	flags.Float64Var(&f.trip.FixesPerS, "fixes-hz", f.trip.FixesPerS, "fixes in a simulated second")
	flags.Float64Var((*float64)(&f.trip.NoiseFloor), "noise-dbm", float64(f.trip.NoiseFloor), "the receiver's thermal noise")
	flags.Float64Var(&f.trip.ReadingErrorDB, "reading-error-db", f.trip.ReadingErrorDB, "standard deviation of a reading's own error")
	flags.Float64Var((*float64)(&f.trip.OffsetDB), "offset-db", 0, "the sensor's calibration error")
	flags.Float64Var(&f.trip.GNSSErrorM, "gnss-error-m", f.trip.GNSSErrorM, "RMS horizontal position error")
}

func (f *worldFlags) world(cmd *cobra.Command) (simscene.Scene, error) {
	place := world.PaperSite(f.seed)
	var err error
	if f.sitePath != "" {
		if _, place, err = loadSite(cmd, f.sitePath); err != nil {
			return nil, err
		}
	}
	if grid := place.Grid; f.heightsM != nil {
		if place.Grid, err = geo.NewGrid(grid.Frame.Origin(), grid.WidthM(), grid.LengthM(), grid.CellM, f.heightsM); err != nil {
			return nil, cli.Usagef("--heights-m: %w", err)
		}
	}
	if f.network.layout.Sites != 0 {
		if place, err = f.network.layout.Place(place, f.seed); err != nil {
			return nil, cli.Usage(err)
		}
	} else if cmd.Flags().Changed("sectors") {
		return nil, cli.Usagef("--sectors needs --sites")
	}
	if place, err = f.landscape.Place(place, f.seed); err != nil {
		return nil, cli.Usage(err)
	}
	w, err := simscene.New(place, f.seed, f.network.receiver())
	return w, cli.Usage(err)
}

func loadSite(cmd *cobra.Command, path string) (*settings.Settings, site.Site, error) {
	s, err := settings.Load(path)
	if err != nil {
		return nil, site.Site{}, cli.Usage(err)
	}
	place, err := s.LoadSite(cmd.Context(), nil, logger(cmd), nil)
	return s, place, cli.Usage(err)
}

func (f *worldFlags) route(navigator route.Navigator) ([]geo.Point, error) {
	if f.waypoints == "" {
		way, err := navigator.Lawnmower(f.spacingM)
		return way, cli.Usage(err)
	}
	file, err := os.Open(f.waypoints)
	if err != nil {
		return nil, cli.Usage(err)
	}
	defer file.Close()
	way, err := navigator.Through(file)
	if err != nil {
		return nil, cli.Usage(fmt.Errorf("%s: %w", f.waypoints, err))
	}
	return way, nil
}

func (f *worldFlags) simulate(w simscene.Scene, vehicle *route.Vehicle) (trip.Trip, error) {
	f.trip.Seed = f.rigSeed
	t, err := w.Simulate(vehicle, f.trip)
	return t, cli.Usage(err)
}
