package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/model/units"
	"cgmap/sim/trip"
	"cgmap/storage/format/powerlog"
)

func newReplayCommand() *cobra.Command {
	var (
		fieldFlags fieldFlags
		sitePath   string
	)
	cmd := &cobra.Command{
		Use:     "replay LOG.csv",
		Short:   "Play a recorded measurement log through emulated instruments",
		Example: "  cgmap-sim replay flight.csv --site site.yaml --speed 100",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			var heightM float64
			if sitePath != "" {
				s, place, err := loadSite(cmd, sitePath)
				if err != nil {
					return err
				}
				fieldFlags.Settings.Site, heightM = &place, place.Grid.HeightsM[0]
				fieldFlags.Settings.Sensor = append(
					levelLine("invalid_below_dbm", s.Sensor.InvalidBelowDBm), levelLine("noise_floor_dbm", s.Sensor.NoiseFloorDBm)...)
			}
			file, err := os.Open(args[0])
			if err != nil {
				return cli.Usage(err)
			}
			defer file.Close()
			log, err := powerlog.NewReader(file, powerlog.Options{})
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			t, err := trip.Replay(log, heightM)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			opened, err := fieldFlags.open(cmd)
			if err != nil {
				return err
			}
			defer opened.Close()
			return opened.Run(cmd.Context(), t, logger(cmd))
		},
	}
	fieldFlags.register(cmd)
	cmd.Flags().StringVar(&sitePath, "site", "", "settings `file` whose transmitter, area and buildings go into the written settings")
	return cmd
}

func levelLine(key string, level *units.DBm) []string {
	if level == nil {
		return nil
	}
	return []string{fmt.Sprintf("%s: %g", key, *level)}
}
