package results

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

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

// mapNetwork gives the survey each transmitter's map or, for the best server, only their ranking. A
// transmitter whose map cannot be made is left out with a warning, unless all are.
func (f Fitter) mapNetwork(ctx context.Context, s *export.Survey, what export.What, method estimate.Method, build func(*networkFit, job) (*radiomap.Map, error)) error {
	n, cells := s.Network, s.Site.Grid.Len()
	if len(n.Transmitters) == 0 {
		return ErrNoCells
	}
	const mapCellBytes = 8
	keptBytes, sharedBytes := mapCellBytes*int64(cells), int64(0)
	if what == export.Best {
		s.Ranking, keptBytes, sharedBytes = network.NewRanking(cells), 0, n.RankingBytes()
	}
	jobs, workers := f.jobs(n, method, keptBytes, sharedBytes)
	var failed, unplaced []string
	var firstErr error
	var expected []units.DB
	var fitted []network.Fit
	done := 0
	f.report("mapping transmitters", done, len(jobs))
	fits := f.newNetworkFit(jobs, workers, method, func(j job) []radiomap.Observation { return n.Observations(j.Transmitter) })
	err := eachFit(ctx, jobs, workers, func(j job) (*radiomap.Map, error) { return build(fits, j) }, func(j job, m *radiomap.Map, err error) {
		done++
		f.report("mapping transmitters", done, len(jobs))
		if err != nil {
			failed, firstErr = append(failed, j.ID), cmp.Or(firstErr, err)
			return
		}
		if j.Site.Transmitter == nil {
			unplaced = append(unplaced, j.ID)
		}
		f.Log.Debug(fmt.Sprintf("transmitter %q: %s", j.ID, summary(m.Model)))
		expected = append(expected, m.ExpectedRMSE())
		fitted = append(fitted, network.Fit{Transmitter: j.Transmitter, Model: radiomap.Model{Findings: m.Model.Findings}})
		if s.Ranking != nil {
			s.Ranking.Add(j.index, j.Carrier, m.PowerDBm, m.SigmaDB)
		} else {
			j.Map = m
		}
	})
	if err != nil || len(failed) == len(jobs) {
		return cmp.Or(err, firstErr)
	}
	if len(failed) > 0 {
		f.Log.Warn(fmt.Sprintf("no map of %s, which therefore cannot be the best server: %v", someOf(failed), firstErr))
	}
	if len(unplaced) > 0 {
		f.logUnplaced(unplaced, method)
	}
	if len(n.Transmitters) == 1 {
		f.Log.Info(fmt.Sprintf("mapped 1 transmitter, with an expected error of %.1f dB", expected[0]))
	} else {
		f.Log.Info(fmt.Sprintf("mapped %d of %d transmitters, with expected errors from %.1f to %.1f dB",
			len(jobs)-len(failed), len(n.Transmitters), slices.Min(expected), slices.Max(expected)))
	}
	f.logFindings(network.Findings(fitted))
	return nil
}

// logUnplaced says how the transmitters without a position were mapped.
func (f Fitter) logUnplaced(ids []string, asked estimate.Method) {
	switch used := refit.MethodFor(site.Site{}, asked); {
	case asked != "" && asked != used:
		f.Log.Warn(fmt.Sprintf("no position is given for %s, so the method there is %s", someOf(ids), used))
	case used == estimate.Scatterer:
		f.Log.Warn(fmt.Sprintf("no position is given for %s, so it is estimated from the readings", someOf(ids)))
	}
}

func (f Fitter) report(stage string, done, total int) {
	if f.Progress != nil {
		f.Progress(stage, done, total)
	}
}

// storedNetwork is Stored for a network: each transmitter's map is judged, and fitted again, by itself.
func (f Fitter) storedNetwork(ctx context.Context, stored *store.Survey, what export.What, asStored bool) (export.Survey, error) {
	n, err := stored.Network(true)
	if err != nil {
		return export.Survey{}, err
	}
	s := export.Survey{Name: stored.Name(), Site: n.Site, Network: n}
	var taken int64
	for _, t := range n.Transmitters {
		taken += samplesIn(t.Cells)
	}
	s.Samples = f.countedSamples(stored, taken)
	if err := f.choose(&s); err != nil {
		return s, err
	}
	for _, warning := range n.Warnings {
		f.Log.Warn(warning)
	}
	if !what.Estimated() {
		return s, nil
	}
	var stale atomic.Int64
	err = f.mapNetwork(ctx, &s, what, "", func(fits *networkFit, j job) (*radiomap.Map, error) {
		cells := n.Observations(j.Transmitter)
		m, method, current, err := storedMap(stored.Member(j.Source), radiomap.Inputs(j.Site.Digest(), cells), asStored)
		if err != nil || current {
			return m, err
		}
		stale.Add(1)
		if asStored {
			return m, nil
		}
		return fits.fit(ctx, j, method)
	})
	switch count := stale.Load(); {
	case count == 0 || err != nil:
	case asStored:
		f.Log.Warn(fmt.Sprintf("for %s, %s: leave out --as-stored to fit it again", units.Count(count, "transmitter"), staleMap))
	default:
		f.Log.Info("fitted " + units.Inflect(count, "transmitter whose", "transmitters whose") + " stored map was missing or out of date")
	}
	return s, err
}

// choose keeps only the transmitters that the user named, if any, and their samples.
func (f Fitter) choose(s *export.Survey) error {
	if len(f.Transmitters) == 0 {
		return nil
	}
	if s.Network == nil {
		return cli.Usage(errors.New("--transmitter chooses among a network's transmitters, and this survey is of one"))
	}
	if err := s.Network.Keep(f.Transmitters); err != nil {
		return cli.Usage(err)
	}
	kept, all := map[string]bool{}, s.Samples
	for _, t := range s.Network.Transmitters {
		kept[t.Source.Transmitter] = true
	}
	s.Samples = func(visit func(survey.Sample) error) error {
		return all(func(sample survey.Sample) error {
			if !kept[sample.Source.Transmitter] {
				return nil
			}
			return visit(sample)
		})
	}
	return nil
}
