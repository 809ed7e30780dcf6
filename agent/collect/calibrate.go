package collect

import (
	"context"
	"slices"
	"time"

	"cgmap/agent/internal/offsets"
	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/site"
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
	place, changes := j.site, j.changes
	if changes == j.calibrated {
		j.mu.Unlock()
		return
	}
	receivers, tiles := j.tilesByReceiver()
	j.mu.Unlock()

	rigs := make([]offsets.Rig, len(receivers))
	for i, r := range receivers {
		rigs[i] = offsets.Rig{Calibrated: r.level == units.Calibrated, Reference: r.device == j.collector.options.Reference && r.level == place.Level}
	}
	if found, err := estimateOffsets(ctx, *place, rigs, tiles); err == nil {
		j.applyOffsets(receivers, found, changes)
	}
}

// signalTiles are the cells of one transmitter's tiles, by the receiver's index.
type signalTiles map[int][][]survey.CellStats

func (j *joint) tilesByReceiver() (receivers []receiver, tiles map[survey.Source]signalTiles) {
	tiles = map[survey.Source]signalTiles{}
	for _, s := range j.sortedSources() {
		i := slices.Index(receivers, receiver{s.Device, s.Level})
		if i < 0 {
			i, receivers = len(receivers), append(receivers, receiver{s.Device, s.Level})
		}
		for at, tile := range s.tiles {
			member := j.members[at.Source]
			if tiles[member] == nil {
				tiles[member] = signalTiles{}
			}
			tiles[member][i] = append(tiles[member][i], tile.Cells)
		}
	}
	return receivers, tiles
}

func estimateOffsets(ctx context.Context, place site.Site, rigs []offsets.Rig, tiles map[survey.Source]signalTiles) ([]offsets.Offset, error) {
	if place.Network == nil {
		for i := range rigs {
			rigs[i].Cells = mergeAll(tiles[survey.Source{}][i])
		}
		return offsets.Estimate(ctx, place, rigs)
	}
	var parts []survey.SourceCells
	for member := range tiles {
		parts = append(parts, survey.SourceCells{Source: member})
	}
	var signals []offsets.Signal
	for _, t := range network.New(place, parts).Transmitters {
		if len(tiles[t.Source]) < 2 {
			continue
		}
		signal := offsets.Signal{Site: t.Site, Cells: map[int][]survey.CellStats{}}
		for i, own := range tiles[t.Source] {
			signal.Cells[i] = mergeAll(own)
		}
		signals = append(signals, signal)
	}
	return offsets.EstimateAcross(ctx, signals, rigs)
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
			for at := range s.tiles {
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
