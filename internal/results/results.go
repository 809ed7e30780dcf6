// Package results makes what the commands and the live page's downloads write: a survey's cells,
// and a map that is the fit of exactly those.
package results

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"

	"cgmap/agent/refit"
	"cgmap/internal/cli"
	"cgmap/model/estimate"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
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
	// Fitted, if set, sees each new map while its estimator is at hand, perhaps several at once. The id
	// is empty outside a network. An error counts as the fit's.
	Fitted   func(ctx context.Context, id string, s site.Site, m *radiomap.Map, e *estimate.Estimator) error
	AllCores bool // fit on every core, which a running rig cannot spare

	// The rest concerns networks.
	Transmitters     []string // the ids of those to take from a stored survey; empty means all
	MostTransmitters int      // how many are mapped; zero means DefaultMostTransmitters, or all the listed if they are more
}

func (f Fitter) budget() *refit.Budget {
	if f.Budget == nil {
		return refit.NewBudget(0, "")
	}
	return f.Budget
}

func (f Fitter) workers() int {
	if f.AllCores {
		return runtime.GOMAXPROCS(0)
	}
	return 1
}

// Stored gathers a part of a stored survey. A map that is missing or out of date is fitted again,
// unless asStored.
func (f Fitter) Stored(ctx context.Context, stored *store.Survey, what export.What, asStored bool) (s export.Survey, err error) {
	f.Budget = f.budget()
	s = export.Survey{Name: stored.Name(), Site: stored.Description().Site}
	if s.Site.Network != nil {
		return f.storedNetwork(ctx, stored, what, asStored)
	}
	if err := f.choose(&s); err != nil {
		return s, err
	}
	if s.Cells, err = stored.Cells(); err != nil {
		return s, err
	}
	s.Samples = f.countedSamples(stored, samplesIn(s.Cells))
	if !what.Estimated() {
		return s, nil
	}
	m, method, current, err := storedMap(stored, radiomap.Inputs(s.Site.Digest(), survey.Observations(s.Cells)), asStored)
	if err != nil {
		return s, err
	}
	if current || asStored {
		if !current {
			f.Log.Warn(staleMap + ": leave out --as-stored to fit it again")
		}
		s.Map = m
		f.logEstimates(s.Site, m.Model)
		return s, nil
	}
	if method != "" {
		f.Log.Info(staleMap + ": fitting again")
	}
	s.Map, err = f.Fit(ctx, method, s)
	return s, err
}

const staleMap = "the stored map is not known to be that of the stored cells and site"

// storedMap reads a map if it is current, which is to say the fit of these inputs, or if asStored.
// The method is the one to fit it again with.
func storedMap(stored *store.Survey, inputs string, asStored bool) (m *radiomap.Map, method estimate.Method, current bool, err error) {
	model, _, err := stored.Model()
	if err != nil && (asStored || !errors.Is(err, store.ErrNoMap)) {
		return nil, "", false, err
	}
	method, _ = estimate.ParseMethod(model.Method) // none, or one from a later release, gives the default
	if !asStored && model.Inputs != inputs {
		return nil, method, false, nil
	}
	if m, err = stored.Map(); err != nil {
		return nil, method, false, err
	}
	return m, method, m.Model.Inputs == inputs, nil // a running rig may have saved another meanwhile
}

// Measured completes a part of a survey whose cells are at hand. An empty method means each transmitter's default.
func (f Fitter) Measured(ctx context.Context, s export.Survey, what export.What, method estimate.Method) (_ export.Survey, err error) {
	f.Budget = f.budget()
	switch {
	case !what.Estimated():
		if len(s.Cells) == 0 && (s.Network == nil || len(s.Network.Transmitters) == 0) {
			err = ErrNoCells
		}
	case s.Network == nil:
		s.Map, err = f.Fit(ctx, method, s)
	default:
		err = f.mapNetwork(ctx, &s, what, method, func(fits *networkFit, j job) (*radiomap.Map, error) {
			return fits.fit(ctx, j, method)
		})
	}
	return s, err
}

func samplesIn(cells []survey.CellStats) (samples int64) {
	for _, c := range cells {
		samples += c.Samples
	}
	return samples
}

// countedSamples warns if there are fewer samples than were taken into the cells.
func (f Fitter) countedSamples(stored *store.Survey, taken int64) func(func(survey.Sample) error) error {
	return func(visit func(survey.Sample) error) error {
		var kept int64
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
	estimator, err := estimate.New(method, s.Site, estimate.Options{Progress: f.Progress, Workers: f.workers(), ReadOnlyMaps: true})
	if err != nil {
		return nil, cli.Usage(err)
	}
	release, err := f.budget().Reserve(ctx, method, s.Site, len(s.Cells))
	if err != nil {
		return nil, err
	}
	defer release()
	m, err := f.fitWith(ctx, estimator, "", s.Site, survey.Observations(s.Cells))
	if errors.Is(err, estimate.ErrNoCells) {
		return nil, ErrNoCells
	}
	if err != nil {
		return nil, err
	}
	if len(s.Cells) == 0 {
		f.Log.Warn("no reading fell in a cell, so the map is only a prediction from the transmit power")
	}
	f.Log.Info(summary(m.Model))
	f.logEstimates(s.Site, m.Model)
	return m, nil
}

func (f Fitter) fitWith(ctx context.Context, e *estimate.Estimator, id string, s site.Site, cells []radiomap.Observation) (*radiomap.Map, error) {
	m, err := e.Fit(ctx, cells)
	if err != nil || f.Fitted == nil {
		return m, err
	}
	return m, f.Fitted(ctx, id, s, m, e)
}

// logEstimates tells what a lone transmitter's fit found of the site.
func (f Fitter) logEstimates(s site.Site, m radiomap.Model) {
	if m.Location != nil {
		f.Log.Info("the transmitter is " + m.Location.Describe(s.Grid.Frame))
	}
	f.logFindings(network.LoneFindings(s, m))
}

func (f Fitter) logFindings(findings []network.Finding) {
	for _, finding := range findings {
		f.Log.Warn("finding: " + finding.String())
	}
}

func summary(m radiomap.Model) string {
	return fmt.Sprintf("fitted %s to %s: %s", m.Method, units.Count(m.Cells, "cell"), radiomap.DescribeErrors(m.ExpectedRMSE, m.CrossValidatedRMSE))
}
