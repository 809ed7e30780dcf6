package main

import (
	"cmp"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"cgmap/agent/wire"
	"cgmap/internal/cli"
	"cgmap/model/geo"
	"cgmap/sim/field"
	"cgmap/sim/route"
)

func newRunCommand() *cobra.Command {
	var (
		worldFlags          worldFlags
		fieldFlags          fieldFlags
		loop, steer, follow bool
		targetDB            float64
	)
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Drive or fly through a simulated world, behind emulated instruments",
		Long: `Drive or fly through a simulated world, behind emulated instruments.

It writes settings for "cgmap run", waits until both instruments are being read, and sets off.`,
		Example: `  cgmap-sim run --speed 10 --stay &
  cgmap run --config out/sim/cgmap.yaml`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if fieldFlags.sensorTunes() {
				worldFlags.network.layout.Tuned = true
			}
			w, err := worldFlags.world(cmd)
			if err != nil {
				return err
			}
			way, err := worldFlags.route(w.Navigator())
			if err != nil {
				return err
			}
			if follow || steer && worldFlags.waypoints == "" {
				way = way[:1]
			}
			vehicle := route.NewVehicle(w.Navigator(), way)
			driver := follower{vehicle: vehicle, frame: w.Site().Grid.Frame, log: logger(cmd)}
			if cmd.Flags().Changed("target-rmse-db") {
				fieldFlags.Settings.Top = []string{fmt.Sprintf("planning: {target_rmse_db: %g}", targetDB)}
			}
			switch {
			case follow && fieldFlags.Broker == field.NoBroker:
				return cli.Usagef("--follow needs a broker, over which it hears the suggestions")
			case follow:
				worldFlags.trip.Arrived = driver.goesOn
			case steer:
				worldFlags.trip.Arrived = steerFromInput(cmd, w.Site().Grid, vehicle)
			case loop:
				worldFlags.trip.Arrived = func() bool {
					slices.Reverse(way)
					return vehicle.Visit(way...) == nil
				}
			}
			t, err := worldFlags.simulate(w, vehicle)
			if err != nil {
				return err
			}
			fieldFlags.Settings.Site, fieldFlags.Bench.Seed = new(w.Site()), worldFlags.rigSeed
			fieldFlags.Bench.Network = w.Site().Network != nil
			opened, err := fieldFlags.open(cmd)
			if err != nil {
				return err
			}
			defer opened.Close()
			if follow {
				rig := wire.Rig{Prefix: wire.DefaultPrefix, Survey: cmp.Or(fieldFlags.Settings.Survey, "default"), Device: fieldFlags.Settings.Device}
				stop, err := driver.listen(cmd.Context(), opened.BrokerURL, rig)
				if err != nil {
					return err
				}
				defer stop()
				return opened.Run(cmd.Context(), t, logger(cmd))
			}
			lengthM := route.LengthM(way)
			takes := time.Duration(lengthM / worldFlags.trip.SpeedMPS / max(fieldFlags.Bench.Speed, 0.001) * float64(time.Second))
			logger(cmd).Info("route", "length_m", int(lengthM), "takes", takes.Round(time.Second))
			return opened.Run(cmd.Context(), t, logger(cmd))
		},
	}
	worldFlags.register(cmd)
	fieldFlags.register(cmd)
	cmd.Flags().BoolVar(&loop, "loop", false, "go back and forth along the route until interrupted")
	cmd.Flags().BoolVar(&steer, "steer", false, "take lines of lat,lon[,height_m] from standard input while running, until it ends")
	cmd.Flags().BoolVar(&follow, "follow", false, "go where the agent suggests, until it says that the target is reached")
	cmd.Flags().Float64Var(&targetDB, "target-rmse-db", 0, "the target error in the settings")
	cmd.MarkFlagsMutuallyExclusive("loop", "steer", "follow")
	return cmd
}

// steerFromInput returns a trip.Options.Arrived that holds the trip while more waypoints may come.
func steerFromInput(cmd *cobra.Command, grid geo.Grid, vehicle *route.Vehicle) func() bool {
	var ended atomic.Bool
	go func() { // a read of standard input cannot be cancelled, so this may end only with the process
		defer ended.Store(true)
		err := route.ReadWaypoints(cmd.InOrStdin(), grid, func(p geo.Point) error {
			if err := vehicle.Visit(p); err != nil {
				logger(cmd).Warn("waypoint left out", "cause", err)
			}
			return nil
		})
		if err != nil {
			logger(cmd).Error("no more waypoints are taken", "cause", err)
		}
	}()
	return func() bool { return !ended.Load() || !vehicle.Arrived() }
}
