package uplink

import (
	"context"
	"time"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/storage/store"
)

const (
	// batchBytes is sent without waiting for acknowledgements: two seconds at 32 kbit/s.
	batchBytes = 8000
	// batchTiles stays under the number of messages in flight that brokers allow.
	batchTiles = 16
	// The model changes with every fit, and matters less than the map.
	modelEvery = 4 * time.Second
)

// sendPending sends the site, a network's index, every waiting tile of cells, the ground, and then estimates. Once something new
// is stored it returns early, but not before a batch of estimates has had its turn.
func (s *session) sendPending(ctx context.Context, changed <-chan struct{}, leaving bool) error {
	stored := s.source.Survey()
	if stored == nil {
		return nil
	}
	if err := s.prepareGround(stored); err != nil {
		return err
	}
	if err := s.sendSite(ctx, stored, false); err != nil {
		return err
	}
	cells := s.pending(store.CellTile) // before the index, which then covers them
	if err := s.refreshIndex(stored); err != nil {
		return err
	}
	for cells = append(s.pending(heardPage), cells...); len(cells) > 0; {
		n, err := s.sendBatch(ctx, stored, cells)
		if n == 0 || err != nil {
			return err
		}
		cells = cells[n:]
	}
	if err := s.sendGround(ctx, changed, leaving); err != nil {
		return err
	}
	if more, err := s.sendBest(ctx, stored, changed, leaving); more || err != nil {
		return err
	}
	for {
		if len(s.estimates) == 0 {
			s.estimates = s.pendingEstimates(leaving)
			if len(s.estimates) == 0 {
				return s.sendSite(ctx, stored, true)
			}
		}
		n, err := s.sendBatch(ctx, stored, s.estimates)
		s.estimates = s.estimates[n:]
		if n == 0 || err != nil || isReady(changed) && !leaving {
			return err
		}
	}
}

func (s *session) pendingEstimates(leaving bool) []store.TileRevision {
	if leaving || time.Since(s.modelAt) >= modelEvery {
		return s.pending(store.MapTile, store.ModelTile)
	}
	return s.pending(store.MapTile)
}

// sendSite sends as much of the site as fits, unless the broker has it. A long one follows the bare
// site, which places the tiles whatever becomes of it. The buildings of a town can take minutes on a
// poor link: once that has failed, they are left out until nothing else waits.
func (s *session) sendSite(ctx context.Context, stored *store.Survey, idle bool) (err error) {
	if s.site == nil {
		if s.site, err = newSiteMessages(s.rig, stored); err != nil {
			return err
		}
	}
	m, err := s.site.within(s.room())
	if err != nil {
		return err
	}
	s.omitted.buildings, s.omitted.transmitters = m.buildings, m.transmitters
	receipt, long := s.receipt(), len(m.Payload) > tileBytes
	if size := len(m.Payload) + s.overhead(); receipt.Site == m.digest {
		if long && size > receipt.CarriedBytes {
			s.limit.acknowledged(size, 0) // an earlier run ended before it could tell whether the broker kept it
		}
		return nil
	}
	if s.limit.searching() && receipt.Site != "" {
		return nil
	}
	wait := s.limit.searching() || long && !idle && (s.siteInterrupted || receipt.Site == s.site.bare.digest)
	if (wait || long) && receipt.Site != s.site.bare.digest {
		if err := s.publishSite(ctx, stored, s.site.bare); err != nil {
			return err
		}
	}
	if wait {
		return nil
	}
	if idle {
		s.receiptAt = time.Time{} // what has been sent must not have to go again if this fails
	}
	return s.publishSite(ctx, stored, m)
}

func (s *session) publishSite(ctx context.Context, stored *store.Survey, m siteMessage) error {
	if err := s.publish(ctx, m.Message); err != nil {
		s.siteInterrupted = true
		return err
	}
	receipt := s.receipt()
	receipt.Header, receipt.Site = wire.NewHeader(stored.Instance()), m.digest
	s.setReceipt(receipt)
	return nil
}

// sendBatch sends the first of the tiles, moves the marks once the broker has acknowledged them,
// and returns how many that was. It stops short at one that is still being written.
func (s *session) sendBatch(ctx context.Context, stored *store.Survey, tiles []store.TileRevision) (n int, err error) {
	var batch []mqttconn.Message
	receipt := s.receipt()
	for bytes := 0; n < len(tiles) && bytes < batchBytes && len(batch) < batchTiles; n++ {
		listed := tiles[n]
		if id := idOf(listed); s.newest[id] < listed.Revision {
			m, revision, err := s.tileMessage(stored, listed)
			if err != nil {
				return 0, err
			}
			if revision == 0 {
				break
			}
			s.newest[id] = revision
			if len(m.Payload) > s.room() {
				s.omitted.tiles[id] = true
			} else {
				delete(s.omitted.tiles, id)
				batch, bytes = append(batch, m), bytes+len(m.Payload)
			}
		}
		*markFor(&receipt, listed.Kind) = markOf(listed)
		if listed.Kind == store.ModelTile {
			s.modelAt = time.Now()
		}
	}
	if err := s.publish(ctx, batch...); err != nil {
		return 0, err
	}
	receipt.Incomplete = len(s.omitted.tiles) > 0
	s.reportOmissions()
	s.setReceipt(receipt)
	return n, nil
}
