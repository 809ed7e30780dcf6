package web

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"cgmap/agent/refit"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

// The ranker rests for so many times as long as it has worked: less while a page is still empty.
const (
	restPerWork      = 9
	firstRestPerWork = 1
)

// reviewEvery catches what changes while the store does not, such as a fit that fails.
const reviewEvery = 3 * time.Second

// ranker keeps the views of networks up to date, once for all pages and only while one looks. It
// needs nothing but the store.
type ranker struct {
	mu       sync.Mutex
	networks map[*store.Survey]*rankedNetwork
	// ranked counts the tiles whose maps were compared.
	ranked atomic.Int64

	workingSince time.Time
	restOwed     time.Duration
}

// rankedNetwork is the ranker's own record of how far a view has come. Only view is shared.
type rankedNetwork struct {
	view     *networkView
	stored   *store.Survey
	roster   roster
	fits     func() []refit.TransmitterState
	listed   *site.Network
	carriers map[uint32]string
	layers   map[int]*rankedLayer
}

type rankedLayer struct {
	// The view has the tiles before these revisions.
	nextCells, nextMaps uint64
	// heard lists the transmitters with measured cells in each tile.
	heard map[survey.Tile][]*store.Survey
	// upTo is the watcher's count of store changes at the last pass.
	upTo uint64
	at   time.Time
}

func newRanker() *ranker { return &ranker{networks: map[*store.Survey]*rankedNetwork{}} }

func (r *ranker) view(stored *store.Survey) *networkView {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.networks[stored] == nil {
		r.networks[stored] = &rankedNetwork{
			view: newNetworkView(), stored: stored, roster: roster{map[uint32]*fit{}}, carriers: map[uint32]string{}, layers: map[int]*rankedLayer{},
		}
	}
	return r.networks[stored].view
}

func (r *ranker) run(ctx context.Context, w *watcher) {
	for pause(ctx, lookEvery) {
		r.mu.Lock()
		networks := slices.Collect(maps.Values(r.networks))
		r.mu.Unlock()
		for _, n := range networks {
			r.refresh(ctx, n, w.current())
		}
	}
}

// pause reports false if the context has ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// rest follows each piece of work, and holds the ranker to its share of a core.
func (r *ranker) rest(ctx context.Context, perWork time.Duration) error {
	r.restOwed += perWork * time.Since(r.workingSince)
	if r.restOwed > shortestRest {
		pause(ctx, r.restOwed)
		r.restOwed = 0
	}
	r.workingSince = time.Now()
	return ctx.Err()
}

func (r *ranker) refresh(ctx context.Context, n *rankedNetwork, now *snapshot) {
	watched, forgotten := n.view.watchedLayers()
	for _, index := range forgotten {
		delete(n.layers, index)
	}
	for _, s := range now.Surveys {
		if s.Stored == n.stored {
			n.fits = s.fits
		}
	}
	for index, layer := range watched {
		if n.layers[index] == nil {
			n.layers[index] = &rankedLayer{heard: map[survey.Tile][]*store.Survey{}}
		}
		done := n.layers[index]
		if done.upTo == now.storeChanges && time.Since(done.at) < reviewEvery {
			continue
		}
		done.upTo, done.at, r.workingSince = now.storeChanges, time.Now(), time.Now()
		n.view.putMessages(r.refreshLayer(ctx, n, index, layer))
	}
}

