package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/internal/report"
)

type reportFlags struct {
	measurements       measurementFlags
	request            report.Request
	out                string
	threshold, heightM float64
	most               uint16
}

func newReportCommand() *cobra.Command {
	var f reportFlags
	cmd := &cobra.Command{
		Use:   "report --measurements LOG [--config FILE] --out FILE.html",
		Short: "Judge the coverage against a requirement, in one HTML file for a client",
		Example: `  cgmap report --measurements drive.csv --out report.html
  cgmap report --config site.yaml --db survey.db --threshold-dbm -95 --percent 90 --polygon campus.geojson --out report.html`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.out, "out", "o", "", "the HTML `file` to write")
	flags.Float64Var(&f.threshold, "threshold-dbm", report.DefaultThresholdDBm, "the `level` that counts as covered")
	flags.Float64Var(&f.request.Percent, "percent", report.DefaultPercent, "the `share` of the outdoor area that must be covered")
	flags.StringVar(&f.request.Polygon, "polygon", "", "a GeoJSON `file` of the area to judge (default: the whole map)")
	flags.Float64Var(&f.heightM, "height-m", 0, "the `height` of the layer to judge (default: the best measured)")
	flags.StringVar(&f.request.Title, "title", "", "the report's `heading` (default: the survey's name, or the file's)")
	flags.StringVar((*string)(&f.request.Method), "method", "", "the estimator's `name`: scatterer or kriging (default: that of the settings, or the best for the site)")
	registerMostTransmitters(cmd, &f.most)
	f.measurements.register(cmd)
	cmd.MarkFlagsOneRequired("measurements", "db")
	require(cmd, "out")
	return cmd
}

func (f *reportFlags) run(cmd *cobra.Command) error {
	if extension := strings.ToLower(filepath.Ext(f.out)); extension != ".html" && extension != ".htm" {
		return cli.Usagef("cannot write a report as %q: end the name in .html, and print it from a browser for a PDF", f.out)
	}
	if err := (outputs{paths: []string{f.out}}).checkDistinctFrom(append(f.measurements.Inputs(), f.request.Polygon)...); err != nil {
		return cli.Usage(err)
	}
	if cmd.Flags().Changed("threshold-dbm") {
		f.request.Threshold = &f.threshold
	}
	if cmd.Flags().Changed("height-m") {
		f.request.HeightM = &f.heightM
	}
	f.request.Version, f.request.Date = version, time.Now()
	if err := f.request.Prepare(); err != nil {
		return err
	}
	progress := cli.NewProgress(cmd.ErrOrStderr())
	defer progress.Clear()
	var notes report.Notes
	log := notes.Logger(cli.NewLogger(progress, logLevel(cmd)))

	in, err := f.measurements.request(cmd, progress).Load(cmd.Context(), log)
	if err != nil {
		return err
	}
	judged, err := report.New(cmd.Context(), f.request, in, offlineFitter(in, f.most, log, progress), &notes)
	if err != nil {
		return err
	}
	if err := writeOutput(cmd, f.out, log, judged.Write); err != nil {
		return err
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), judged.Summary())
	return err
}
