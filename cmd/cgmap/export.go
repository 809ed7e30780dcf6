package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"cgmap/agent/control"
	"cgmap/internal/cli"
	"cgmap/model/estimate"
	"cgmap/model/survey"
	"cgmap/storage/format/export"
	"cgmap/storage/store"
)

type exportFlags struct {
	db, survey string
	outputs    outputFlags
	asStored   bool
}

func newExportCommand() *cobra.Command {
	var f exportFlags
	cmd := &cobra.Command{
		Use:   "export --db FILE --out FILE",
		Short: "Write a stored survey's map, cells or samples",
		Long: `Write a stored survey's map, cells or samples.

If cells were measured after the stored map was made, the map is fitted again first.
The database is never changed.`,
		Example: `  cgmap export --db survey.db --out map.csv --out map.png
  cgmap export --db survey.db --survey campus --what samples --out samples.csv`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.db, "db", "", "the database `file` of a rig or a collector")
	flags.StringVar(&f.survey, "survey", "", "the survey's `name`, if the database holds several")
	f.outputs.register(cmd, "map, cells or samples")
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

	db, stored, err := openSurvey(cmd.Context(), f.db, f.survey, "", log)
	if err != nil {
		return err
	}
	defer db.Close()
	result := export.Survey{Name: stored.Name(), Site: stored.Description().Site, Samples: stored.Samples}
	if result.Cells, err = stored.Cells(); err != nil {
		return err
	}
	switch out.what {
	case export.Cells:
		return out.write(cmd, result, log)
	case export.Samples:
		result.Samples = countedSamples(result, log)
		return out.write(cmd, result, log)
	}

	var method estimate.Method
	switch result.Map, err = stored.Map(); {
	case err == nil && (f.asStored || upToDate(result)):
		return out.write(cmd, result, log)
	case err == nil:
		log.Info(fmt.Sprintf("the stored map is of %d cells, and now there are %d: fitting again", result.Map.Model.Cells, len(result.Cells)))
		method, _ = estimate.ParseMethod(result.Map.Model.Method) // one from a later release gives the default
	case f.asStored || !errors.Is(err, store.ErrNoMap):
		return err
	}
	if result.Map, err = fitMap(cmd.Context(), method, result, log, progress); err != nil {
		return err
	}
	return out.write(cmd, result, log)
}

// countedSamples warns if there are fewer samples than the cells were made from.
func countedSamples(s export.Survey, log *slog.Logger) func(func(survey.Sample) error) error {
	return func(visit func(survey.Sample) error) error {
		var taken, kept int64
		for _, c := range s.Cells {
			taken += c.Samples
		}
		err := s.Samples(func(sample survey.Sample) error {
			kept++
			return visit(sample)
		})
		if err == nil && kept < taken {
			log.Warn(fmt.Sprintf("only %d of %d readings are stored: a rig gives up the oldest at its size cap, and a collector gets none", kept, taken))
		}
		return err
	}
}

func upToDate(s export.Survey) bool { return s.Map.Model.Cells >= len(s.Cells) }

// openSurvey opens a database for reading. An empty name means its only survey, or the preferred of several.
func openSurvey(ctx context.Context, path, name, preferred string, log *slog.Logger) (*store.DB, *store.Survey, error) {
	db, err := control.OpenReadOnly(ctx, path)
	if err != nil {
		return nil, nil, err
	}
	if damage := db.Damage(); damage != nil {
		log.Warn(damage.String())
	}
	if name == "" && len(db.Surveys()) > 1 {
		name = preferred
	}
	stored, err := db.Find(name)
	if err != nil {
		if len(db.Surveys()) > 0 {
			err = cli.Usagef("%w; choose one with --survey", err)
		}
		db.Close()
		return nil, nil, err
	}
	return db, stored, nil
}