func (r *ranker) refreshLayer(ctx context.Context, n *rankedNetwork, index int, layer *layerView) (warnings []string, err error) {
	done, perWork := n.layers[index], time.Duration(restPerWork)
	if done.nextMaps == 0 && len(layer.best) == 0 {
		perWork = firstRestPerWork
	}
	// The tiles are listed first, so that the roster has every transmitter that they belong to.
	cellTiles, nextCells := changedTiles(n.stored, store.CellTile, index, done.nextCells)
	mapTiles, nextMaps := changedTiles(n.stored, store.MapTile, index, done.nextMaps)
	servers, warnings, recarried, err := n.refreshRoster()
	if err != nil {
		return warnings, err
	}
	if recarried { // which changes who interferes with whom, in every tile
		for _, l := range n.layers {
			l.nextMaps = 0
		}
		mapTiles, _ = changedTiles(n.stored, store.MapTile, index, 0)
	}
	grid := n.stored.Description().Site.Grid
	for _, tile := range inOrder(grid, cellTiles) {
		done.heard[tile] = union(done.heard[tile], cellTiles[tile])
		event, err := strongestMeasured(grid, tile, done.heard[tile])
		if err != nil {
			return warnings, err
		}
		put(n.view, layer.strongest, tile, event)
		if err := r.rest(ctx, perWork); err != nil {
			return warnings, err
		}
	}
	for _, tile := range inOrder(grid, mapTiles) {
		event, err := rankMaps(grid, tile, servers)
		if err != nil {
			return warnings, err
		}
		r.ranked.Add(1)
		put(n.view, layer.best, tile, event)
		if err := r.rest(ctx, perWork); err != nil {
			return warnings, err
		}
	}
	done.nextCells, done.nextMaps = nextCells, nextMaps
	return warnings, r.rest(ctx, perWork)
}

// refreshRoster also reports whether a transmitter is now on another carrier.
func (n *rankedNetwork) refreshRoster() (servers []server, warnings []string, recarried bool, err error) {
	heard, err := n.stored.Network(false)
	if err != nil {
		return nil, nil, false, err
	}
	if heard.Site.Network != n.listed {
		n.listed = heard.Site.Network
		n.view.putListings(newListingsEvent(heard.Site))
	}
	carriers, troubled := map[uint32]string{}, map[string]string{}
	if n.fits != nil {
		troubled = troubles(n.fits())
	}
	rows := make([]transmitterRow, len(heard.Transmitters))
	for i, t := range heard.Transmitters {
		member := n.stored.Member(t.Source)
		row, err := n.roster.row(member, t)
		if err != nil {
			return nil, heard.Warnings, false, err
		}
		row.Trouble = troubled[row.HeardAs]
		if row.Fit == nil && row.Trouble == "" {
			row.Trouble = "none is stored"
			if n.fits != nil {
				row.Trouble = "waiting for its turn"
			}
		}
		rows[i] = row
		before, known := n.carriers[row.Number]
		recarried = recarried || known && before != t.Carrier
		carriers[row.Number] = t.Carrier
		if member.Revision(store.MapTile) > 0 {
			servers = append(servers, server{member, t.Carrier})
		}
	}
	addFindings(rows, heard.Transmitters)
	for _, row := range rows {
		put(n.view, n.view.rows, row.Number, row)
	}
	n.carriers = carriers
	return servers, heard.Warnings, recarried, nil
}

// changedTiles finds the transmitters that have changed each tile of a layer from a revision on, and the revision to ask for next.
func changedTiles(stored *store.Survey, kind store.TileKind, layer int, from uint64) (changed map[survey.Tile][]*store.Survey, next uint64) {
	changed, next = map[survey.Tile][]*store.Survey{}, from
	for _, t := range stored.TilesSince(kind, from) {
		next = max(next, t.Revision+1)
		if t.Tile.Layer == layer && t.Member != nil && t.Member.Source().Transmitter != "" {
			changed[t.Tile] = append(changed[t.Tile], t.Member)
		}
	}
	return changed, next
}

// inOrder lists tiles row by row.
func inOrder(grid geo.Grid, tiles map[survey.Tile][]*store.Survey) []survey.Tile {
	return slices.SortedFunc(maps.Keys(tiles), func(a, b survey.Tile) int { return grid.Index(a.Corner()) - grid.Index(b.Corner()) })
}

func union(a, b []*store.Survey) []*store.Survey {
	all := slices.Concat(a, b)
	slices.SortFunc(all, func(a, b *store.Survey) int { return a.Source().Compare(b.Source()) })
	return slices.Compact(all)
}
