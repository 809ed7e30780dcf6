package pipeline

import (
	"cmp"
	"context"
	"fmt"

	"cgmap/agent/refit"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

// prepare sets up the accumulator, and begins the survey unless its area depends on a fix still to come.
func (p *Pipeline) prepare(ctx context.Context) error {
	s := p.settings
	options := survey.JoinOptions{
		MaxGap: s.Measuring.MaxFixGap.Duration(), NeedHeight: p.needsHeight(), GroundM: s.Measuring.GroundAltitudeM,
		EqualWeights: s.Measuring.EqualWeights,
	}
	var earlier store.Description
	var picked survey.Source
	if stored, err := p.db.Find(s.Survey); err == nil {
		earlier, picked = stored.Description(), stored.Picked()
		// Over terrain, a level is of no use without its place.
		options.Takeoff = stored.Takeoff()
		if options.Takeoff != nil || s.Terrain.File == "" {
			options.GroundM = cmp.Or(options.GroundM, stored.GroundM())
		}
		s = s.Continuing(earlier.Site.Grid)
	}
	p.accumulator = newAccumulator(options)
	p.accumulator.network = s.Network() != nil
	if s.Transmitter != nil && p.sensor.GivesIDs {
		p.accumulator.picker = &picker{wanted: s.Transmitter.ID, kept: picked}
	}
	if err := s.CheckPicked(picked); err != nil {
		return SettingsError{err}
	}

	if !s.Placed() {
		// A missing file is better found now than in the field.
		if err := s.CheckSiteFiles(); err != nil {
			return SettingsError{err}
		}
		p.Log.Info("neither the area's corner nor a transmitter is set, so the area will lie around the first fix")
		return nil
	}
	place, err := s.LoadSite(ctx, nil, p.Log, nil)
	if err != nil {
		return SettingsError{err}
	}
	if err := p.describe(place, earlier); err != nil {
		return SettingsError{err}
	}
	if err := p.begin(); err != nil {
		return err
	}
	return p.restore(place)
}

func (p *Pipeline) describe(place site.Site, earlier store.Description) error {
	description, warning, err := p.settings.Describe(place, earlier)
	if warning != "" {
		p.notice(warning)
	}
	p.description = &description
	return err
}

// restore starts the accumulator from what is stored.
func (p *Pipeline) restore(place site.Site) error {
	parts, err := storedCells(p.Survey())
	if err != nil {
		return err
	}
	counters := p.Survey().Counters()
	gridder := survey.NewSiteGridder(place, p.description.Rules, p.limits)
	gridder.Restore(parts, counters)
	cells := gridder.Len()
	p.accumulator.grid(gridder, place.Terrain)
	p.writer.update(func(s *writerState) { s.readings, s.cells = counters.Total(), cells })
	if cells > 0 {
		p.Log.Info(fmt.Sprintf("continuing from %s and %s", units.Count(cells, "cell"), units.Count(counters.Total(), "reading")))
	}
	return nil
}

func storedCells(stored *store.Survey) ([]survey.SourceCells, error) {
	if stored.Description().Site.Network != nil {
		return stored.MemberCells(true)
	}
	cells, err := stored.Cells()
	return []survey.SourceCells{{Cells: cells}}, err
}

// awaitArea lays the area around the first fix. It reports false if ctx ends before there is one.
func (p *Pipeline) awaitArea(ctx context.Context) bool {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case fix := <-p.accumulator.firstFix:
			place, err := p.settings.Site(&fix)
			if err != nil {
				p.notice("no area can lie around the first fix: " + err.Error())
				continue
			}
			if built, err := p.settings.AddBuildings(ctx, place, p.Log, nil); err == nil {
				place = built
			} else if ctx.Err() == nil {
				p.notice("going on without buildings and ground: " + err.Error())
			}
			_ = p.describe(place, store.Description{}) // a new survey contradicts nothing
			p.accumulator.grid(survey.NewSiteGridder(place, p.description.Rules, p.limits), place.Terrain)
			return true
		}
	}
	return false
}

// begin stores the description, and makes the survey known to the other stages.
func (p *Pipeline) begin() error {
	stored, err := p.db.Begin(*p.description)
	if err != nil {
		return err
	}
	s, place := p.settings, p.description.Site
	advise, err := p.newAdviser(place)
	if err != nil {
		return err
	}
	loop, err := refit.ForSurvey(stored, refit.Options{
		Method: s.Estimator.Method, CPUShare: s.Estimator.CPUShare, Interval: s.Estimator.Interval.Duration(), Log: p.Log,
		Budget: p.budget, Threshold: s.Estimator.MapThreshold, Saved: p.changed.Notify, MaxMaps: s.Estimator.MapLimit(), Then: advise,
	})
	if err != nil {
		return err
	}
	p.refit.Store(loop)
	p.survey.Store(stored)
	p.changed.Notify()

	grid, corner := place.Grid, place.Grid.Frame.Origin()
	mapped := fmt.Sprint("method ", loop.State().Method)
	if n := place.Network; n != nil {
		mapped = fmt.Sprintf("a network with %d listed", len(n.Listed))
	}
	p.Log.Info(fmt.Sprintf("survey %q on %s: %d × %d cells of %g m at heights %v m from %.8f, %.8f; level %s; %s",
		s.Survey, s.Device, grid.Cols, grid.Rows, grid.CellM, grid.HeightsM, corner.Lat, corner.Lon, place.Level, mapped))
	return nil
}
