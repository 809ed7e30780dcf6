package web

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"time"

	"cgmap/agent/wire"
	"cgmap/model/site"
	"cgmap/storage/store"
)

const tickEvery = time.Second

// serveEvents streams one layer of one survey: all of it, and then whatever changes. Nothing is
// queued for a slow client: when it is ready for more, it gets the newest state.
func (s *Server) serveEvents(w http.ResponseWriter, r *http.Request) {
	layer, err := strconv.Atoi(cmp.Or(r.URL.Query().Get("layer"), "0"))
	if err != nil || layer < 0 {
		http.Error(w, "The layer must be a whole number, from 0.", http.StatusBadRequest)
		return
	}
	select {
	case s.pages <- struct{}{}:
		defer func() { <-s.pages }()
	default:
		tooBusy(w, fmt.Sprintf("%d pages are open already.", maxPages))
		return
	}
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // for a reverse proxy
	if r.Method == http.MethodHead {
		return
	}
	client := &stream{
		out: &patientWriter{ctx: r.Context(), w: w}, started: s.watcher.started, survey: r.URL.Query().Get("survey"), layer: layer,
		rigs: map[string]rigState{}, tracks: map[string]mark{}, revisions: map[*store.Survey]uint64{},
		ranker: s.ranker, transmitter: r.URL.Query().Get("transmitter"), mark: r.URL.Query().Get("mark"),
	}
	for {
		changed := s.watcher.changed.Next()
		if err := client.update(s.watcher.current()); err != nil {
			s.log.Warn("the page cannot be updated: " + err.Error())
			return
		}
		if client.gone || http.NewResponseController(w).Flush() != nil {
			return
		}
		select {
		case <-r.Context().Done():
			return
		case <-changed:
		}
	}
}

// stream knows what one client has been sent.
type stream struct {
	out     io.Writer
	started time.Time
	survey  string // empty until there is one
	layer   int
	gone    bool

	// For a network: the id, as heard, of the transmitter that the page shows alone, and how much it has of the whole.
	ranker            *ranker
	transmitter, mark string

	overview *overviewEvent
	site     *site.Site
	rigs     map[string]rigState
	tracks   map[string]mark
	errors   mark
	// The client has every tile of a survey or member up to this revision, since a database's revisions only grow.
	revisions    map[*store.Survey]uint64
	storeChanges uint64
	tickedAt     time.Time
}

func (c *stream) update(now *snapshot) error {
	s := now.find(c.survey)
	c.survey = cmp.Or(c.survey, s.Name)
	c.sendOverview(now, s)
	for _, rig := range s.Rigs {
		c.sendRig(rig, now.tracks[rigKey{s.Name, rig.Device}])
	}
	if history := now.errors[s.Name]; history.mark() != c.errors {
		c.send("errors", history.since(c.errors))
		c.errors = history.mark()
	}
	// The tiles come last, since on a slow link they take longest.
	if s.Stored != nil {
		if err := c.sendStored(s.Stored, now.storeChanges); err != nil {
			return err
		}
	}
	if time.Since(c.tickedAt) >= tickEvery {
		c.tickedAt = time.Now()
		c.send("tick", tickEvent{c.seconds(c.tickedAt)})
	}
	return nil
}

func (c *stream) sendStored(stored *store.Survey, storeChanges uint64) error {
	changed := c.site == nil || c.storeChanges != storeChanges
	c.storeChanges = storeChanges
	if changed {
		c.sendSite(stored)
	}
	switch {
	case c.site.Network != nil:
		return c.sendNetwork(stored, changed)
	case changed:
		return c.sendTiles(stored, "cells")
	}
	return nil
}

// send relies on JSON having no line break, so that no text can forge an event.
func (c *stream) send(name string, event any) {
	data, err := json.Marshal(event)
	if err == nil && !c.gone {
		_, err = fmt.Fprintf(c.out, "event: %s\ndata: %s\n\n", name, data)
		c.gone = err != nil
	}
}

func (c *stream) seconds(t time.Time) float64 { return wire.Round(t.Sub(c.started).Seconds(), 1) }

func (c *stream) sendOverview(now *snapshot, s surveyState) {
	overview := &overviewEvent{
		Collector: now.Collector, BrokerDown: now.BrokerDown, Recorded: now.Recorded, Surveys: []string{}, Survey: c.survey,
		Problems: slices.Concat(now.Problems, s.Problems), Notices: now.Notices,
	}
	for _, other := range now.Surveys {
		overview.Surveys = append(overview.Surveys, other.Name)
	}
	if !reflect.DeepEqual(overview, c.overview) {
		c.overview = overview
		c.send("overview", overview)
	}
}

func (c *stream) sendSite(stored *store.Survey) {
	if place := stored.Description().Site; !reflect.DeepEqual(&place, c.site) {
		c.site = &place
		unlisted := place
		unlisted.Network = nil
		c.send("site", siteEvent{wire.NewSite(stored.Instance(), unlisted), place.Network != nil})
	}
}

// sendTiles sends measured cells in events of the given name.
func (c *stream) sendTiles(stored *store.Survey, cellsName string) error {
	had := c.revisions[stored]
	for _, tile := range stored.Tiles() {
		c.revisions[stored] = max(c.revisions[stored], tile.Revision)
		if !c.gone && tile.Revision > had && (tile.Kind == store.ModelTile || tile.Tile.Layer == c.layer) {
			if err := c.sendTile(stored, tile, cellsName); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *stream) sendTile(stored *store.Survey, tile store.TileRevision, cellsName string) error {
	switch grid := c.site.Grid; tile.Kind {
	case store.CellTile:
		cells, _, err := stored.CellTile(tile.Tile)
		if err != nil {
			return err
		}
		c.send(cellsName, newCellsEvent(grid, cells))
	case store.MapTile:
		values, _, err := stored.MapTile(tile.Tile)
		if err != nil {
			return err
		}
		c.send("map", newMapEvent(grid, tile.Tile, values))
	case store.ModelTile:
		model, revision, err := stored.Model()
		if err != nil {
			return err
		}
		c.send("model", wire.NewModel(stored.Instance(), revision, c.site.Level, grid.Frame, model))
	}
	return nil
}

func (c *stream) sendRig(rig rigState, way track) {
	if !reflect.DeepEqual(rig, c.rigs[rig.Device]) {
		c.rigs[rig.Device] = rig
		event := rigEvent{rigState: rig}
		if !rig.HeardAt.IsZero() {
			event.HeardS = new(c.seconds(rig.HeardAt))
		}
		c.send("rig", event)
	}
	if had := c.tracks[rig.Device]; way.mark() != had {
		c.tracks[rig.Device] = way.mark()
		c.send("track", trackEvent{rig.Device, way.since(had)})
	}
}
