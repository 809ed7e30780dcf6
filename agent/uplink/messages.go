package uplink

import (
	"cmp"
	"fmt"
	"slices"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

func message(topic wire.Topic, payload wire.Payload) (mqttconn.Message, error) {
	data, err := wire.Encode(payload)
	if err != nil {
		return mqttconn.Message{}, fmt.Errorf("encode %s: %w", topic, err)
	}
	return mqttconn.Message{Topic: topic.String(), Payload: data}, nil
}

// siteMessage is the site with some or all of its buildings and listed transmitters.
type siteMessage struct {
	mqttconn.Message
	digest string
	// These count what is left out.
	buildings, transmitters int
}

// siteMessages are the forms of a site, which does not change during a run.
type siteMessages struct {
	topic       wire.Topic
	site        wire.Site
	whole, bare siteMessage
	// shortened is the longest form within room bytes.
	shortened siteMessage
	room      int
}

func newSiteMessages(rig wire.Rig, stored *store.Survey) (m *siteMessages, err error) {
	site := wire.NewSite(stored.Instance(), stored.Description().Site)
	m = &siteMessages{topic: rig.Topic(site.Kind()), site: site}
	if m.whole, err = m.encode(m.site); err != nil {
		return nil, err
	}
	m.bare, err = m.encode(m.site.WithoutBuildings())
	return m, err
}

func (m *siteMessages) encode(site wire.Site) (siteMessage, error) {
	encoded, err := message(m.topic, site)
	form := siteMessage{Message: encoded, digest: digest(encoded.Payload), buildings: site.BuildingsOmitted}
	if site.Network != nil {
		form.transmitters = site.Network.TransmittersOmitted
	}
	return form, err
}

func (m *siteMessages) within(room int) (_ siteMessage, err error) {
	if len(m.whole.Payload) <= room {
		return m.whole, nil
	}
	if room != m.room {
		m.room = room
		m.shortened, err = m.encode(m.site.Within(room))
	}
	return m.shortened, err
}

// statusMessage is shortened if it has to be.
func (u *Uplink) statusMessage(online bool) (mqttconn.Message, error) {
	status := u.source.Status()
	status.Online = status.Online && online
	short := status.Within(u.room())
	u.omitted.status = short.Report != status.Report
	return message(u.rig.Topic(wire.KindStatus), short)
}

// tileMessage reads the newest state of a tile, whose revision may be later than the one listed.
// The revision is zero while that state is still being written.
func (s *session) tileMessage(stored *store.Survey, t store.TileRevision) (m mqttconn.Message, revision uint64, err error) {
	topic := wire.Topic{Rig: s.rig, Tile: t.Tile}
	var payload wire.Payload
	switch t.Kind {
	case heardPage:
		page := s.index.page(t.Tile.X)
		topic, payload, revision = wire.Topic{Rig: s.rig, Kind: wire.KindHeard, Page: page.Page}, page, page.Revision
	case bestTile:
		topic.Kind = wire.KindBest
		payload, revision, err = s.best.read(stored, t)
	default:
		owner := cmp.Or(t.Member, stored)
		topic.Kind, payload, revision, err = s.readTile(owner, t)
		if t.Member != nil {
			topic = topic.Of(owner.Source())
		}
		if revision != t.Revision && !isDurable(owner, t, revision) {
			revision = 0
		}
	}
	if err != nil {
		return m, 0, fmt.Errorf("read %s from the database: %w", topic, err)
	}
	m, err = message(topic, payload)
	return m, revision, err
}

func (u *Uplink) readTile(owner *store.Survey, t store.TileRevision) (wire.Kind, wire.Payload, uint64, error) {
	site := owner.Description().Site
	switch t.Kind {
	case store.CellTile:
		cells, revision, err := owner.CellTile(t.Tile)
		tile := wire.NewCells(tileHeader(owner, t.Tile, revision), cells)
		tile.SiteID = wire.SiteID(site)
		return wire.KindCells, tile, revision, err
	case store.MapTile:
		values, revision, err := owner.MapTile(t.Tile)
		return wire.KindMap, wire.Map{TileHeader: tileHeader(owner, t.Tile, revision), PowerDBm: values.PowerDBm, SigmaDB: values.SigmaDB}, revision, err
	default:
		model, revision, err := owner.Model()
		whole := wire.NewModel(owner.Instance(), revision, site.Level, site.Grid.Frame, model)
		whole.Source = wire.Source(owner.Source())
		short := whole.Within(u.room())
		delete(u.omitted.models, owner)
		if short.Omitted() > whole.Omitted() {
			u.omitted.models[owner] = true
		}
		return wire.KindModel, short, revision, err
	}
}

func tileHeader(owner *store.Survey, tile survey.Tile, revision uint64) wire.TileHeader {
	site := owner.Description().Site
	h := wire.NewTileHeader(owner.Instance(), revision, site.Level, site.Grid, tile)
	h.Source = wire.Source(owner.Source())
	return h
}

// isDurable tells a finished commit from one that readers can already see but the disk has not confirmed.
func isDurable(owner *store.Survey, t store.TileRevision, revision uint64) bool {
	return slices.ContainsFunc(owner.TilesSince(t.Kind, revision), func(now store.TileRevision) bool { return now.Tile == t.Tile })
}
