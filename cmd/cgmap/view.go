package main

import (
	"cmp"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"cgmap/agent/web"
	"cgmap/internal/cli"
	"cgmap/internal/measurements"
	"cgmap/internal/results"
	"cgmap/model/estimate"
	"cgmap/storage/format/export"
	"cgmap/storage/store"
)

// viewPage differs from a rig's default and a collector's, so that all can run on one computer.
const viewPage = "127.0.0.1:8082"

type viewFlags struct {
	measurements measurementFlags
	page         pageFlags
	method       string
	most         uint16
}

func newViewCommand() *cobra.Command {
	var f viewFlags
	cmd := &cobra.Command{
		Use:   "view --measurements LOG [--config FILE]",
		Short: "Show a log or a stored survey on the live page, until stopped",
		Example: `  cgmap view --measurements drive.csv
  cgmap view --config site.yaml --db survey.db`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.page.register(cmd, viewPage, "")
	registerMethod(cmd, &f.method)
	registerMostTransmitters(cmd, &f.most)
	f.measurements.register(cmd)
	cmd.MarkFlagsOneRequired("measurements", "db")
	return cmd
}

func (f *viewFlags) run(cmd *cobra.Command) error {
	if err := cmp.Or(f.page.check(), checkMethod(f.method)); err != nil {
		return cli.Usage(err)
	}
	progress := cli.NewProgress(cmd.ErrOrStderr())
	defer progress.Clear()
	log := cli.NewLogger(progress, logLevel(cmd))

	in, err := f.measurements.load(cmd, progress)
	if err != nil {
		return err
	}
	measured := in.Named(in.Origin.Title())
	mapped, err := offlineFitter(in, f.most, log, progress).Measured(cmd.Context(), measured, export.Map, cmp.Or(estimate.Method(f.method), in.Settings.Estimator.Method))
	if err != nil {
		return err
	}
	progress.Clear()
	return f.serve(cmd, in, mapped, log)
}

// serve gives the page a temporary database, so that the user's is neither changed nor held.
func (f *viewFlags) serve(cmd *cobra.Command, in measurements.Survey, mapped export.Survey, log *slog.Logger) error {
	folder, err := os.MkdirTemp("", "cgmap-view-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	db, err := store.Open(filepath.Join(folder, "view.db"), store.Options{})
	if err != nil {
		return err
	}
	defer db.Close()
	stored, err := results.Store(db, mapped)
	if err != nil {
		return err
	}
	page, err := f.page.serve(web.Options{
		Source: web.ForRecording(stored, in.Settings.Estimator.OfflineBudget()), Basemap: in.Settings, Log: log,
	})
	if err != nil {
		return cli.Usage(err)
	}
	defer page.Close()
	log.Info("serving " + page.URL())
	<-cmd.Context().Done()
	return nil
}
