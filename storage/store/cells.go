package store

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"math/bits"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store/internal/record"
)

// occupancy has a bit for each cell of a tile that may be stored. A member's cells are not
// neighbours in the file, so this says which to look for.
type occupancy [cellsInTile / 64]uint64

// occupy comes before the commit, so that a reader who sees the commit finds all its cells.
func (s *Survey) occupy(c geo.Cell) {
	s.mu.Lock()
	defer s.mu.Unlock()
	tile, within := survey.TileOf(c), withinTile(c)
	cells := s.occupied[tile]
	cells[within/64] |= 1 << (within % 64)
	s.occupied[tile] = cells
}

// CellCount is the number of a member's measured cells. It never waits for the disk.
func (s *Survey) CellCount() (n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, cells := range s.occupied {
		for _, word := range cells {
			n += bits.OnesCount64(word)
		}
	}
	return n
}

// Cells returns every measured cell, in index order. A network's are with its Members.
func (s *Survey) Cells() (cells []survey.CellStats, err error) {
	err = s.db.view(func(t *txn) error {
		if s.parent == nil {
			cells, _, err = getCells(t, s.key(kindCell, 0), math.MaxUint64)
			return err
		}
		s.mu.Lock()
		tiles := slices.Collect(maps.Keys(s.occupied))
		s.mu.Unlock()
		for i := 0; err == nil && i < len(tiles); i++ {
			cells, _, err = s.appendMemberCells(cells, t, tiles[i])
		}
		return err
	})
	survey.SortCells(cells)
	return cells, err
}

// CellTile returns a tile's measured cells in index order, and its revision: zero if it has none.
func (s *Survey) CellTile(tile survey.Tile) (cells []survey.CellStats, revision uint64, err error) {
	err = s.db.view(func(t *txn) error {
		if s.parent == nil {
			cells, revision, err = getCells(t, s.key(kindCell, tileIndex(tile)), tileIndex(tile)+cellsInTile)
		} else {
			cells, revision, err = s.appendMemberCells(nil, t, tile)
		}
		return err
	})
	return cells, s.tileRevision(revision), err
}

func (s *Survey) checkCells(cells []survey.CellStats) error {
	for _, c := range cells {
		if !s.grid.Contains(c.Cell) || !c.Valid() {
			return fmt.Errorf("cell %+v is outside the grid or has impossible statistics", c)
		}
	}
	return nil
}

func (s *Survey) cellKey(c geo.Cell) record.Key {
	if s.parent == nil {
		return s.key(kindCell, cellIndex(c))
	}
	return record.Key{Survey: s.id, Kind: kindMemberCell, Rig: tileNumber(s.grid, survey.TileOf(c))<<8 | uint32(withinTile(c)), Index: uint64(s.number)}
}

func (s *Survey) putCells(t *txn, cells []survey.CellStats) error {
	for _, c := range cells {
		if s.parent != nil {
			s.occupy(c.Cell)
		}
		if err := t.put(s.cellKey(c.Cell), appendStats(nil, c.Stats)); err != nil {
			return err
		}
	}
	return nil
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

func (s *Survey) appendMemberCells(cells []survey.CellStats, t *txn, tile survey.Tile) (all []survey.CellStats, revision uint64, err error) {
	s.mu.Lock()
	occupied := s.occupied[tile]
	s.mu.Unlock()
	for within := range uint64(cellsInTile) {
		if occupied[within/64]>>(within%64)&1 == 0 {
			continue
		}
		cell := cellAt(tileIndex(tile) | within)
		r, found, err := t.get(s.cellKey(cell))
		if found {
			in := decoder{rest: r.Payload}
			cells, revision = append(cells, survey.CellStats{Cell: cell, Stats: in.stats()}), max(revision, r.Revision)
			err = in.err
		}
		if err != nil {
			return nil, 0, err
		}
	}
	return cells, revision, nil
}

// eachMemberCell visits the cells of all a network's members.
func (s *Survey) eachMemberCell(t *txn, visit func(member uint32, c survey.CellStats, revision uint64)) error {
	from := s.key(kindMemberCell, 0)
	last := record.Key{Survey: s.id, Kind: kindMemberCell, Rig: math.MaxUint32, Index: math.MaxUint64}
	return t.eachUpTo(from, last, func(r record.Record) (bool, error) {
		in := decoder{rest: r.Payload}
		cell := cellAt(tileIndex(numberedTile(s.grid, r.Key.Rig>>8)) | uint64(r.Key.Rig%cellsInTile))
		visit(uint32(r.Key.Index), survey.CellStats{Cell: cell, Stats: in.stats()}, r.Revision)
		return true, in.err
	})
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
