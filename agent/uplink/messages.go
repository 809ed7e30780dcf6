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

// siteMessages are the site, and the site without its buildings. Neither changes during a run.
type siteMessages struct {
	whole, bare             mqttconn.Message
	wholeDigest, bareDigest string
}

func newSiteMessages(rig wire.Rig, stored *store.Survey) (*siteMessages, error) {
	site := wire.NewSite(stored.Instance(), stored.Description().Site)
	whole, err := message(rig.Topic(wire.KindSite), site)
	if err != nil {
		return nil, err
	}
	bare, err := message(rig.Topic(wire.KindSite), site.WithoutBuildings())
	return &siteMessages{whole, bare, digest(whole.Payload), digest(bare.Payload)}, err
}

// tileMessage reads the newest state of a tile, whose revision may be later than the one listed.
func tileMessage(rig wire.Rig, stored *store.Survey, t store.TileRevision) (m mqttconn.Message, revision uint64, err error) {
	site := stored.Description().Site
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
		topic, payload = rig.Topic(wire.KindModel), wire.NewModel(stored.Instance(), at, site.Level, site.Grid.Frame, model)
		revision, err = at, readErr
	}
	if err != nil {
		return m, 0, fmt.Errorf("read %s from the database: %w", topic, err)
	}
	m, err = message(topic, payload)
	return m, revision, err
}
