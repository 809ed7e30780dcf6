package store

import (
	"slices"

	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/storage/store/internal/record"
)

// survivors are the cells that salvage found of one survey, or of one member of a network.
type survivors map[geo.Cell]survivor

type survivor struct {
	readings int64
	revision uint64
}

// rebuilder mends the cells of one of a rig's surveys.
type rebuilder struct {
	*Survey
	found    map[uint32]survivors // by member number, which is zero in a survey of one transmitter
	admitted *admission
}

// rebuildCells grids a rig's samples again, and stores each cell to which they give more readings
// than survived in it. A cell is replaced and never added to, so no reading counts twice. It brings
// the head's counters up to the cells, and adds to the report what is rebuilt and what stays lost.
func rebuildCells(db *DB, id uint64, h *salvagedHead, damage *Damage) error {
	r := rebuilder{Survey: newSurvey(db, id, "", geo.Grid{}), found: map[uint32]survivors{}}
	r.head, r.admitted = h.head, &admission{network: r.Survey}
	if err := db.view(r.findSurvivors); err != nil {
		return err
	}
	if !h.Network && !h.stale && r.readings() == h.Counters.InCells() { // the counters do not cover a network's scans
		return nil
	}
	parts, err := r.gridOutdatedCells()
	if err != nil {
		return err
	}
	// A fresh admission leaves out the transmitters that have samples and no cell.
	r.admitted = &admission{network: r.Survey}
	for _, part := range parts {
		if err := r.replace(part, damage); err != nil {
			return err
		}
	}
	if err := r.update(r.admitted.put); err != nil {
		return err
	}
	r.admitted.publish()
	if lost := h.Counters.InCells() - r.readings(); lost >= 0 {
		damage.LostReadings += lost
	} else {
		h.Counters = h.Counters.Plus(survey.Counters{survey.Accepted: -lost})
	}
	return nil
}

func (r rebuilder) findSurvivors(t *txn) error {
	if err := r.describe(t); err != nil {
		return err
	}
	if r.head.Network {
		return r.eachMemberCell(t, r.note)
	}
	return t.each(r.key(kindCell, 0), func(stored record.Record) (bool, error) {
		in := decoder{rest: stored.Payload}
		r.note(0, survey.CellStats{Cell: cellAt(stored.Key.Index), Stats: in.stats()}, stored.Revision)
		return true, in.err
	})
}

func (r rebuilder) note(member uint32, c survey.CellStats, revision uint64) {
	if r.found[member] == nil {
		r.found[member] = survivors{}
	}
	r.found[member][c.Cell] = survivor{c.Samples, revision}
}

func (r rebuilder) readings() (n int64) {
	for _, owner := range append(r.unsortedMembers(), r.Survey) {
		if owner.parent != nil && owner.source.Transmitter == "" {
			continue
		}
		for _, cell := range r.found[owner.number] {
			n += cell.readings
		}
	}
	return n
}

func (r rebuilder) owner(source survey.Source) (*Survey, error) {
	if !r.head.Network {
		return r.Survey, nil
	}
	return r.admitted.member(source)
}

func (r rebuilder) replace(part survey.SourceCells, damage *Damage) error {
	owner, err := r.owner(part.Source)
	if err != nil {
		return err
	}
	survived := len(r.found[owner.number])
	cells := slices.DeleteFunc(part.Cells, func(c survey.CellStats) bool { return c.Samples <= r.found[owner.number][c.Cell].readings })
	const cellsInCommit = 10_000 // bounds the memory that bbolt takes
	for batch := range slices.Chunk(cells, cellsInCommit) {
		if err := r.update(func(t *txn) error { return owner.putCells(t, batch) }); err != nil {
			return err
		}
	}
	for _, c := range cells {
		r.note(owner.number, c, 0)
	}
	damage.Cells += len(r.found[owner.number]) - survived
	damage.RebuiltCells += len(cells)
	return nil
}

// gridOutdatedCells grids the cells that have a sample newer than what survived of them, and all the scans.
func (r rebuilder) gridOutdatedCells() ([]survey.SourceCells, error) {
	const chunksBetweenReleases = 1024
	type ownedCell struct {
		source survey.Source
		cell   geo.Cell
	}
	gridder, outdated := survey.NewSiteGridder(r.description.Site, r.description.Rules, survey.DefaultLimits()), map[ownedCell]bool{}
	take := func(sample survey.Sample, revision uint64) error {
		owner, err := r.owner(sample.Source)
		if err != nil {
			return err
		}
		found, p := r.found[owner.number], r.grid.Frame.Local(sample.Position, sample.HeightM)
		if cell, _ := r.grid.Locate(p); !found.mayHoldNextDoor(r.grid, p, revision) && gridder.Add(sample).InCells() && found[cell].revision < revision {
			outdated[ownedCell{sample.Source.Key(), cell}] = true
		}
		return nil
	}
	var samples []survey.Sample
	chunks := 0
	err := r.db.view(func(t *txn) error {
		return t.each(r.key(kindSamples, 0), func(chunk record.Record) (more bool, err error) {
			samples, err = decodeSamples(samples[:0], chunk.Payload)
			for i := 0; err == nil && i < len(samples); i++ {
				err = take(samples[i], chunk.Revision)
			}
			chunks++
			if chunks%chunksBetweenReleases == 0 {
				releaseMappedPages(t.tx)
			}
			return true, err
		})
	})
	gridder.EndScan()
	parts := gridder.Cells()
	for i, part := range parts {
		if !r.head.Network || part.Source.Transmitter != "" {
			parts[i].Cells = slices.DeleteFunc(part.Cells, func(c survey.CellStats) bool { return !outdated[ownedCell{part.Source.Key(), c.Cell}] })
		}
	}
	return parts, err
}

// mayHoldNextDoor reports whether rounding may have moved a sample at p, stored at this revision,
// out of a surviving cell that counts it.
func (s survivors) mayHoldNextDoor(grid geo.Grid, p geo.Point, revision uint64) bool {
	const acrossM, upM = 0.6e-3, 0.51 / stepsPerMetre // just over half of a stored step
	own, _ := grid.Locate(p)
	for _, x := range [...]float64{p.X - acrossM, p.X + acrossM} {
		for _, y := range [...]float64{p.Y - acrossM, p.Y + acrossM} {
			for _, z := range [...]float64{p.Z - upM, p.Z + upM} {
				cell, inside := grid.Locate(geo.Point{X: x, Y: y, Z: z})
				if inside && cell != own && s[cell].revision >= revision {
					return true
				}
			}
		}
	}
	return false
}
