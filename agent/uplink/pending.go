package uplink

import (
	"slices"
	"sync"

	"cgmap/agent/wire"
	"cgmap/storage/store"
)

// A network has two kinds of tile besides the store's, which are worked out from those.
const (
	// heardPage is a page of the index. Its Tile's X is the page's number.
	heardPage = store.ModelTile + 1 + iota
	// bestTile has the revision of the newest of the transmitters' map tiles in its place.
	bestTile
	kindCount
)

func isNetwork(stored *store.Survey) bool {
	return stored != nil && stored.Description().Site.Network != nil
}

// tilesSince lists the tiles of a kind that have this revision or a later one, in the order of sending.
func (u *Uplink) tilesSince(kind store.TileKind, revision uint64) []store.TileRevision {
	switch stored := u.source.Survey(); {
	case stored == nil, kind > store.ModelTile && !isNetwork(stored):
		return nil
	case kind == heardPage:
		return inOrder(u.index.pagesSince(revision))
	case kind == bestTile:
		return inOrder(bestTilesSince(stored, revision))
	default:
		return stored.TilesSince(kind, max(revision, 1)) // which skips the members that have none of the kind
	}
}

func inOrder(tiles []store.TileRevision) []store.TileRevision {
	slices.SortFunc(tiles, func(a, b store.TileRevision) int { return markOf(a).Compare(markOf(b)) })
	return tiles
}

// pending lists the tiles of these kinds that lie beyond their marks, in the order of sending.
func (u *Uplink) pending(kinds ...store.TileKind) (tiles []store.TileRevision) {
	receipt := u.receipt()
	for _, kind := range kinds {
		mark := *markFor(&receipt, kind)
		tiles = append(tiles, beyond(mark, u.tilesSince(kind, mark.Revision))...)
	}
	return tiles
}

func beyond(mark wire.Mark, tiles []store.TileRevision) []store.TileRevision {
	return slices.DeleteFunc(tiles, func(t store.TileRevision) bool { return markOf(t).Compare(mark) <= 0 })
}

// backlog counts the pending tiles. While the marks stand still, as they do in an outage, it looks
// only at those that are new since the last count.
type backlog struct {
	mu    sync.Mutex
	kinds [kindCount]struct {
		mark   wire.Mark
		unseen uint64 // the first revision that has not been listed
		tiles  map[store.TileRevision]bool
	}
}

func (b *backlog) count(u *Uplink, receipt wire.Receipt) (n int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for kind := range kindCount {
		k, mark := &b.kinds[kind], *markFor(&receipt, kind)
		if k.tiles == nil || k.mark != mark {
			k.mark, k.unseen, k.tiles = mark, mark.Revision, map[store.TileRevision]bool{}
		}
		for _, t := range beyond(mark, u.tilesSince(kind, k.unseen)) {
			k.tiles[idOf(t)], k.unseen = true, t.Revision+1
		}
		n += len(k.tiles)
	}
	return n
}

// idOf is the same for all revisions of a tile.
func idOf(t store.TileRevision) store.TileRevision {
	t.Revision = 0
	return t
}

func markOf(t store.TileRevision) wire.Mark {
	mark := wire.Mark{Revision: t.Revision, Layer: t.Tile.Layer, Y: t.Tile.Y, X: t.Tile.X}
	if t.Member != nil {
		mark.Member = t.Member.Number()
	}
	return mark
}

func markFor(r *wire.Receipt, kind store.TileKind) *wire.Mark {
	return [kindCount]*wire.Mark{store.CellTile: &r.Cells, store.MapTile: &r.Map, store.ModelTile: &r.Model, heardPage: &r.Heard, bestTile: &r.Best}[kind]
}
