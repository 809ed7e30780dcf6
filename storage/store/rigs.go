package store

import (
	"encoding/binary"
	"encoding/json"

	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store/internal/record"
)

// Rig is what a joint survey has received from one database of one device.
type Rig struct {
	// ID is the caller's choice, distinct within the survey.
	ID       uint32          `json:"-"`
	Device   string          `json:"device"`
	Instance string          `json:"instance"`
	Level    units.Level     `json:"level"`
	Counters survey.Counters `json:"counters,omitempty"`
	// Offset is how much higher it reads than the joint cells.
	Offset units.DB `json:"offset_db"`
	// Tiles are as received. In a Batch, they replace those stored and leave the others.
	Tiles map[survey.Tile]RigTile `json:"-"`
}

// RigTile is one tile of a rig's cells, with the rig's revision of it.
type RigTile struct {
	Revision uint64
	Cells    []survey.CellStats
}

// Rigs returns all that a joint survey has received.
func (s *Survey) Rigs() (rigs []Rig, err error) {
	err = s.db.view(func(t *txn) error {
		err := t.each(s.key(kindRig, 0), func(r record.Record) (bool, error) {
			rig := Rig{ID: uint32(r.Key.Index), Tiles: map[survey.Tile]RigTile{}}
			err := json.Unmarshal(r.Payload, &rig)
			rigs = append(rigs, rig)
			return true, err
		})
		for i := 0; err == nil && i < len(rigs); i++ {
			err = s.getRigTiles(t, rigs[i])
		}
		return err
	})
	return rigs, err
}

func (s *Survey) getRigTiles(t *txn, rig Rig) error {
	return t.each(record.Key{Survey: s.id, Kind: kindRigTile, Rig: rig.ID}, func(r record.Record) (bool, error) {
		in := decoder{rest: r.Payload}
		tile := RigTile{Revision: in.uvarint()}
		for len(in.rest) > 0 {
			cell := cellAt(r.Key.Index | uint64(in.bytes(1)[0]))
			tile.Cells = append(tile.Cells, survey.CellStats{Cell: cell, Stats: in.stats()})
		}
		rig.Tiles[tileAt(r.Key.Index)] = tile
		return true, in.err
	})
}

func (s *Survey) putRig(t *txn, rig Rig) error {
	for at, tile := range rig.Tiles {
		if err := s.checkCells(tile.Cells); err != nil {
			return err
		}
		payload := binary.AppendUvarint(nil, tile.Revision)
		for _, c := range tile.Cells {
			payload = appendStats(append(payload, withinTile(c.Cell)), c.Stats)
		}
		if err := t.put(record.Key{Survey: s.id, Kind: kindRigTile, Rig: rig.ID, Index: tileIndex(at)}, payload); err != nil {
			return err
		}
	}
	return putJSON(t, s.key(kindRig, uint64(rig.ID)), rig)
}

func withinTile(c geo.Cell) byte { return byte(cellIndex(c) % cellsInTile) }
