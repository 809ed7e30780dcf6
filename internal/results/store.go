package results

import (
	"maps"
	"slices"

	"cgmap/model/survey"
	"cgmap/storage/format/export"
	"cgmap/storage/store"
)

// Store writes a survey's cells and maps, without samples, as a new survey of a database.
func Store(db *store.DB, s export.Survey) (*store.Survey, error) {
	stored, err := db.Begin(store.Description{Name: s.Name, Site: s.Site})
	if err != nil {
		return nil, err
	}
	if s.Network == nil {
		if err := stored.Commit(store.Batch{Cells: s.Cells}); err != nil {
			return nil, err
		}
		return stored, stored.SaveMap(s.Map, 0)
	}
	var batch store.Batch
	for _, t := range s.Network.Transmitters {
		batch.Members = append(batch.Members, survey.SourceCells{Source: t.Source, Cells: t.Cells})
	}
	for _, channel := range slices.Sorted(maps.Keys(s.Network.Scans)) {
		batch.Members = append(batch.Members, survey.SourceCells{Source: survey.Source{Channel: channel}, Cells: s.Network.Scans[channel]})
	}
	if err := stored.Commit(batch); err != nil {
		return nil, err
	}
	for _, t := range s.Network.Transmitters {
		if member := stored.Member(t.Source); member != nil && t.Map != nil {
			if err := member.SaveMap(t.Map, 0); err != nil {
				return nil, err
			}
		}
	}
	return stored, nil
}
