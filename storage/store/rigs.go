package store

import (
	"encoding/binary"
	"encoding/json"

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
	// MemberTiles are the same of a network. It is nil if there are none.
	MemberTiles map[MemberTile]RigTile `json:"-"`
}

// MemberTile names a tile of one of a network's members. Rigs gives the member's own Source.
type MemberTile struct {
	Source survey.Source
	Tile   survey.Tile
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
			err = s.getRigTiles(t, &rigs[i])
		}
		return err
	})
	return rigs, err
}

func (s *Survey) getRigTiles(t *txn, rig *Rig) error {
	err := t.each(record.Key{Survey: s.id, Kind: kindRigTile, Rig: rig.ID}, func(r record.Record) (more bool, err error) {
		at := tileAt(r.Key.Index)
		rig.Tiles[at], err = decodeRigTile(at, r.Payload)
		return true, err
	})
	sources := map[uint32]survey.Source{}
	for _, m := range s.unsortedMembers() {
		sources[m.number] = m.source
	}
	if err != nil || len(sources) == 0 {
		return err
	}
	rig.MemberTiles = map[MemberTile]RigTile{}
	return t.each(record.Key{Survey: s.id, Kind: kindRigMemberTile, Rig: rig.ID}, func(r record.Record) (more bool, err error) {
		if source, known := sources[uint32(r.Key.Index>>32)]; known { // unless damage took its record
			at := numberedTile(s.grid, uint32(r.Key.Index))
			rig.MemberTiles[MemberTile{source, at}], err = decodeRigTile(at, r.Payload)
		}
		return true, err
	})
}

func decodeRigTile(at survey.Tile, payload []byte) (RigTile, error) {
	in := decoder{rest: payload}
	tile := RigTile{Revision: in.uvarint()}
	for len(in.rest) > 0 {
		cell := cellAt(tileIndex(at) | uint64(in.bytes(1)[0]))
		tile.Cells = append(tile.Cells, survey.CellStats{Cell: cell, Stats: in.stats()})
	}
	return tile, in.err
}

func (s *Survey) putRig(t *txn, rig Rig, admitted *admission) error {
	put := func(kind record.Kind, index uint64, tile RigTile) error {
		if err := s.checkCells(tile.Cells); err != nil {
			return err
		}
		payload := binary.AppendUvarint(nil, tile.Revision)
		for _, c := range tile.Cells {
			payload = appendStats(append(payload, withinTile(c.Cell)), c.Stats)
		}
		return t.put(record.Key{Survey: s.id, Kind: kind, Rig: rig.ID, Index: index}, payload)
	}
	for at, tile := range rig.Tiles {
		if err := put(kindRigTile, tileIndex(at), tile); err != nil {
			return err
		}
	}
	for at, tile := range rig.MemberTiles {
		m, err := admitted.member(at.Source)
		if err == nil {
			err = put(kindRigMemberTile, uint64(m.number)<<32|uint64(tileNumber(s.grid, at.Tile)), tile)
		}
		if err != nil {
			return err
		}
	}
	return putJSON(t, s.key(kindRig, uint64(rig.ID)), rig)
}
