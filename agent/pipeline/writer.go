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
	// cells, members and samples are not yet stored. They belong to the goroutine that calls write.
	cells   heldCells
	members map[survey.Source]heldCells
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
	return &writer{log: log, cells: heldCells{}, members: map[survey.Source]heldCells{}}
}

type heldCells map[geo.Cell]survey.CellStats

func (h heldCells) add(cells []survey.CellStats) {
	for _, c := range cells {
		h[c.Cell] = c
	}
}

func (h heldCells) list() []survey.CellStats {
	cells := slices.Collect(maps.Values(h))
	survey.SortCells(cells)
	return cells
}

// write stores a change set, with all that is left from earlier ones, and reports whether cells were stored.
func (w *writer) write(changes changeSet, commit func(store.Batch) error) (storedCells bool, err error) {
	w.hold(changes)
	batch := changes.Batch
	batch.Cells, batch.Members, batch.Samples = w.cells.list(), nil, w.samples
	for _, source := range slices.SortedFunc(maps.Keys(w.members), survey.Source.Compare) {
		batch.Members = append(batch.Members, survey.SourceCells{Source: source, Cells: w.members[source].list()})
	}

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
		clear(w.members)
		w.update(func(s *writerState) {
			s.oldest, s.readings, s.cells = time.Time{}, changes.Counters.Total(), changes.totalCells
		})
	}
	w.report(err)
	return stored && len(batch.Cells)+len(batch.Members) > 0, err
}

func (w *writer) hold(changes changeSet) {
	w.cells.add(changes.Cells)
	for _, part := range changes.Members {
		if w.members[part.Source] == nil {
			w.members[part.Source] = heldCells{}
		}
		w.members[part.Source].add(part.Cells)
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
