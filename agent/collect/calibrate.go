package collect

import (
	"context"
	"slices"
	"time"

	"cgmap/agent/collect/internal/offsets"
	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/model/units"
)

func (j *joint) keepCalibrated(ctx context.Context) {
	const restPerWork = 20 // offsets settle early, and deserve little of the processor
	for rest := time.Duration(0); pause(ctx, rest); {
		select {
		case <-ctx.Done():
			return
		case <-j.uncalibrated:
		}
		began := time.Now()
		j.calibrate(ctx)
		rest = max(time.Second, restPerWork*time.Since(began))
	}
}

// receiver is what has one offset: a device keeps its own over a fresh database, unless its level changed.
type receiver struct {
	device string
	level  units.Level
}

// calibrate estimates the offsets from scratch, so that they do not depend on the order of arrival.
func (j *joint) calibrate(ctx context.Context) {
	j.mu.Lock()
	place, changes, fresh := j.site, j.changes, j.changes != j.calibrated
	var receivers []receiver
	var tiles [][][]survey.CellStats
	for _, s := range j.sortedSources() {
		i := slices.Index(receivers, receiver{s.Device, s.Level})
		if i < 0 {
			i, receivers, tiles = len(receivers), append(receivers, receiver{s.Device, s.Level}), append(tiles, nil)
		}
		for _, tile := range s.Tiles {
			tiles[i] = append(tiles[i], tile.Cells)
		}
	}
	j.mu.Unlock()
	if !fresh {
		return
	}
	rigs := make([]offsets.Rig, len(receivers))
	for i, r := range receivers {
		rigs[i] = offsets.Rig{
			Cells: mergeAll(tiles[i]), Calibrated: r.level == units.Calibrated,
			Reference: r.device == j.collector.options.Reference && r.level == place.Level,
		}
	}
	if found, err := offsets.Estimate(ctx, *place, rigs); err == nil {
		j.applyOffsets(receivers, found, changes)
	}
}

func mergeAll(tiles [][]survey.CellStats) []survey.CellStats {
	sums := cellSums{}
	for _, cells := range tiles {
		sums.add(cells, 0)
	}
	return sums.list()
}

func (j *joint) applyOffsets(receivers []receiver, found []offsets.Offset, changes uint64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.calibrated = changes
	for _, s := range j.sources {
		i := slices.Index(receivers, receiver{s.Device, s.Level})
		if i < 0 {
			continue
		}
		s.sigma = found[i].Sigma
		// Steps of 0.1 dB keep every tile from being merged again each time.
		if offset := units.DB(wire.Round(found[i].Value, 1)); offset != s.Offset {
			s.Offset = offset
			s.markUnsaved()
			for at := range s.Tiles {
				j.staleTiles[at] = struct{}{}
			}
			wake(j.unsaved)
		}
	}
}

type cellSums map[geo.Cell]survey.Stats

// add takes in cells less an offset. It skips one so extreme that the sum could not be stored.
func (sums cellSums) add(cells []survey.CellStats, offset units.DB) {
	for _, c := range cells {
		if sum := sums[c.Cell].Merge(c.Shift(-offset)); sum.Valid() {
			sums[c.Cell] = sum
		}
	}
}

func (sums cellSums) list() []survey.CellStats {
	cells := make([]survey.CellStats, 0, len(sums))
	for cell, sum := range sums {
		cells = append(cells, survey.CellStats{Cell: cell, Stats: sum})
	}
	return cells
}
