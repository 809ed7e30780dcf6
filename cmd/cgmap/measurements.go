package main

import (
	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/internal/measurements"
	"cgmap/storage/format/powerlog"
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
	flags.StringVarP(&f.Config, "config", "c", "", "the site's settings, a YAML `file` (default: a grid that suits the logs)")
	flags.StringArrayVarP(&f.Logs, "measurements", "m", nil, "a measurement log `file`, or - for standard input; may be repeated")
	flags.StringVar(&f.DB, "db", "", "a survey database `file`, in place of a log")
	flags.StringVar(&f.Survey, "survey", "", "the survey's `name`, if the database holds several (default: that of the settings)")
	flags.StringArrayVar(&f.Transmitters, "transmitter", nil, "the `id` of a transmitter to map; may be repeated (default: all)")
	flags.StringVar(&f.Reference, "reference", "", "the `receiver`, a device or a log, that the others are calibrated against (default: their median)")
	flags.BoolVar(&f.OneReceiver, "one-receiver", false, "apply no offsets between receivers")
	flags.BoolVar(&f.KeepPattern, "keep-pattern", false, "leave the vehicle's own antenna pattern in a log's readings")
	f.registerReading(cmd)
	cmd.MarkFlagsMutuallyExclusive("measurements", "db")
	cmd.MarkFlagsMutuallyExclusive("reference", "one-receiver")
}

// registerReading adds the flags that say how a log is read.
func (f *measurementFlags) registerReading(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.Columns.Lat, "lat-column", "", "the `name` or number of the log's latitude column")
	flags.StringVar(&f.Columns.Lon, "lon-column", "", "the `name` of its longitude column")
	flags.StringVar(&f.Columns.Power, "power-column", "", "the `name` of its power column")
	flags.StringVar(&f.Columns.Time, "time-column", "", "the `name` of its time column, or none")
	flags.StringVar(&f.Columns.Height, "height-column", "", "the `name` of its height column, or none")
	flags.StringVar(&f.Columns.ID, "id-column", "", "the `names` of the columns that tell its transmitters apart, with commas between them, or none")
	flags.StringVar(&f.Columns.Device, "device-column", "", "the `name` of the column that tells its receivers apart, or none")
	flags.StringVar(&f.Columns.Sheet, "sheet", "", "the `name` of the sheet to read of a workbook")
	flags.StringVar((*string)(&f.Columns.Levels), "levels", "", "the `kind` of its levels: dbm, unsigned for dBm without the minus sign, or relative")
	flags.Float64Var(&f.Columns.DegreeScale, "degree-scale", 0, "the `factor` by which its degrees were multiplied, such as 1e7")
	flags.Float64Var(&f.Columns.MaxErrorM, "max-error-m", powerlog.DefaultMaxErrorM, "leave out fixes whose stated accuracy is worse than these `metres`")
	flags.Float64Var(&f.Columns.MaxFixAgeS, "max-fix-age-s", powerlog.DefaultMaxFixAgeS, "leave out fixes whose stated age is over these `seconds`")
	flags.BoolVar(&f.KeepHeld, "keep-held", false, "trust a position that is repeated and then jumps")
	flags.StringVar(&f.Columns.DateOrder, "date-order", "", "the `order` in dates such as 01/02/03: dmy, mdy or ymd")
	flags.StringVar(&f.Columns.TimeUnit, "time-unit", "", "the `unit` of times that are plain numbers: s, ms, us, ns or days")
	flags.StringVar((*string)(&f.Heights), "heights", "", "the `datum` of the log's heights: above-ground, above-sea or above-takeoff (default: as the column's name says)")
	flags.Float64Var(&f.groundM, "ground-m", 0, "the ground's altitude in `metres`; implies --heights above-sea")
	registerJoining(cmd, &f.Joining)
}

func (f *measurementFlags) request(cmd *cobra.Command, progress *cli.Progress) measurements.Request {
	if cmd.Flags().Changed("ground-m") {
		f.GroundM = &f.groundM
	}
	f.Stdin, f.Progress = cmd.InOrStdin(), progress.Report
	return f.Request
}

func (f *measurementFlags) load(cmd *cobra.Command, progress *cli.Progress) (measurements.Survey, error) {
	return f.request(cmd, progress).Load(cmd.Context(), cli.NewLogger(progress, logLevel(cmd)))
}
