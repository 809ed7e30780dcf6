package store

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"cgmap/model/radiomap"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store/internal/record"
)

// A stored map tile is a power and a sigma for each cell, in two bytes each, as hundredths of a decibel.
const (
	mapCellBytes = 4
	absentLevel  = math.MinInt16
)

// MapValues is the estimate of one tile, in the order of Tile.Cells, with NaN for cells not on the map.
type MapValues struct {
	PowerDBm, SigmaDB []float32
}

// SaveMap stores the model, and each tile in which a value differs from the stored one by more than
// threshold. Those get a new revision. Values are rounded to 0.01 dB, and kept within ±327 dB.
// If a tile stays behind, the stored model has no Inputs.
func (s *Survey) SaveMap(m *radiomap.Map, threshold units.DB) error {
	if !m.Grid.Equal(s.grid) {
		return errors.New("the map's grid is not the survey's")
	}
	s.mapping.Lock()
	defer s.mapping.Unlock()
	changed, behind, err := s.changedMapTiles(m, threshold)
	if err != nil {
		return err
	}
	model := storeModel(m.Model)
	if behind {
		model.Inputs = ""
	}
	// Flushes get their turn between the parts of a large map. Until the last, it claims no inputs.
	const tilesInCommit = 1024
	for len(changed) > tilesInCommit {
		partial := model
		partial.Inputs = ""
		if err := s.commitMap(changed[:tilesInCommit], partial); err != nil {
			return err
		}
		changed = changed[tilesInCommit:]
	}
	if err := s.commitMap(changed, model); err != nil {
		return err
	}
	s.mapUncertain = false
	return nil
}

type mapRecord struct {
	id      tileID
	key     record.Key
	payload []byte
}

// changedMapTiles also reports whether it left out a tile that differs by less than the threshold.
func (s *Survey) changedMapTiles(m *radiomap.Map, threshold units.DB) (changed []mapRecord, behind bool, err error) {
	for _, tile := range survey.Tiles(s.grid) {
		r := mapRecord{tileID{MapTile, tile}, s.key(kindMapTile, tileIndex(tile)), encodeMapTile(m, tile)}
		err := s.db.view(func(t *txn) error {
			old, _, err := t.get(r.key)
			if s.mapUncertain || differs(old.Payload, r.payload, threshold) {
				changed = append(changed, r)
			} else if !bytes.Equal(old.Payload, r.payload) {
				behind = true
			}
			return err
		})
		if err != nil {
			return nil, false, err
		}
	}
	return changed, behind, nil
}

// commitMap stores tiles, and the model if it has changed.
func (s *Survey) commitMap(records []mapRecord, model storedModel) error {
	payload, err := json.Marshal(model)
	if err != nil {
		return fmt.Errorf("store the model: %w", err)
	}
	err = s.db.view(func(t *txn) error {
		old, _, err := t.get(s.key(kindModel, 0))
		if s.mapUncertain || !bytes.Equal(old.Payload, payload) {
			records = append(slices.Clip(records), mapRecord{tileID{kind: ModelTile}, s.key(kindModel, 0), payload})
		}
		return err
	})
	if err != nil || len(records) == 0 {
		return err
	}
	s.db.writing.Lock()
	defer s.db.writing.Unlock()
	err = s.update(func(t *txn) error {
		for _, r := range records {
			if err := t.put(r.key, r.payload); err != nil {
				return err
			}
		}
		return s.db.keepWithinCap(t)
	})
	if err != nil {
		s.mapUncertain = true
		return err
	}
	listing := &s.root().listing
	listing.Lock()
	defer listing.Unlock()
	for _, r := range records {
		s.noteRevision(r.id, s.db.revision)
	}
	return nil
}

// Map returns the stored map with its model, or ErrNoMap.
func (s *Survey) Map() (*radiomap.Map, error) {
	var m *radiomap.Map
	err := s.db.view(func(t *txn) error {
		model, _, err := s.getModel(t)
		if err != nil {
			return err
		}
		m = radiomap.New(s.grid)
		m.Model = model
		return t.each(s.key(kindMapTile, 0), func(r record.Record) (bool, error) {
			values := decodeMapTile(r.Payload)
			for i, cell := range tileAt(r.Key.Index).Cells(s.grid) {
				m.PowerDBm[s.grid.Index(cell)], m.SigmaDB[s.grid.Index(cell)] = values.PowerDBm[i], values.SigmaDB[i]
			}
			return true, nil
		})
	})
	if err != nil {
		return nil, err
	}
	return m, nil
}

// MapTile returns one tile of the stored map and its revision, or ErrNoMap.
func (s *Survey) MapTile(tile survey.Tile) (values MapValues, revision uint64, err error) {
	err = s.db.view(func(t *txn) error {
		r, found, err := t.get(s.key(kindMapTile, tileIndex(tile)))
		if err == nil && !found {
			return ErrNoMap
		}
		values, revision = decodeMapTile(r.Payload), r.Revision
		return err
	})
	return values, s.tileRevision(revision), err
}

// Model returns the stored map's model and its revision, or ErrNoMap.
func (s *Survey) Model() (model radiomap.Model, revision uint64, err error) {
	err = s.db.view(func(t *txn) error {
		model, revision, err = s.getModel(t)
		return err
	})
	return model, s.tileRevision(revision), err
}

func (s *Survey) getModel(t *txn) (radiomap.Model, uint64, error) {
	r, found, err := t.get(s.key(kindModel, 0))
	if err == nil && !found {
		err = ErrNoMap
	}
	var stored storedModel
	if err == nil {
		err = json.Unmarshal(r.Payload, &stored)
	}
	return stored.model(), r.Revision, err
}

func encodeMapTile(m *radiomap.Map, tile survey.Tile) []byte {
	out := make([]byte, 0, cellsInTile*mapCellBytes)
	for _, cell := range tile.Cells(m.Grid) {
		i := m.Grid.Index(cell)
		for _, value := range []float32{m.PowerDBm[i], m.SigmaDB[i]} {
			level := int16(absentLevel)
			if !math.IsNaN(float64(value)) {
				level = int16(max(-math.MaxInt16, min(math.MaxInt16, math.Round(float64(value)*stepsPerDB))))
			}
			out = binary.BigEndian.AppendUint16(out, uint16(level))
		}
	}
	return out
}

func levelAt(payload []byte, offset int) int {
	return int(int16(binary.BigEndian.Uint16(payload[offset:])))
}

func decodeMapTile(payload []byte) MapValues {
	value := func(offset int) float32 {
		if level := levelAt(payload, offset); level != absentLevel {
			return float32(level) / stepsPerDB
		}
		return float32(math.NaN())
	}
	var v MapValues
	for at := 0; at+mapCellBytes <= len(payload); at += mapCellBytes {
		v.PowerDBm, v.SigmaDB = append(v.PowerDBm, value(at)), append(v.SigmaDB, value(at+2))
	}
	return v
}

func differs(old, fresh []byte, threshold units.DB) bool {
	if len(old) != len(fresh) {
		return true
	}
	for at := 0; at < len(old); at += 2 {
		a, b := levelAt(old, at), levelAt(fresh, at)
		if (a == absentLevel) != (b == absentLevel) || math.Abs(float64(a-b)) > float64(threshold)*stepsPerDB {
			return true
		}
	}
	return false
}
