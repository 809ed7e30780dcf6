package store

import (
	"slices"

	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/storage/store/internal/record"
)

// survivors are the cells that salvage found of one survey.
type survivors map[geo.Cell]survivor

type survivor struct {
	readings int64
	revision uint64
}

func (s survivors) readings() (n int64) {
	for _, cell := range s {
		n += cell.readings
	}
	return n
}

// rebuildCells grids a rig's samples again, and stores each cell to which they give more readings
// than survived in it. A cell is replaced and never added to, so no reading counts twice. It brings
// the head's counters up to the cells, and adds to the report what is rebuilt and what stays lost.
func rebuildCells(db *DB, id uint64, h *salvagedHead, damage *Damage) error {
	found, err := findSurvivors(db, id)
	if err != nil {
		return err
	}
	if !h.stale && found.readings() == h.Counters.InCells() {
		return nil
	}
	d, err := h.description(nil)
	if err != nil {
		return err
	}
	cells, err := gridOutdatedCells(db, id, d, found)
	if err != nil {
		return err
	}
	cells = slices.DeleteFunc(cells, func(c survey.CellStats) bool { return c.Samples <= found[c.Cell].readings })
	const cellsInCommit = 10_000 // bounds the memory that bbolt takes
	for batch := range slices.Chunk(cells, cellsInCommit) {
		if err := db.update(func(t *txn) error { return putCells(t, record.Key{Survey: id, Kind: kindCell}, batch) }); err != nil {
			return err
		}
	}
	survived := len(found)
	for _, c := range cells {
		found[c.Cell] = survivor{readings: c.Samples}
	}
	damage.Cells += len(found) - survived
	damage.RebuiltCells += len(cells)
	if lost := h.Counters.InCells() - found.readings(); lost >= 0 {
		damage.LostReadings += lost
	} else {
		h.Counters = h.Counters.Plus(survey.Counters{survey.Accepted: -lost})
	}
	return nil
}

func findSurvivors(db *DB, id uint64) (survivors, error) {
	found := survivors{}
	err := db.view(func(t *txn) error {
		return t.each(record.Key{Survey: id, Kind: kindCell}, func(r record.Record) (bool, error) {
			in := decoder{rest: r.Payload}
			found[cellAt(r.Key.Index)] = survivor{in.stats().Samples, r.Revision}
			return true, in.err
		})
	})
	return found, err
}

// gridOutdatedCells grids the cells that have a sample newer than what survived of them.
func gridOutdatedCells(db *DB, id uint64, d Description, found survivors) ([]survey.CellStats, error) {
	const chunksBetweenReleases = 1024
	gridder := survey.NewGridder(d.Site, d.Rules)
	grid, outdated := d.Site.Grid, map[geo.Cell]bool{}
	var samples []survey.Sample
	chunks := 0
	err := db.view(func(t *txn) error {
		return t.each(record.Key{Survey: id, Kind: kindSamples}, func(r record.Record) (more bool, err error) {
			samples, err = decodeSamples(samples[:0], r.Payload)
			for _, sample := range samples {
				p := grid.Frame.Local(sample.Position, sample.HeightM)
				if found.mayHoldNextDoor(grid, p, r.Revision) {
					continue
				}
				outcome := gridder.Add(sample)
				if cell, _ := grid.Locate(p); outcome.InCells() && found[cell].revision < r.Revision {
					outdated[cell] = true
				}
			}
			if chunks++; chunks%chunksBetweenReleases == 0 {
				releaseMappedPages(t.tx)
			}
			return true, err
		})
	})
	return slices.DeleteFunc(gridder.Cells(), func(c survey.CellStats) bool { return !outdated[c.Cell] }), err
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
