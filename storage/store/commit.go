package store

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"

	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store/internal/record"
)

// Batch is what one flush stores.
type Batch struct {
	// Cells replace the stored ones: each is a whole state, not an increment. Of several for one
	// cell, the last counts.
	Cells []survey.CellStats
	// Samples are appended.
	Samples []survey.Sample
	// Counters are the survey's totals, and GroundM the altitude of the ground. Nil keeps the stored value.
	Counters survey.Counters
	GroundM  *float64
	// Rigs are for a joint survey.
	Rigs []Rig
}

// Commit stores a batch durably, all or nothing. After an error, commit the same batch again, with
// whatever has come since: nothing is counted twice, even if the failed commit reached the disk.
func (s *Survey) Commit(b Batch) error {
	if err := s.checkCells(b.Cells); err != nil {
		return err
	}
	s.db.writing.Lock()
	defer s.db.writing.Unlock()
	old := s.currentHead()
	h := old
	if b.Counters != nil {
		h.Counters = maps.Clone(b.Counters)
	}
	if b.GroundM != nil {
		h.GroundM = new(*b.GroundM)
	}
	sameGround := b.GroundM == nil || old.GroundM != nil && *old.GroundM == *b.GroundM
	if len(b.Cells)+len(b.Samples)+len(b.Rigs) == 0 && maps.Equal(h.Counters, old.Counters) && sameGround {
		return nil
	}
	err := s.db.update(func(t *txn) (err error) {
		if err := putCells(t, s.key(kindCell, 0), b.Cells); err != nil {
			return err
		}
		for _, rig := range b.Rigs {
			if err := s.putRig(t, rig); err != nil {
				return err
			}
		}
		if h.NextSample, err = s.appendSamples(t, h.NextSample, b.Samples); err != nil {
			return err
		}
		if err := putJSON(t, s.key(kindHead, 0), h); err != nil {
			return err
		}
		return s.db.keepWithinCap(t)
	})
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.head = h
	for _, c := range b.Cells {
		s.revisions[tileID{CellTile, survey.TileOf(c.Cell)}] = s.db.revision
	}
	return nil
}

func (s *Survey) checkCells(cells []survey.CellStats) error {
	for _, c := range cells {
		if !s.grid.Contains(c.Cell) || !c.Valid() {
			return fmt.Errorf("cell %+v is outside the grid or has impossible statistics", c)
		}
	}
	return nil
}

// Cells returns every measured cell, in index order.
func (s *Survey) Cells() (cells []survey.CellStats, err error) {
	err = s.db.view(func(t *txn) error {
		cells, _, err = getCells(t, s.key(kindCell, 0), math.MaxUint64)
		return err
	})
	survey.SortCells(cells)
	return cells, err
}

// CellTile returns a tile's measured cells in index order, and its revision: zero if it has none.
func (s *Survey) CellTile(tile survey.Tile) (cells []survey.CellStats, revision uint64, err error) {
	err = s.db.view(func(t *txn) error {
		cells, revision, err = getCells(t, s.key(kindCell, tileIndex(tile)), tileIndex(tile)+cellsInTile)
		return err
	})
	return cells, s.tileRevision(revision), err
}

func putCells(t *txn, key record.Key, cells []survey.CellStats) error {
	for _, c := range cells {
		key.Index = cellIndex(c.Cell)
		if err := t.put(key, appendStats(nil, c.Stats)); err != nil {
			return err
		}
	}
	return nil
}

func appendStats(out []byte, s survey.Stats) []byte {
	out = binary.AppendUvarint(binary.AppendUvarint(out, uint64(s.Samples)), uint64(s.Looks))
	for _, x := range []float64{s.WeightM, float64(s.Mean), s.FloorShare} {
		out = binary.BigEndian.AppendUint64(out, math.Float64bits(x))
	}
	return out
}

func (d *decoder) stats() survey.Stats {
	return survey.Stats{
		Samples: int64(d.uvarint()), Looks: int64(d.uvarint()),
		WeightM: d.float64(), Mean: units.MilliWatt(d.float64()), FloorShare: d.float64(),
	}
}

// getCells reads up to the index end, and gives the newest revision among the cells.
func getCells(t *txn, from record.Key, end uint64) (cells []survey.CellStats, revision uint64, err error) {
	err = t.each(from, func(r record.Record) (bool, error) {
		if r.Key.Index >= end {
			return false, nil
		}
		in := decoder{rest: r.Payload}
		cells = append(cells, survey.CellStats{Cell: cellAt(r.Key.Index), Stats: in.stats()})
		revision = max(revision, r.Revision)
		return true, in.err
	})
	return cells, revision, err
}
