package main

import (
	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/internal/measurements"
)

// standardStream, as a file's name, means standard input or output.
const standardStream = measurements.StandardInput

// measurementFlags name a site's settings and what was measured there.
type measurementFlags struct {
	measurements.Request
	groundM float64
}

func (f *measurementFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.Config, "config", "c", "", "the site's settings, a YAML `file`")
	flags.StringVarP(&f.Log, "measurements", "m", "", "a measurement log `file`, or - for standard input")
	flags.StringVar(&f.DB, "db", "", "a survey database `file`, in place of a log")
	flags.StringVar(&f.Survey, "survey", "", "the survey's `name`, if the database holds several (default: that of the settings)")
	flags.StringVar(&f.Columns.Lat, "lat-column", "", "the `name` of the log's latitude column")
	flags.StringVar(&f.Columns.Lon, "lon-column", "", "the `name` of its longitude column")
	flags.StringVar(&f.Columns.Power, "power-column", "", "the `name` of its power column")
	flags.StringVar(&f.Columns.Time, "time-column", "", "the `name` of its time column, or none")
	flags.StringVar(&f.Columns.Height, "height-column", "", "the `name` of its height column, or none")
	flags.StringVar(&f.Columns.DateOrder, "date-order", "", "the `order` in dates such as 01/02/03: dmy, mdy or ymd")
	flags.StringVar(&f.Columns.TimeUnit, "time-unit", "", "the `unit` of times that are plain numbers: s, ms, us, ns or days")
	flags.StringVar((*string)(&f.Heights), "heights", "", "the `datum` of the log's heights: above-ground or above-sea (default: as the column's name says)")
	flags.Float64Var(&f.groundM, "ground-m", 0, "the ground's altitude in `metres`; implies --heights above-sea")
	require(cmd, "config")
	cmd.MarkFlagsMutuallyExclusive("measurements", "db")
}

func (f *measurementFlags) load(cmd *cobra.Command, progress *cli.Progress) (measurements.Survey, error) {
	if cmd.Flags().Changed("ground-m") {
		f.GroundM = &f.groundM
	}
	f.Stdin, f.Progress = cmd.InOrStdin(), progress.Report
	return f.Load(cmd.Context(), cli.NewLogger(progress, logLevel(cmd)))
}
