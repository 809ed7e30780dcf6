package pipeline

import (
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

// writer writes the accumulator's change sets to the disk, and holds on to them while that fails.
type writer struct {
	log *slog.Logger
	// cells and samples are not yet stored. They belong to the goroutine that calls write.
	cells   map[geo.Cell]survey.CellStats
	samples []survey.Sample

	mu    sync.Mutex
	state writerState
}

type writerState struct {
	err         error     // of the latest attempt
	oldest      time.Time // when the oldest reading that it holds entered a cell; zero if none
	readings    int64     // stored
	cells       int       // stored
	lostSamples int64
}

func newWriter(log *slog.Logger) *writer {
	return &writer{log: log, cells: map[geo.Cell]survey.CellStats{}}
}

// write stores a change set, with all that is left from earlier ones, and reports whether cells were stored.
func (w *writer) write(changes changeSet, commit func(store.Batch) error) (storedCells bool, err error) {
	w.hold(changes)
	batch := changes.Batch
	batch.Cells, batch.Samples = slices.Collect(maps.Values(w.cells)), w.samples
	survey.SortCells(batch.Cells)

	err = commit(batch)
	stored := err == nil
	if stored {
		w.samples = nil
	} else if len(batch.Samples) > 0 {
		// On a full disk the cells may still fit into pages that the file already has.
		batch.Samples = nil
		stored = commit(batch) == nil
	}
	if stored {
		clear(w.cells)
		w.update(func(s *writerState) {
			s.oldest, s.readings, s.cells = time.Time{}, changes.Counters.Total(), changes.totalCells
		})
	}
	w.report(err)
	return stored && len(batch.Cells) > 0, err
}

func (w *writer) hold(changes changeSet) {
	for _, c := range changes.Cells {
		w.cells[c.Cell] = c
	}
	excess := max(0, len(w.samples)+len(changes.Samples)-maxSamples)
	if w.samples == nil {
		w.samples = changes.Samples
	} else {
		w.samples = append(slices.Delete(w.samples, 0, excess), changes.Samples...)
	}
	w.update(func(s *writerState) {
		s.lostSamples += int64(excess)
		if s.oldest.IsZero() {
			s.oldest = changes.oldest
		}
	})
}

func (w *writer) report(err error) {
	var before error
	w.update(func(s *writerState) { before, s.err = s.err, err })
	switch {
	case err != nil && before == nil:
		w.log.Warn("storage: " + err.Error() + "; cells are kept in memory until the disk recovers")
	case err == nil && before != nil:
		w.log.Info("storage: working again")
	}
}

func (w *writer) update(change func(*writerState)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change(&w.state)
}

func (w *writer) current() writerState {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.state
}
