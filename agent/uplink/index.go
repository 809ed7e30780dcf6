package uplink

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"cgmap/agent/wire"
	"cgmap/model/network"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

// index keeps the pages that say what a network's rig has heard. A page's revision is that of the
// cells with which it last changed, so that a mark serves for pages as it does for tiles.
type index struct {
	// These belong to Run.
	list     string // a digest of what the pages take from the site
	seen     uint64 // the revision of the newest cells that the pages cover
	maxTiles map[*store.Survey]int
	scanned  map[store.TileRevision]int64 // the samples in each tile of scans

	scans atomic.Int64 // the sum of scanned

	mu    sync.Mutex
	pages [wire.HeardPages]wire.Heard
}

// refreshIndex brings a network's pages up to date with its stored cells.
func (s *session) refreshIndex(stored *store.Survey) error {
	if !isNetwork(stored) {
		return nil
	}
	x := s.index
	if x.list == "" {
		site := stored.Description().Site
		list, err := json.Marshal(site.Network)
		if err != nil {
			return fmt.Errorf("encode the list of transmitters: %w", err)
		}
		x.list, x.maxTiles, x.scanned = digest(fmt.Append(list, site.Channel)), map[*store.Survey]int{}, map[store.TileRevision]int64{}
		s.warnOfCaveats(s.rig.Topic(wire.KindCells).Of(survey.Source{}))
	}
	if receipt := s.receipt(); receipt.List != x.list {
		receipt.List, receipt.Heard, receipt.Best = x.list, wire.Mark{}, wire.Mark{}
		s.setReceipt(receipt)
	}
	return x.refresh(stored)
}

func (x *index) refresh(stored *store.Survey) error {
	tiles := stored.TilesSince(store.CellTile, x.seen+1)
	if len(tiles) == 0 {
		return nil
	}
	if err := x.countScans(tiles); err != nil {
		return err
	}
	revisions := map[*store.Survey]uint64{}
	for _, t := range tiles {
		revisions[t.Member] = t.Revision
	}
	grown := false
	for m := range revisions {
		// Powers of four seldom change a page.
		for count := len(m.TilesSince(store.CellTile, 0)); x.maxTiles[m] < count; {
			x.maxTiles[m], grown = 4*max(1, x.maxTiles[m]), true
		}
	}
	x.seen = tiles[len(tiles)-1].Revision
	if grown {
		x.rewrite(stored, revisions)
	}
	return nil
}

func (x *index) countScans(tiles []store.TileRevision) error {
	for _, t := range tiles {
		if t.Member.Source().Transmitter != "" {
			continue
		}
		cells, _, err := t.Member.CellTile(t.Tile)
		if err != nil {
			return fmt.Errorf("read the scans from the database: %w", err)
		}
		var samples int64
		for _, c := range cells {
			samples += c.Samples
		}
		x.scans.Add(samples - x.scanned[idOf(t)])
		x.scanned[idOf(t)] = samples
	}
	return nil
}

// rewrite replaces the pages that have changed. They are dated by their own members' newest
// cells, so that a restart does not send them all again, unless one member bears on another's entry.
func (x *index) rewrite(stored *store.Survey, revisions map[*store.Survey]uint64) {
	members := slices.SortedFunc(maps.Keys(x.maxTiles), func(a, b *store.Survey) int { return a.Source().Compare(b.Source()) })
	parts := make([]survey.SourceCells, len(members))
	for i, m := range members {
		parts[i].Source = m.Source()
	}
	n := network.New(stored.Description().Site, parts)
	independent := len(n.Warnings) == 0 && !slices.ContainsFunc(n.Transmitters, borrowsCarrier)

	var pages [wire.HeardPages]wire.Heard
	scans := len(members) - len(n.Transmitters) // which come first
	for i, m := range members {
		t := network.Transmitter{Source: m.Source()}
		if i >= scans {
			t = n.Transmitters[i-scans]
		}
		page := &pages[m.Number()%wire.HeardPages]
		page.Sources, page.Revision = append(page.Sources, wire.NewHeardSource(t, x.maxTiles[m])), max(page.Revision, revisions[m])
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	for i, page := range pages {
		if reflect.DeepEqual(page.Sources, x.pages[i].Sources) {
			continue
		}
		if !independent {
			page.Revision = x.seen
		}
		page.Header, page.Page = wire.NewHeader(stored.Instance()), i
		x.pages[i] = page
	}
}

func borrowsCarrier(t network.Transmitter) bool { return t.Source.Channel == "" && t.Site.Channel == 0 }

func (x *index) page(number int) wire.Heard {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.pages[number]
}

func (x *index) pagesSince(revision uint64) (pages []store.TileRevision) {
	x.mu.Lock()
	defer x.mu.Unlock()
	for i := range x.pages {
		if at := x.pages[i].Revision; at >= max(revision, 1) {
			pages = append(pages, store.TileRevision{Kind: heardPage, Tile: survey.Tile{X: i}, Revision: at})
		}
	}
	return pages
}
