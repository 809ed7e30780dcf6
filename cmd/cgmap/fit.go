package main

import (
	"cmp"
	"log/slog"
	"slices"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/internal/measurements"
	"cgmap/internal/results"
	"cgmap/model/estimate"
	"cgmap/storage/format/export"
)

type fitFlags struct {
	measurements measurementFlags
	outputs      outputFlags
	method       string
}

func newFitCommand() *cobra.Command {
	var f fitFlags
	cmd := &cobra.Command{
		Use:   "fit --measurements LOG [--config FILE] --out MAP",
		Short: "Make a map from recorded measurements",
		Example: `  cgmap fit --measurements drive.csv --out map.png
  cgmap fit --config site.yaml --measurements monday.csv --measurements tuesday.xlsx --out map.csv --out map.png
  cgmap fit --config site.yaml --measurements drive.csv --what cells --out cells.csv
  cgmap fit --config network.yaml --measurements scanner.csv --what best --out best.png
  cgmap fit --config coarser.yaml --db survey.db --out map.csv`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.outputs.register(cmd, "map, best for the strongest transmitter in each cell, or cells for the measured cells alone")
	registerMethod(cmd, &f.method)
	f.measurements.register(cmd)
	cmd.MarkFlagsOneRequired("measurements", "db")
	return cmd
}

func (f *fitFlags) run(cmd *cobra.Command) error {
	out, err := f.outputs.check(f.measurements.Inputs()...)
	if err != nil {
		return cli.Usage(err)
	}
	if out.what == export.Samples {
		return cli.Usagef("fit writes the map or the cells, or the best server; export writes a database's samples")
	}
	if err := checkMethod(f.method); err != nil {
		return cli.Usage(err)
	}
	progress := cli.NewProgress(cmd.ErrOrStderr())
	defer progress.Clear()
	log := cli.NewLogger(progress, logLevel(cmd))

	in, err := f.measurements.load(cmd, progress)
	if err != nil {
		return err
	}
	if err := out.checkDistinctFrom(in.Settings.SiteFiles()...); err != nil {
		return cli.Usage(err)
	}
	fitter := offlineFitter(in, f.outputs.most, log, progress)
	measured := in.Named(in.Settings.Survey)
	result, err := fitter.Measured(cmd.Context(), measured, out.what, cmp.Or(estimate.Method(f.method), in.Settings.Estimator.Method))
	if err != nil {
		return err
	}
	if slices.Contains(out.formats, export.PNG) {
		result.Basemap = in.Settings.Basemap(cmd.Context(), in.Site.Grid, log)
	}
	return out.write(cmd, result, log)
}

func offlineFitter(in measurements.Survey, mostTransmitters uint16, log *slog.Logger, progress *cli.Progress) results.Fitter {
	return results.Fitter{
		Log: log, Progress: progress.Report, Budget: in.Settings.Estimator.OfflineBudget(), MostTransmitters: int(mostTransmitters), AllCores: true,
	}
}

func registerMethod(cmd *cobra.Command, name *string) {
	cmd.Flags().StringVar(name, "method", "", "the estimator's `name` (default: that of the settings, or the best for the site)")
}

// checkMethod allows the empty name, which means the default.
func checkMethod(name string) (err error) {
	if name != "" {
		_, err = estimate.ParseMethod(name)
	}
	return err
}
