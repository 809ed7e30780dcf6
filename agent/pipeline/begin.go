package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"cgmap/agent/refit"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

// prepare sets up the accumulator, and begins the survey unless its area depends on a fix still to come.
func (p *Pipeline) prepare(ctx context.Context) error {
	s := p.settings
	options := survey.JoinOptions{MaxGap: s.Measuring.MaxFixGap.Duration(), NeedHeight: p.needsHeight(), GroundM: s.Measuring.GroundAltitudeM}
	var earlier store.Description
	if stored, err := p.db.Find(s.Survey); err == nil {
		earlier = stored.Description()
		options.GroundM = cmp.Or(options.GroundM, stored.GroundM())
		s = s.Continuing(earlier.Site.Grid)
	}
	p.accumulator = newAccumulator(options)

	if !s.Placed() {
		// A missing file is better found now than in the field.
		if _, err := os.Stat(s.Buildings.File); s.Buildings.File != "" && err != nil {
			return SettingsError{s.Refuse("buildings.file", err)}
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
	cells, err := p.Survey().Cells()
	if err != nil {
		return err
	}
	counters := p.Survey().Counters()
	gridder := survey.NewGridder(place, p.description.Rules)
	gridder.Restore(cells, counters)
	p.accumulator.grid(gridder)
	p.writer.update(func(s *writerState) { s.readings, s.cells = counters.Total(), len(cells) })
	if len(cells) > 0 {
		p.Log.Info(fmt.Sprintf("continuing from %d cells and %d readings", len(cells), counters.Total()))
	}
	return nil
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
				p.notice("going on without buildings: " + err.Error())
			}
			_ = p.describe(place, store.Description{}) // a new survey contradicts nothing
			p.accumulator.grid(survey.NewGridder(place, p.description.Rules))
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
	loop, err := refit.New(place, refit.Options{
		Method: s.Estimator.Method, CPUShare: s.Estimator.CPUShare, Interval: s.Estimator.Interval.Duration(), Log: p.Log,
		Budget: p.budget,
		Cells: func() ([]radiomap.Observation, error) {
			cells, err := stored.Cells()
			return survey.Observations(cells), err
		},
		Save: p.saveMap, Then: advise,
	})
	if err != nil {
		return err
	}
	p.refit.Store(loop)
	p.survey.Store(stored)
	p.changed.Notify()

	grid, corner := place.Grid, place.Grid.Frame.Origin()
	p.Log.Info(fmt.Sprintf("survey %q on %s: %d × %d cells of %g m at heights %v m from %.8f, %.8f; level %s; method %s",
		s.Survey, s.Device, grid.Cols, grid.Rows, grid.CellM, grid.HeightsM, corner.Lat, corner.Lon, place.Level, loop.State().Method))
	return nil
}

// saveMap spares the disk and the link small changes, until the map has settled.
func (p *Pipeline) saveMap(m *radiomap.Map, settled bool) error {
	threshold := p.settings.Estimator.MapThreshold
	if settled {
		threshold = units.DB(0)
	}
	defer p.changed.Notify()
	return p.Survey().SaveMap(m, threshold)
}
