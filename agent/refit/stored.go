package refit

import (
	"cmp"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

// ForSurvey returns a loop that reads a stored survey's cells and stores its map, or those of a
// network's transmitters. It reads the site once.
func ForSurvey(stored *store.Survey, options Options) (*Loop, error) {
	s := stored.Description().Site
	if s.Network == nil {
		options.Save = options.saveTo(stored)
		options.Cells = func() ([]radiomap.Observation, error) {
			cells, err := stored.Cells()
			return survey.Observations(cells), err
		}
		return New(s, options)
	}
	if _, err := estimate.ParseMethod(string(cmp.Or(options.Method, estimate.Scatterer))); err != nil {
		return nil, err
	}
	options.MaxMaps = cmp.Or(options.MaxMaps, DefaultMaxMaps)
	l := newLoop(options)
	l.roster = &roster{stored: stored, site: s, visited: map[geo.Cell]survey.CellStats{}, mapsChanged: true}
	return l, nil
}

func (o Options) saveTo(stored *store.Survey) func(m *radiomap.Map, settled bool) error {
	return func(m *radiomap.Map, settled bool) error {
		if o.Saved != nil {
			defer o.Saved()
		}
		if settled {
			return stored.SaveMap(m, 0)
		}
		return stored.SaveMap(m, o.Threshold)
	}
}
