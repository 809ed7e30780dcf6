package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"cgmap/agent/offline"
	"cgmap/agent/settings"
	"cgmap/drivers"
	"cgmap/internal/cli"
)

func newDecodeCommand() *cobra.Command {
	var driver, config string
	var overrides []string
	names := slices.Concat(drivers.SensorNames(), drivers.GNSSNames())
	cmd := &cobra.Command{
		Use:   "decode --driver D FILE",
		Short: "Show what a driver makes of a capture, as CSV",
		Long: `Show what a driver makes of a recording of an instrument's output, as CSV on standard output.
FILE may be - for standard input.

A position driver gives a row for each epoch with a fix, and a sensor driver one for each reading.
Unless a channel is set, a sweep's reading is of its whole range, and an IQ file has one reading,
of the whole file and band. Where the readings name their transmitter, further columns give it.`,
		Example: `  cgmap decode --driver nmea drive.nmea
  cgmap decode --driver mavlink flight.tlog
  cgmap decode --driver sweep --set frequency_hz=2440e6 --set bandwidth_hz=20e6 sweep.csv
  cgmap decode --driver modem at-port.txt
  cgmap decode --driver line --config rig.yaml meter.txt`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if !slices.Contains(names, driver) {
				return cli.Usagef("--driver is %q; allowed: %s", driver, strings.Join(names, ", "))
			}
			s, err := settings.ForDriver(driver, config, overrides)
			if err != nil {
				return cli.Usage(err)
			}
			capture := cmd.InOrStdin()
			if args[0] != "-" {
				file, err := os.Open(args[0])
				if err != nil {
					return err
				}
				defer file.Close()
				capture = file
			}
			if err := offline.Decode(cmd.Context(), s, driver, capture, cmd.OutOrStdout(), logger(cmd)); err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			return nil
		},
	}
	cmd.Flags().StringVar(&driver, "driver", "", "one of "+strings.Join(names, ", "))
	cmd.Flags().StringVarP(&config, "config", "c", "", "settings `file` whose sensor or gnss section applies")
	cmd.Flags().StringArrayVar(&overrides, "set", nil, "a `key=value` of that section; may be repeated")
	require(cmd, "driver")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("driver", cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp)))
	return cmd
}
