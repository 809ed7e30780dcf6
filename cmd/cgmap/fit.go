package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/model/estimate"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
	"cgmap/storage/format/export"
)

var errNoCells = errors.New("no reading fell in a cell, so there is nothing to map")

type fitFlags struct {
	measurements measurementFlags
	outputs      outputFlags
	method       string
}

func newFitCommand() *cobra.Command {
	var f fitFlags
	cmd := &cobra.Command{
		Use:   "fit --config FILE --measurements LOG --out MAP",
		Short: "Make a map from recorded measurements",
		Example: `  cgmap fit --config site.yaml --measurements drive.csv --out map.csv --out map.png
  cgmap fit --config site.yaml --measurements drive.csv --what cells --out cells.csv
  cgmap fit --config coarser.yaml --db survey.db --out map.csv`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.outputs.register(cmd, "map, or cells for the measured cells alone")
	cmd.Flags().StringVar(&f.method, "method", "", "the estimator's `name` (default: that of the settings, or the best for the site)")
	f.measurements.register(cmd)
	cmd.MarkFlagsOneRequired("measurements", "db")
	return cmd
}

func (f *fitFlags) run(cmd *cobra.Command) error {
	out, err := f.outputs.check(f.measurements.log, f.measurements.db)
	if err != nil {
		return cli.Usage(err)
	}
	if out.what == export.Samples {
		return cli.Usagef("fit writes the map or the cells; export writes a database's samples")
	}
	if f.method != "" {
		if _, err := estimate.ParseMethod(f.method); err != nil {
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
	if err := out.spare(in.settings.Buildings.File); err != nil {
		return cli.Usage(err)
	}
	result := export.Survey{Name: in.settings.Survey, Site: in.site, Cells: in.cells}
	if out.what == export.Map {
		method := cmp.Or(estimate.Method(f.method), in.settings.Estimator.Method)
		if result.Map, err = fitMap(cmd.Context(), method, result, log, progress); err != nil {
			return err
		}
	} else if len(in.cells) == 0 {
		return errNoCells
	}
	return out.write(cmd, result, log)
}

// fitMap fits a survey's cells. An empty method means the site's default.
func fitMap(ctx context.Context, method estimate.Method, s export.Survey, log *slog.Logger, progress *cli.Progress) (*radiomap.Map, error) {
	estimator, err := estimate.New(method, s.Site, estimate.Options{Progress: progress.Report})
	if err != nil {
		return nil, cli.Usage(err)
	}
	if method == "" && s.Site.Transmitter == nil {
		log.Warn("the transmitter is not given, so the method falls back to " + string(estimator.Method()))
	}
	m, err := estimator.Fit(ctx, survey.Observations(s.Cells))
	if errors.Is(err, estimate.ErrNoCells) {
		return nil, errNoCells
	}
	if err != nil {
		return nil, err
	}
	if len(s.Cells) == 0 {
		log.Warn("no reading fell in a cell, so the map is only a prediction from the transmit power")
	}
	summary := fmt.Sprintf("fitted %s to %d cells", m.Model.Method, m.Model.Cells)
	if m.Model.CrossValidatedRMSE > 0 {
		summary += fmt.Sprintf(", with a cross-validated error of %.1f dB", m.Model.CrossValidatedRMSE)
	}
	log.Info(summary)
	return m, nil
}
