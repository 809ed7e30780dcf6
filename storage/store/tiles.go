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
	// Member holds the tile, where a network lists it. Otherwise it is nil.
	Member *Survey
}

type tileID struct {
	kind TileKind
	tile survey.Tile
}

// Tiles lists every stored tile, those of a network's members included, by kind and then as
// TilesSince does. It lists a revision only once its commit has succeeded, and never waits for the disk.
func (s *Survey) Tiles() []TileRevision {
	return slices.Concat(s.TilesSince(CellTile, 0), s.TilesSince(MapTile, 0), s.TilesSince(ModelTile, 0))
}

// TilesSince lists the tiles of a kind that have this revision or a later one, by revision, then
// the member's Number, then layer, Y and X.
func (s *Survey) TilesSince(kind TileKind, revision uint64) []TileRevision {
	listing := &s.root().listing
	listing.Lock()
	tiles := s.appendTiles(nil, kind, revision, nil)
	for _, m := range s.unsortedMembers() {
		tiles = m.appendTiles(tiles, kind, revision, m)
	}
	listing.Unlock()
	slices.SortFunc(tiles, func(a, b TileRevision) int {
		return cmp.Or(cmp.Compare(a.Revision, b.Revision),
			cmp.Compare(cmp.Or(a.Member, s).number, cmp.Or(b.Member, s).number), cmp.Compare(tileIndex(a.Tile), tileIndex(b.Tile)))
	})
	return tiles
}

func (s *Survey) appendTiles(tiles []TileRevision, kind TileKind, since uint64, member *Survey) []TileRevision {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.newest[kind] < since {
		return tiles
	}
	for id, revision := range s.revisions {
		if id.kind == kind && revision >= since {
			tiles = append(tiles, TileRevision{Kind: kind, Tile: id.tile, Revision: revision, Member: member})
		}
	}
	return tiles
}

// Revision is that of the newest of the survey's own tiles of a kind, or zero. It never waits for the disk.
func (s *Survey) Revision(kind TileKind) uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.newest[kind]
}

func (s *Survey) noteRevision(id tileID, revision uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.revisions[id], s.newest[id.kind] = max(s.revisions[id], revision), max(s.newest[id.kind], revision)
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
			s.noteRevision(tileID{kind, tileAt(r.Key.Index)}, s.tileRevision(r.Revision))
			return true, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
