package store

import (
	"cmp"
	"errors"
	"maps"

	"cgmap/model/geo"
	"cgmap/model/survey"
)

// Batch is what one flush stores.
type Batch struct {
	// Cells replace the stored ones: each is a whole state, not an increment. Of several for one
	// cell, the last counts.
	Cells []survey.CellStats
	// Members are a network's cells, which replace the stored ones likewise. A new source becomes a member.
	Members []survey.SourceCells
	// Samples are appended.
	Samples []survey.Sample
	// Counters are the survey's totals, and GroundM the altitude of the ground. Nil keeps the stored value.
	Counters survey.Counters
	GroundM  *float64
	// Takeoff is where the ground has that altitude, in a site with terrain. Nil keeps the stored value.
	Takeoff *geo.LatLon
	// Picked says whose readings a survey of one transmitter holds, if its sensor gives ids. Zero keeps the stored value.
	Picked survey.Source
	// Rigs are for a joint survey.
	Rigs []Rig
}

// ownedCells are cells with the survey or member that they belong to.
type ownedCells struct {
	owner *Survey
	cells []survey.CellStats
}

// Commit stores a batch durably, all or nothing. After an error, commit the same batch again, with
// whatever has come since: nothing is counted twice, even if the failed commit reached the disk.
func (s *Survey) Commit(b Batch) error {
	s.db.writing.Lock()
	defer s.db.writing.Unlock()
	old := s.currentHead()
	if s.parent != nil || old.Network && len(b.Cells) > 0 {
		return errors.New("a network's cells are committed to it as Members")
	}
	h := old
	if b.Counters != nil {
		h.Counters = maps.Clone(b.Counters)
	}
	if b.GroundM != nil {
		h.GroundM = new(*b.GroundM)
	}
	if at := b.Takeoff; at != nil {
		h.Takeoff = &[2]float64{at.Lat, at.Lon}
	}
	h.Picked = cmp.Or(storeSource(b.Picked), h.Picked)
	sameGround := b.GroundM == nil || old.GroundM != nil && *old.GroundM == *b.GroundM
	sameGround = sameGround && (b.Takeoff == nil || old.Takeoff != nil && *old.Takeoff == *h.Takeoff)
	if len(b.Cells)+len(b.Members)+len(b.Samples)+len(b.Rigs) == 0 && maps.Equal(h.Counters, old.Counters) && sameGround {
		return nil
	}
	admitted := &admission{network: s}
	parts, err := admitted.own(b)
	if err != nil {
		return err
	}
	if err := s.update(func(t *txn) error { return s.putBatch(t, b, parts, admitted, &h) }); err != nil {
		return err
	}
	// Whoever lists the tiles sees all of a revision or none of it.
	s.listing.Lock()
	defer s.listing.Unlock()
	for _, part := range parts {
		for _, c := range part.cells {
			part.owner.noteRevision(tileID{CellTile, survey.TileOf(c.Cell)}, s.db.revision)
		}
	}
	admitted.publish()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.head = h
	return nil
}

// own checks a batch's cells, and pairs them with their owners.
func (a *admission) own(b Batch) ([]ownedCells, error) {
	parts := []ownedCells{{a.network, b.Cells}}
	for _, part := range b.Members {
		m, err := a.member(part.Source)
		if err != nil {
			return nil, err
		}
		parts = append(parts, ownedCells{m, part.Cells})
	}
	for _, part := range parts {
		if err := a.network.checkCells(part.cells); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

func (s *Survey) putBatch(t *txn, b Batch, parts []ownedCells, admitted *admission, h *head) (err error) {
	for _, part := range parts {
		if err := part.owner.putCells(t, part.cells); err != nil {
			return err
		}
	}
	for _, rig := range b.Rigs {
		if err := s.putRig(t, rig, admitted); err != nil {
			return err
		}
	}
	if err := admitted.put(t); err != nil {
		return err
	}
	if h.NextSample, err = s.appendSamples(t, h.NextSample, b.Samples); err != nil {
		return err
	}
	if err := putJSON(t, s.key(kindHead, 0), h); err != nil {
		return err
	}
	return s.db.keepWithinCap(t)
}

// update commits records of this survey, in the format that it needs.
func (s *Survey) update(write func(*txn) error) error {
	format := s.currentHead().format()
	return s.db.update(func(t *txn) error {
		t.format = format
		return write(t)
	})
}
