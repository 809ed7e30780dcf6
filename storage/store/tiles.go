package store

import (
	"cmp"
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

// TileRevision names one state of a tile. Revisions only grow.
type TileRevision struct {
	Kind     TileKind
	Tile     survey.Tile
	Revision uint64
}

type tileID struct {
	kind TileKind
	tile survey.Tile
}

// Tiles lists every stored tile by kind, then revision, then layer, Y and X. It lists a revision
// only once its commit has succeeded, and never waits for the disk.
func (s *Survey) Tiles() []TileRevision {
	s.mu.Lock()
	tiles := make([]TileRevision, 0, len(s.revisions))
	for id, revision := range s.revisions {
		tiles = append(tiles, TileRevision{id.kind, id.tile, revision})
	}
	s.mu.Unlock()
	slices.SortFunc(tiles, func(a, b TileRevision) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Revision, b.Revision), cmp.Compare(tileIndex(a.Tile), tileIndex(b.Tile)))
	})
	return tiles
}

// tileRevision gives the revision of a tile whose newest record has this one.
func (s *Survey) tileRevision(newest uint64) uint64 {
	if newest == 0 {
		return 0
	}
	return max(newest, s.currentHead().RevisionFloor)
}

func (s *Survey) loadRevisions(t *txn) error {
	for kind, stored := range map[TileKind]record.Kind{CellTile: kindCell, MapTile: kindMapTile, ModelTile: kindModel} {
		err := t.each(s.key(stored, 0), func(r record.Record) (bool, error) {
			id := tileID{kind, tileAt(r.Key.Index)}
			s.revisions[id] = max(s.revisions[id], s.tileRevision(r.Revision))
			return true, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
