package uplink

import (
	"fmt"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/storage/store"
)

func message(topic wire.Topic, payload wire.Payload) (mqttconn.Message, error) {
	data, err := wire.Encode(payload)
	if err != nil {
		return mqttconn.Message{}, fmt.Errorf("encode %s: %w", topic, err)
	}
	return mqttconn.Message{Topic: topic.String(), Payload: data}, nil
}

// siteMessage is the site with some or all of its buildings.
type siteMessage struct {
	mqttconn.Message
	digest  string
	omitted int // buildings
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
	m = &siteMessages{topic: rig.Topic(wire.KindSite), site: wire.NewSite(stored.Instance(), stored.Description().Site)}
	if m.whole, err = m.encode(m.site); err != nil {
		return nil, err
	}
	m.bare, err = m.encode(m.site.WithoutBuildings())
	return m, err
}

func (m *siteMessages) encode(site wire.Site) (siteMessage, error) {
	encoded, err := message(m.topic, site)
	return siteMessage{encoded, digest(encoded.Payload), site.BuildingsOmitted}, err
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
func (u *Uplink) tileMessage(stored *store.Survey, t store.TileRevision) (m mqttconn.Message, revision uint64, err error) {
	rig, site := u.rig, stored.Description().Site
	header := func(revision uint64) wire.TileHeader {
		return wire.NewTileHeader(stored.Instance(), revision, site.Level, site.Grid, t.Tile)
	}
	var topic wire.Topic
	var payload wire.Payload
	switch t.Kind {
	case store.CellTile:
		cells, at, readErr := stored.CellTile(t.Tile)
		tile := wire.NewCells(header(at), cells)
		tile.SiteID = wire.SiteID(site)
		topic, payload = wire.Topic{Rig: rig, Kind: wire.KindCells, Tile: t.Tile}, tile
		revision, err = at, readErr
	case store.MapTile:
		values, at, readErr := stored.MapTile(t.Tile)
		topic = wire.Topic{Rig: rig, Kind: wire.KindMap, Tile: t.Tile}
		payload = wire.Map{TileHeader: header(at), PowerDBm: values.PowerDBm, SigmaDB: values.SigmaDB}
		revision, err = at, readErr
	default:
		model, at, readErr := stored.Model()
		whole := wire.NewModel(stored.Instance(), at, site.Level, site.Grid.Frame, model)
		short := whole.Within(u.room())
		u.omitted.scatterers = len(whole.Scatterers) - len(short.Scatterers)
		topic, payload = rig.Topic(wire.KindModel), short
		revision, err = at, readErr
	}
	if err != nil {
		return m, 0, fmt.Errorf("read %s from the database: %w", topic, err)
	}
	m, err = message(topic, payload)
	return m, revision, err
}
