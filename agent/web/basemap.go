package web

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"sync"

	"cgmap/agent/wire"
	"cgmap/model/basemap"
	"cgmap/model/geo"
	"cgmap/model/site"
)

// maxBasemapCorners of streets and water make about 3 MB.
const maxBasemapCorners = 200_000

// basemapAnswer is in metres east and north of the grid's corner. A line is x, y, x, y and so on.
type basemapAnswer struct {
	Lines  map[basemap.Kind][][]float64 `json:"lines"`
	Water  [][][]float64                `json:"water"`
	Credit string                       `json:"credit"`
}

const contourKind basemap.Kind = "contour"

// BasemapSource reads the streets and water around a grid, as a rig's settings do.
type BasemapSource interface {
	Basemap(context.Context, geo.Grid, *slog.Logger) *basemap.Map
}

// basemaps keeps the last answer, since the files behind it may take long to read.
type basemaps struct {
	source BasemapSource // may be nil
	log    *slog.Logger

	mu      sync.Mutex
	grid    geo.Grid
	terrain string
	loaded  *basemap.Map
	answer  []byte
}

func (b *basemaps) of(ctx context.Context, place site.Site) (_ *basemap.Map, answer []byte, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.answer != nil && b.grid.Equal(place.Grid) && b.terrain == place.Terrain.Digest() {
		return b.loaded, b.answer, nil
	}
	m := &basemap.Map{}
	if b.source != nil {
		m = b.source.Basemap(ctx, place.Grid, b.log)
	}
	if ctx.Err() != nil { // m may be only a part
		return nil, nil, ctx.Err()
	}
	b.grid, b.terrain, b.loaded = place.Grid, place.Terrain.Digest(), m
	b.answer, err = json.Marshal(newBasemapAnswer(m, place))
	return m, b.answer, err
}

func newBasemapAnswer(m *basemap.Map, place site.Site) basemapAnswer {
	contours, intervalM := basemap.Contours(place.Terrain, place.Grid)
	answer := basemapAnswer{Lines: map[basemap.Kind][][]float64{}, Water: [][][]float64{}, Credit: m.Credit(intervalM)}
	flat := func(corners []geo.Point) (line []float64) {
		for _, p := range corners {
			line = append(line, wire.Round(p.X, 1), wire.Round(p.Y, 1))
		}
		return line
	}
	for _, c := range contours {
		answer.Lines[contourKind] = append(answer.Lines[contourKind], flat(c.Corners))
	}
	room := maxBasemapCorners
	for _, body := range m.Water {
		var rings [][]float64
		for _, ring := range body {
			rings, room = append(rings, flat(basemap.Local(place.Grid.Frame, ring))), room-len(ring)
		}
		if room >= 0 {
			answer.Water = append(answer.Water, rings)
		}
	}
	for _, kind := range []basemap.Kind{basemap.MainRoad, basemap.Waterway, basemap.Railway, basemap.Street, basemap.Path} {
		for _, line := range m.Lines {
			if line.Kind == kind && room > 0 {
				answer.Lines[kind], room = append(answer.Lines[kind], flat(basemap.Local(place.Grid.Frame, line.Corners))), room-len(line.Corners)
			}
		}
	}
	return answer
}

func (s *Server) serveBasemap(w http.ResponseWriter, r *http.Request) {
	stored := s.watcher.current().find(r.URL.Query().Get("survey")).Stored
	if stored == nil {
		http.Error(w, "There is no such survey, or it has not begun.", http.StatusNotFound)
		return
	}
	_, answer, err := s.basemaps.of(r.Context(), stored.Description().Site)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = (&patientWriter{ctx: r.Context(), w: w}).Write(answer) // a page that has gone needs no answer
}
