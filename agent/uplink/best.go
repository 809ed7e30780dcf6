package uplink

import (
	"context"
	"errors"
	"time"

	"cgmap/agent/wire"
	"cgmap/model/network"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

const (
	// Any transmitter's fit changes who serves where, so passes over that map are spaced out: by at
	// least bestEvery, by as long as the last one held the link, and by restPerRanking times its work.
	bestEvery      = 4 * time.Second
	restPerRanking = 20
)

// bestPass is one pass over the best-server tiles that have changed.
type bestPass struct {
	tiles           []store.TileRevision // still to be sent
	transmitters    []network.Transmitter
	beganAt, nextAt time.Time
	work            time.Duration // spent on ranking
}

// sendBest goes before the transmitters' maps, of which it is a small part. It reports whether it stopped
// short for something new that was stored.
func (s *session) sendBest(ctx context.Context, stored *store.Survey, changed <-chan struct{}, leaving bool) (more bool, err error) {
	pass := &s.best
	if leaving || len(pass.tiles) == 0 && time.Now().After(pass.nextAt) {
		pass.tiles, pass.beganAt, pass.work = s.pending(bestTile), time.Now(), 0
		if len(pass.tiles) > 0 {
			n, err := stored.Network(false)
			if err != nil {
				return false, err
			}
			pass.transmitters = n.Transmitters
		}
	}
	for len(pass.tiles) > 0 {
		n, err := s.sendBatch(ctx, stored, pass.tiles)
		if n == 0 || err != nil {
			return true, err
		}
		pass.tiles, pass.nextAt = pass.tiles[n:], time.Now().Add(max(bestEvery, time.Since(pass.beganAt), restPerRanking*pass.work))
		if isReady(changed) && !leaving && len(pass.tiles) > 0 {
			return true, nil
		}
	}
	return false, nil
}

func bestTilesSince(stored *store.Survey, revision uint64) (tiles []store.TileRevision) {
	newest := map[survey.Tile]uint64{}
	for _, t := range stored.TilesSince(store.MapTile, revision) {
		newest[t.Tile] = t.Revision
	}
	for tile, at := range newest {
		tiles = append(tiles, store.TileRevision{Kind: bestTile, Tile: tile, Revision: at})
	}
	return tiles
}

// read ranks the stored maps in one tile. It keeps the listed revision although some may be
// newer, since those list the tile again. The revision is zero while a map is still being written.
func (pass *bestPass) read(stored *store.Survey, t store.TileRevision) (_ wire.Best, revision uint64, err error) {
	began := time.Now()
	defer func() { pass.work += time.Since(began) }()
	header := tileHeader(stored, t.Tile, t.Revision)
	ranking := network.NewRanking(header.Cols * header.Rows)
	for i, transmitter := range pass.transmitters {
		member := stored.Member(transmitter.Source)
		if member.Revision(store.MapTile) == 0 {
			continue
		}
		values, at, err := member.MapTile(t.Tile)
		switch {
		case errors.Is(err, store.ErrNoMap):
		case err != nil, at > t.Revision && !isDurable(member, store.TileRevision{Kind: store.MapTile, Tile: t.Tile}, at):
			return wire.Best{}, 0, err
		default:
			ranking.Add(i, transmitter.Carrier, values.PowerDBm, values.SigmaDB)
		}
	}
	return wire.NewBest(header, ranking, pass.transmitters), t.Revision, nil
}
