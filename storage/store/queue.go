package store

import (
	"cmp"
	"encoding/binary"
	"maps"
	"slices"

	"cgmap/model/survey"
	"cgmap/storage/store/internal/record"
)

// TileKind tells measured tiles from estimated ones.
type TileKind uint8

// The kinds, in the order in which they are sent. A survey has one ModelTile, whose Tile is zero.
const (
	CellTile TileKind = iota
	MapTile
	ModelTile
)

// TileRevision names one state of a tile.
type TileRevision struct {
	Kind     TileKind
	Tile     survey.Tile
	Revision uint64
}

type tileID struct {
	kind TileKind
	tile survey.Tile
}

// queue mirrors the stored revisions, so that asking what to send costs no reading.
type queue struct {
	revisions    map[tileID]uint64
	acknowledged map[tileID]uint64
	unsaved      bool
}

func newQueue() queue {
	return queue{revisions: map[tileID]uint64{}, acknowledged: map[tileID]uint64{}}
}

// Tiles lists every stored tile: measured ones first, and within a kind the longest unchanged first.
func (s *Survey) Tiles() []TileRevision { return s.listTiles(false) }

// Pending lists, in the order of Tiles, those whose newest revision has not been acknowledged.
func (s *Survey) Pending() []TileRevision { return s.listTiles(true) }

func (s *Survey) listTiles(onlyPending bool) []TileRevision {
	var tiles []TileRevision
	s.mu.Lock()
	for id, revision := range s.queue.revisions {
		if !onlyPending || s.queue.acknowledged[id] < revision {
			tiles = append(tiles, TileRevision{id.kind, id.tile, revision})
		}
	}
	s.mu.Unlock()
	slices.SortFunc(tiles, func(a, b TileRevision) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Revision, b.Revision), cmp.Compare(tileIndex(a.Tile), tileIndex(b.Tile)))
	})
	return tiles
}

// Acknowledge records that the broker has a revision. It never waits for the disk: acknowledgements
// are stored by Close, and a crash only means that tiles are sent again.
func (s *Survey) Acknowledge(t TileRevision) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if id := (tileID{t.Kind, t.Tile}); t.Revision > s.queue.acknowledged[id] {
		s.queue.acknowledged[id], s.queue.unsaved = t.Revision, true
	}
}

// ForgetAcknowledgements makes every tile pending, for a broker that may have lost them.
func (s *Survey) ForgetAcknowledgements() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.queue.acknowledged)
	s.queue.unsaved = true
}

// tileRevision gives the revision of a tile whose newest record has this one.
func (s *Survey) tileRevision(newest uint64) uint64 {
	if newest == 0 {
		return 0
	}
	return max(newest, s.currentHead().RevisionFloor)
}

func (s *Survey) saveAcknowledgements() error {
	s.db.writing.Lock()
	defer s.db.writing.Unlock()
	s.mu.Lock()
	acknowledged, unsaved := maps.Clone(s.queue.acknowledged), s.queue.unsaved
	s.queue.unsaved = false
	s.mu.Unlock()
	if !unsaved {
		return nil
	}
	return s.db.update(func(t *txn) error {
		err := t.deleteFrom(s.key(kindAcknowledged, 0))
		for id, revision := range acknowledged {
			if err == nil {
				err = t.put(s.key(kindAcknowledged, tileIndex(id.tile)|uint64(id.kind)), binary.AppendUvarint(nil, revision))
			}
		}
		return err
	})
}

func (s *Survey) loadQueue(t *txn) error {
	for kind, stored := range map[TileKind]record.Kind{CellTile: kindCell, MapTile: kindMapTile, ModelTile: kindModel} {
		err := t.each(s.key(stored, 0), func(r record.Record) (bool, error) {
			id := tileID{kind, tileAt(r.Key.Index)}
			s.queue.revisions[id] = max(s.queue.revisions[id], s.tileRevision(r.Revision))
			return true, nil
		})
		if err != nil {
			return err
		}
	}
	return t.each(s.key(kindAcknowledged, 0), func(r record.Record) (bool, error) {
		in := decoder{rest: r.Payload}
		s.queue.acknowledged[tileID{TileKind(r.Key.Index % cellsInTile), tileAt(r.Key.Index)}] = in.uvarint()
		return true, in.err
	})
}
