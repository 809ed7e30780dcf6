package settings

import (
	"cmp"
	"context"
	"log/slog"
	"path/filepath"

	"cgmap/model/basemap"
	"cgmap/model/geo"
	"cgmap/storage/format/footprints"
)

// Basemap reads the streets and water around a grid from the file of buildings or, if that has none,
// from that of the vegetation. A map is whole without them, so a failure is only a warning.
func (s *Settings) Basemap(ctx context.Context, grid geo.Grid, log *slog.Logger) *basemap.Map {
	var m basemap.Map
	for _, file := range []Altitudes{{File: s.Buildings.File, CRS: s.Buildings.CRS}, s.Vegetation.Altitudes} {
		if file.File == "" || len(m.Lines)+len(m.Water) > 0 {
			continue
		}
		found, err := footprints.LoadBasemap(ctx, file.File, grid, file.CRS)
		if err != nil && ctx.Err() == nil {
			log.Warn("no streets or water are drawn from " + err.Error())
		}
		m.Lines, m.Water, m.OpenStreetMap = found.Lines, found.Water, m.OpenStreetMap || found.OpenStreetMap
	}
	if terrain := cmp.Or(s.Terrain.File, s.Surface.File); terrain != "" {
		m.TerrainSource = filepath.Base(terrain)
	}
	return &m
}
