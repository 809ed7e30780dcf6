package main

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"

	"cgmap/agent/settings"
	"cgmap/model/estimate"
	"cgmap/model/survey"
	"cgmap/storage/format/powerlog"
	"cgmap/storage/store"
)

// record is the script command "record DATABASE SETTINGS LOG". It stores the log as a survey
// whose map has fallen behind: only the first cell is in it.
func record(ts *testscript.TestScript, _ bool, args []string) {
	ctx := context.Background()
	config, err := settings.Load(ts.MkAbs(args[1]))
	ts.Check(err)
	place, err := config.LoadSite(ctx, nil, slog.New(slog.DiscardHandler), nil)
	ts.Check(err)
	log, err := powerlog.NewReader(strings.NewReader(ts.ReadFile(args[2])), powerlog.Options{})
	ts.Check(err)

	var batch store.Batch
	gridder := survey.NewGridder(place, config.Rules())
	for row, err := log.Read(); !errors.Is(err, io.EOF); row, err = log.Read() {
		ts.Check(err)
		sample := survey.Sample{Position: row.Position, Power: row.Power}
		gridder.Add(sample)
		batch.Samples = append(batch.Samples, sample)
	}
	batch.Cells = gridder.Cells()
	estimator, err := estimate.New(estimate.Kriging, place, estimate.Options{})
	ts.Check(err)
	m, err := estimator.Fit(ctx, survey.Observations(batch.Cells[:1]))
	ts.Check(err)

	db, err := store.Open(ts.MkAbs(args[0]), store.Options{})
	ts.Check(err)
	stored, err := db.Begin(store.Description{Name: config.Survey, Site: place})
	ts.Check(err)
	ts.Check(errors.Join(stored.Commit(batch), stored.SaveMap(m, 0), db.Close()))
}
