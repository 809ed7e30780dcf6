package main

import (
	"io"
	"slices"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/internal/locations"
	"cgmap/storage/format/export"
)

type locateFlags struct {
	measurements measurementFlags
	outputs      []string
	most         uint16
}

func newLocateCommand() *cobra.Command {
	var f locateFlags
	cmd := &cobra.Command{
		Use:   "locate (--measurements LOG | --db FILE) [--config FILE] --out FILE",
		Short: "Estimate where each transmitter stands, and check what the settings say of it",
		Long: `Estimate each transmitter's position, with a radius that holds it with 90 % probability, and its azimuth if it is a sector.

The estimate rests on the measurements alone. Where the settings state a position, the result gives the
distance from it, and what the measurements contradict. The settings are never changed.`,
		Example: `  cgmap locate --measurements drive.csv --out -
  cgmap locate --config network.yaml --measurements scanner.csv --out sites.csv --out sites.geojson
  cgmap locate --db survey.db --transmitter 203 --out 203.png`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	cmd.Flags().StringArrayVarP(&f.outputs, "out", "o", nil, "the `file` to write: .csv, .geojson or .png, or - for CSV on standard output; may be repeated")
	registerMostTransmitters(cmd, &f.most)
	f.measurements.register(cmd)
	require(cmd, "out")
	cmd.MarkFlagsOneRequired("measurements", "db")
	return cmd
}

func (f *locateFlags) run(cmd *cobra.Command) (err error) {
	out := outputs{paths: f.outputs, formats: slices.Repeat([]export.Format{export.CSV}, len(f.outputs))}
	for i, path := range out.paths {
		if path == standardStream {
			continue
		}
		if out.formats[i], err = locations.FormatOf(path); err != nil {
			return cli.Usage(err)
		}
	}
	progress := cli.NewProgress(cmd.ErrOrStderr())
	defer progress.Clear()
	log := cli.NewLogger(progress, logLevel(cmd))

	in, err := f.measurements.load(cmd, progress)
	if err != nil {
		return err
	}
	if err := out.checkDistinctFrom(slices.Concat(f.measurements.Inputs(), in.Settings.SiteFiles())...); err != nil {
		return cli.Usage(err)
	}
	fitter := offlineFitter(in, f.most, log, progress)
	measured := in.Named(in.Settings.Survey)
	if t := in.Settings.Transmitter; t != nil {
		measured.ID = t.ID
	}
	found, err := fitter.Locate(cmd.Context(), measured)
	if err != nil {
		return err
	}
	for i, path := range out.paths {
		if err := writeOutput(cmd, path, log, func(w io.Writer) error { return found.Write(w, out.formats[i]) }); err != nil {
			return err
		}
	}
	return nil
}
