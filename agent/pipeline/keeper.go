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

// keeper writes the meter's harvests to the disk, and holds on to them while that fails.
type keeper struct {
	log *slog.Logger
	// cells and samples are not yet stored. They belong to the goroutine that calls keep.
	cells   map[geo.Cell]survey.CellStats
	samples []survey.Sample

	mu    sync.Mutex
	state keeperState
}

type keeperState struct {
	err         error     // of the latest attempt
	oldest      time.Time // when the oldest reading that it holds entered a cell; zero if none
	readings    int64     // stored
	cells       int       // stored
	lostSamples int64
}

func newKeeper(log *slog.Logger) *keeper {
	return &keeper{log: log, cells: map[geo.Cell]survey.CellStats{}}
}

// keep stores a harvest, with all that is left from earlier ones, and reports whether cells were stored.
func (k *keeper) keep(h harvest, commit func(store.Batch) error) (storedCells bool, err error) {
	k.hold(h)
	batch := h.Batch
	batch.Cells, batch.Samples = slices.Collect(maps.Values(k.cells)), k.samples
	survey.SortCells(batch.Cells)

	err = commit(batch)
	stored := err == nil
	if stored {
		k.samples = nil
	} else if len(batch.Samples) > 0 {
		// On a full disk the cells may still fit into pages that the file already has.
		batch.Samples = nil
		stored = commit(batch) == nil
	}
	if stored {
		clear(k.cells)
		k.update(func(s *keeperState) { s.oldest, s.readings, s.cells = time.Time{}, h.Counters.Total(), h.totalCells })
	}
	k.report(err)
	return stored && len(batch.Cells) > 0, err
}

func (k *keeper) hold(h harvest) {
	for _, c := range h.Cells {
		k.cells[c.Cell] = c
	}
	excess := max(0, len(k.samples)+len(h.Samples)-maxSamples)
	if k.samples == nil {
		k.samples = h.Samples
	} else {
		k.samples = append(slices.Delete(k.samples, 0, excess), h.Samples...)
	}
	k.update(func(s *keeperState) {
		s.lostSamples += int64(excess)
		if s.oldest.IsZero() {
			s.oldest = h.oldest
		}
	})
}

func (k *keeper) report(err error) {
	var before error
	k.update(func(s *keeperState) { before, s.err = s.err, err })
	switch {
	case err != nil && before == nil:
		k.log.Warn("storage: " + err.Error() + "; cells are kept in memory until the disk recovers")
	case err == nil && before != nil:
		k.log.Info("storage: working again")
	}
}

func (k *keeper) update(change func(*keeperState)) {
	k.mu.Lock()
	defer k.mu.Unlock()
	change(&k.state)
}

func (k *keeper) current() keeperState {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.state
}
