// Package results makes what the commands and the live page's downloads write: a survey's cells,
// and a map that is the fit of exactly those.
package results

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"cgmap/agent/refit"
	"cgmap/internal/cli"
	"cgmap/model/estimate"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
	"cgmap/storage/format/export"
	"cgmap/storage/store"
)

// ErrNoCells means that there is neither a measurement nor a transmit power to make a map from.
var ErrNoCells = errors.New("no reading fell in a cell, so there is nothing to map")

// Fitter makes maps, and logs what a person should know about them.
type Fitter struct {
	Log      *slog.Logger
	Progress func(stage string, done, total int) // may be nil
	Budget   *refit.Budget                       // nil means what the machine can spare
}

// Stored gathers a part of a stored survey. A map that is missing or out of date is fitted again,
// unless asStored.
func (f Fitter) Stored(ctx context.Context, stored *store.Survey, what export.What, asStored bool) (s export.Survey, err error) {
	s = export.Survey{Name: stored.Name(), Site: stored.Description().Site}
	if s.Cells, err = stored.Cells(); err != nil {
		return s, err
	}
	s.Samples = f.countedSamples(stored, s.Cells)
	if what != export.Map {
		return s, nil
	}
	model, _, err := stored.Model()
	if err != nil && (asStored || !errors.Is(err, store.ErrNoMap)) {
		return s, err
	}
	inputs := radiomap.Inputs(s.Site.Digest(), survey.Observations(s.Cells))
	if asStored || model.Inputs == inputs {
		if s.Map, err = stored.Map(); err != nil || s.Map.Model.Inputs == inputs { // a running rig may have saved another meanwhile
			return s, err
		}
	}
	const stale = "the stored map is not known to be that of the stored cells and site"
	if asStored {
		f.Log.Warn(stale + ": leave out --as-stored to fit it again")
		return s, nil
	}
	if model.Method != "" {
		f.Log.Info(stale + ": fitting again")
	}
	method, _ := estimate.ParseMethod(model.Method) // none, or one from a later release, gives the default
	s.Map, err = f.Fit(ctx, method, s)
	return s, err
}

// countedSamples warns if there are fewer samples than the cells were made from.
func (f Fitter) countedSamples(stored *store.Survey, cells []survey.CellStats) func(func(survey.Sample) error) error {
	return func(visit func(survey.Sample) error) error {
		var taken, kept int64
		for _, c := range cells {
			taken += c.Samples
		}
		err := stored.Samples(func(sample survey.Sample) error {
			kept++
			return visit(sample)
		})
		if err == nil && kept < taken {
			f.Log.Warn(fmt.Sprintf("only %d of %d readings are stored: a rig gives up samples at its size cap and while its disk fails "+
				"or falls behind, and a collector gets none", kept, taken))
		}
		return err
	}
}

// Fit fits a survey's cells. An empty method means the site's default.
func (f Fitter) Fit(ctx context.Context, method estimate.Method, s export.Survey) (*radiomap.Map, error) {
	estimator, err := estimate.New(method, s.Site, estimate.Options{Progress: f.Progress})
	if err != nil {
		return nil, cli.Usage(err)
	}
	if f.Budget == nil {
		f.Budget = refit.NewBudget(0, "")
	}
	release, err := f.Budget.Reserve(ctx, method, s.Site, len(s.Cells))
	if err != nil {
		return nil, err
	}
	defer release()
	if method == "" && s.Site.Transmitter == nil {
		f.Log.Warn("the transmitter is not given, so the method falls back to " + string(estimator.Method()))
	}
	m, err := estimator.Fit(ctx, survey.Observations(s.Cells))
	if errors.Is(err, estimate.ErrNoCells) {
		return nil, ErrNoCells
	}
	if err != nil {
		return nil, err
	}
	if len(s.Cells) == 0 {
		f.Log.Warn("no reading fell in a cell, so the map is only a prediction from the transmit power")
	}
	summary := fmt.Sprintf("fitted %s to %d cells", m.Model.Method, m.Model.Cells)
	if m.Model.CrossValidatedRMSE > 0 {
		summary += fmt.Sprintf(", with a cross-validated error of %.1f dB", m.Model.CrossValidatedRMSE)
	}
	f.Log.Info(summary)
	return m, nil
}
