package collect

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"cgmap/agent/refit"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

const (
	// siteWait is how long a new survey waits for the other retained sites, before it chooses one.
	siteWait = 300 * time.Millisecond
	// saveEvery adds to the time that a cell takes to reach the page.
	saveEvery      = 200 * time.Millisecond
	retrySaveAfter = time.Second
	fitEvery       = 2 * time.Second
	// mapThresholdDB spares the disk small changes, until the map has settled.
	mapThresholdDB = 0.2
)

func (j *joint) run(ctx context.Context) {
	var workers sync.WaitGroup
	defer workers.Wait()
	workers.Go(func() { j.keepCalibrated(ctx) })
	workers.Go(func() { j.keepFitted(ctx) })
	for rest := time.Duration(0); pause(ctx, rest); {
		select {
		case <-ctx.Done():
			return
		case <-j.unsaved:
		}
		if rest == 0 && pause(ctx, siteWait) {
			j.chooseSite()
		}
		rest = saveEvery
		if j.save() != nil {
			rest = retrySaveAfter
			wake(j.unsaved)
		}
	}
}

// finish brings the offsets up to date, so that what is stored depends only on what was received.
func (j *joint) finish(ctx context.Context) error {
	j.chooseSite()
	j.calibrate(ctx)
	if err := j.save(); err != nil {
		return fmt.Errorf("survey %q: the latest tiles could not be stored: %w", j.name, err)
	}
	return nil
}

// save stores what has changed. If that fails, it is all marked to be stored again.
func (j *joint) save() error {
	stored, err := j.saveSite()
	var batch store.Batch
	if stored != nil && err == nil {
		batch = j.takeBatch()
		err = stored.Commit(batch)
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	switch {
	case err != nil && j.storeErr == nil:
		j.log.Warn("storage: " + err.Error() + "; tiles are kept in memory until the disk recovers")
	case err == nil && j.storeErr != nil:
		j.log.Info("storage: working again")
	}
	j.storeErr, j.saving = err, false
	if err != nil {
		for _, c := range batch.Cells {
			j.staleTiles[survey.TileOf(c.Cell)] = struct{}{}
		}
		for _, rig := range batch.Rigs {
			j.sources[sourceKey{rig.Device, rig.Instance}].markUnsaved(slices.Collect(maps.Keys(rig.Tiles))...)
		}
		return err
	}
	if j.loop != nil && len(batch.Cells) > 0 {
		j.loop.Changed()
	}
	j.collector.changed.Notify()
	return nil
}

func (j *joint) saveSite() (*store.Survey, error) {
	j.mu.Lock()
	place, from, stored, same := j.site, j.from, j.stored, j.site == j.storedSite
	j.mu.Unlock()
	if same {
		return stored, nil
	}
	stored, err := j.collector.db.Begin(store.Description{
		Name: j.name, Site: *place, Joint: true, Relocated: true, TransmitterFrom: from.transmitter, BuildingsFrom: from.buildings,
	})
	if err != nil {
		return nil, err
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.stored, j.storedSite = stored, place
	wake(j.redescribed)
	return stored, nil
}

func (j *joint) takeBatch() store.Batch {
	j.mu.Lock()
	defer j.mu.Unlock()
	var batch store.Batch
	sources := j.sortedSources()
	for _, s := range sources {
		batch.Counters = batch.Counters.Plus(s.Counters)
		if s.unsavedTiles == nil {
			continue
		}
		rig := s.Rig
		rig.Tiles = map[survey.Tile]store.RigTile{}
		for at := range s.unsavedTiles {
			rig.Tiles[at] = s.Tiles[at]
		}
		batch.Rigs, s.unsavedTiles = append(batch.Rigs, rig), nil
	}
	for at := range j.staleTiles {
		sums := cellSums{}
		for _, s := range sources {
			sums.add(s.Tiles[at].Cells, s.Offset)
		}
		batch.Cells = append(batch.Cells, sums.list()...)
	}
	survey.SortCells(batch.Cells)
	clear(j.staleTiles)
	j.saving = true
	return batch
}

// keepFitted runs the estimator, and starts it afresh whenever a better site has been stored.
func (j *joint) keepFitted(ctx context.Context) {
	stop := func() {}
	defer func() { stop() }()
	for {
		select {
		case <-ctx.Done():
			return
		case <-j.redescribed:
		}
		stop()
		loop, err := j.newLoop()
		if err != nil {
			j.log.Warn("estimator: " + err.Error())
			continue
		}
		var fitting sync.WaitGroup
		ctx, cancel := context.WithCancel(ctx)
		fitting.Go(func() { loop.Run(ctx) })
		stop = func() {
			cancel()
			fitting.Wait()
		}
	}
}

func (j *joint) newLoop() (loop *refit.Loop, err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	stored := j.stored
	j.loop, err = refit.New(*j.storedSite, refit.Options{
		CPUShare: j.collector.options.CPUShare, Interval: fitEvery, Budget: j.collector.budget, Log: j.log,
		Cells: func() ([]radiomap.Observation, error) {
			cells, err := stored.Cells()
			return survey.Observations(cells), err
		},
		Save: func(m *radiomap.Map, settled bool) error {
			defer j.collector.changed.Notify()
			if settled {
				return stored.SaveMap(m, 0)
			}
			return stored.SaveMap(m, mapThresholdDB)
		},
	})
	return j.loop, err
}
