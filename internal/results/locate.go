package results

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"cgmap/internal/locations"
	"cgmap/model/estimate"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
	"cgmap/storage/format/export"
)

// Locate estimates where each transmitter stands from its cells alone, and checks what is stated of it.
// One that cannot be located has a caveat in place of a location, unless none can.
func (f Fitter) Locate(ctx context.Context, s export.Survey) (locations.Survey, error) {
	f.Budget = f.budget()
	stated, found := s.Network, locations.Survey{Name: s.Name, Site: s.Site}
	if stated == nil && len(s.Cells) > 0 {
		stated = &network.Survey{Site: s.Site, Transmitters: []network.Transmitter{{ID: s.ID, Site: s.Site, Cells: s.Cells}}}
	}
	if stated == nil || len(stated.Transmitters) == 0 {
		return found, errNothingToLocate
	}
	unplaced := withoutPositions(stated)
	found.Transmitters = make([]locations.Transmitter, len(stated.Transmitters))
	for i, t := range stated.Transmitters {
		found.Transmitters[i] = locations.Transmitter{ID: t.ID, Stated: t.Site.Transmitter, Caveat: "it is beyond the limit on transmitters"}
		for _, o := range survey.Observations(t.Cells) {
			if !o.UpperBound {
				found.Transmitters[i].Heard = append(found.Transmitters[i].Heard, s.Site.Grid.Centre(o.Cell))
			}
		}
	}
	var checked []job
	var firstErr error
	jobs, workers := f.jobs(unplaced, estimate.Scatterer, 0, 0)
	err := f.eachModel(ctx, "locating", unplaced, jobs, workers, func(j job, m radiomap.Model, err error) {
		t := &found.Transmitters[j.index]
		switch {
		case len(t.Heard) == 0:
			t.Caveat = "no reading was above the noise floor"
		case err != nil:
			t.Caveat, firstErr = err.Error(), cmp.Or(firstErr, err)
		case m.Location == nil:
			t.Caveat = "the measurements give no position"
		default:
			t.Location, t.Caveat = m.Location, caveat(t.Heard, m.Location)
			if t.Stated != nil {
				checked = append(checked, job{&stated.Transmitters[j.index], j.index})
			}
		}
	})
	if err != nil {
		return found, err
	}
	if !slices.ContainsFunc(found.Transmitters, func(t locations.Transmitter) bool { return t.Location != nil }) {
		return found, cmp.Or(firstErr, errNothingToLocate)
	}
	f.logLocations(found)
	return found, f.check(ctx, stated, checked, workers, found.Transmitters)
}

var errNothingToLocate = errors.New("no reading above the noise floor fell in a cell, so there is nothing to locate")

// withoutPositions keeps of what is stated only the frequencies.
func withoutPositions(n *network.Survey) *network.Survey {
	unplaced := *n
	unplaced.Transmitters = slices.Clone(n.Transmitters)
	for i := range unplaced.Transmitters {
		s := &unplaced.Transmitters[i].Site
		s.Transmitter, s.Channel = nil, s.Frequency()
	}
	return &unplaced
}

// check fits the jobs' transmitters as they are stated, and gives each its findings.
func (f Fitter) check(ctx context.Context, n *network.Survey, jobs []job, workers int, found []locations.Transmitter) error {
	fits := make([]network.Fit, len(n.Transmitters))
	for i := range fits {
		fits[i].Transmitter = &n.Transmitters[i]
	}
	err := f.eachModel(ctx, "checking the settings", n, jobs, workers, func(j job, m radiomap.Model, err error) {
		if fits[j.index].Model = m; err != nil {
			f.Log.Warn(fmt.Sprintf("what is stated of transmitter %q could not be checked: %v", j.ID, err))
		}
	})
	findings := network.Findings(fits)
	for i := range found {
		found[i].Findings = slices.DeleteFunc(slices.Clone(findings), func(f network.Finding) bool { return f.ID != found[i].ID })
	}
	f.logFindings(findings)
	return err
}

// eachModel is eachFit for the models alone, by the default method.
func (f Fitter) eachModel(ctx context.Context, stage string, n *network.Survey, jobs []job, workers int, take func(job, radiomap.Model, error)) error {
	fits := f.newNetworkFit(jobs, workers, estimate.Scatterer, func(j job) []radiomap.Observation { return n.Observations(j.Transmitter) })
	done := 0
	f.report(stage, done, len(jobs))
	return eachFit(ctx, jobs, workers, func(j job) (radiomap.Model, error) { return fits.fitModel(ctx, j) }, func(j job, m radiomap.Model, err error) {
		done++
		f.report(stage, done, len(jobs))
		take(j, m, err)
	})
}

// logLocations names the transmitters that share a caveat together.
func (f Fitter) logLocations(s locations.Survey) {
	var radiiM []float64
	byCaveat := map[string][]string{}
	for _, t := range s.Transmitters {
		if t.Location != nil {
			radiiM = append(radiiM, t.Location.RadiusM)
		}
		if t.Caveat != "" {
			byCaveat[t.Caveat] = append(byCaveat[t.Caveat], t.ID)
		}
	}
	if only := s.Transmitters[0]; len(s.Transmitters) == 1 {
		f.Log.Info("the transmitter is " + only.Location.Describe(s.Site.Grid.Frame))
		if only.Caveat != "" {
			f.Log.Warn(only.Caveat)
		}
		return
	}
	f.Log.Info(fmt.Sprintf("located %d of %d transmitters, with 90 %% radii from %.0f to %.0f m", len(radiiM), len(s.Transmitters), slices.Min(radiiM), slices.Max(radiiM)))
	for _, text := range slices.Sorted(maps.Keys(byCaveat)) {
		f.Log.Warn(fmt.Sprintf("for %s: %s", someOf(byCaveat[text]), text))
	}
}
