package main

import (
	"github.com/spf13/cobra"

	"cgmap/agent/refit"
	"cgmap/internal/cli"
	"cgmap/internal/measurements"
	"cgmap/internal/results"
)

type exportFlags struct {
	db, survey   string
	outputs      outputFlags
	asStored     bool
	transmitters []string
}

func newExportCommand() *cobra.Command {
	var f exportFlags
	cmd := &cobra.Command{
		Use:   "export --db FILE --out FILE",
		Short: "Write a stored survey's map, cells or samples",
		Long: `Write a stored survey's map, cells or samples.

If the cells or the site have changed since the stored map was made, the map is fitted again first.
The database is never changed.`,
		Example: `  cgmap export --db survey.db --out map.csv --out map.png
  cgmap export --db network.db --what best --out best.kmz
  cgmap export --db survey.db --survey campus --what samples --out samples.csv`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.db, "db", "", "the database `file` of a rig or a collector")
	flags.StringVar(&f.survey, "survey", "", "the survey's `name`, if the database holds several")
	f.outputs.register(cmd, "map, best for the strongest transmitter in each cell, cells or samples")
	flags.StringArrayVar(&f.transmitters, "transmitter", nil, "the `id` of a network's transmitter to write; may be repeated (default: all)")
	flags.BoolVar(&f.asStored, "as-stored", false, "write the stored map even if it is out of date")
	require(cmd, "db")
	return cmd
}

func (f *exportFlags) run(cmd *cobra.Command) error {
	out, err := f.outputs.check(f.db)
	if err != nil {
		return cli.Usage(err)
	}
	progress := cli.NewProgress(cmd.ErrOrStderr())
	defer progress.Clear()
	log := cli.NewLogger(progress, logLevel(cmd))

	db, stored, err := measurements.OpenSurvey(cmd.Context(), f.db, f.survey, "", log)
	if err != nil {
		return err
	}
	defer db.Close()
	fitter := results.Fitter{
		Log: log, Progress: progress.Report, Budget: refit.CommandBudget(),
		Transmitters: f.transmitters, MostTransmitters: int(f.outputs.most), AllCores: true,
	}
	result, err := fitter.Stored(cmd.Context(), stored, out.what, f.asStored)
	if err != nil {
		return err
	}
	return out.write(cmd, result, log)
}
