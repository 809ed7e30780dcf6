package collect

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"cgmap/agent/refit"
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
	var taken work
	if stored != nil && err == nil {
		taken = j.takeWork()
		err = stored.Commit(taken.batch)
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
		maps.Copy(j.staleTiles, taken.stale)
		for s, tiles := range taken.unsaved {
			s.markUnsaved(slices.Collect(maps.Keys(tiles))...)
		}
		return err
	}
	if j.loop != nil && len(taken.stale) > 0 {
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
		Name: j.name, Site: *place, Joint: true, Relocated: true, TransmitterFrom: from.transmitter, BuildingsFrom: from.buildings, GroundFrom: from.ground,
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

// work is a batch to store, with what to mark again if that fails.
type work struct {
	batch   store.Batch
	stale   map[tileKey]struct{}
	unsaved map[*source]map[tileKey]struct{}
}

func (j *joint) takeWork() work {
	j.mu.Lock()
	defer j.mu.Unlock()
	w := work{stale: j.staleTiles, unsaved: map[*source]map[tileKey]struct{}{}}
	sources := j.sortedSources()
	for _, s := range sources {
		w.batch.Counters = w.batch.Counters.Plus(s.Counters)
		if s.unsavedTiles != nil {
			w.batch.Rigs = append(w.batch.Rigs, j.unsavedPart(s))
			w.unsaved[s], s.unsavedTiles = s.unsavedTiles, nil
		}
	}
	merged := map[survey.Source][]survey.CellStats{}
	for at := range w.stale {
		sums := cellSums{}
		for _, s := range sources {
			sums.add(s.tiles[at].Cells, s.Offset)
		}
		merged[at.Source] = append(merged[at.Source], sums.list()...)
	}
	for _, key := range slices.SortedFunc(maps.Keys(merged), survey.Source.Compare) {
		survey.SortCells(merged[key])
		if j.isNetwork() {
			w.batch.Members = append(w.batch.Members, survey.SourceCells{Source: j.members[key], Cells: merged[key]})
		} else {
			w.batch.Cells = merged[key]
		}
	}
	j.staleTiles, j.saving = map[tileKey]struct{}{}, true
	return w
}

func (j *joint) unsavedPart(s *source) store.Rig {
	rig := s.Rig
	rig.Tiles, rig.MemberTiles = map[survey.Tile]store.RigTile{}, map[store.MemberTile]store.RigTile{}
	for at := range s.unsavedTiles {
		if j.isNetwork() {
			rig.MemberTiles[store.MemberTile{Source: j.members[at.Source], Tile: at.Tile}] = s.tiles[at]
		} else {
			rig.Tiles[at.Tile] = s.tiles[at]
		}
	}
	return rig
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
	j.loop, err = refit.ForSurvey(j.stored, refit.Options{
		CPUShare: j.collector.options.CPUShare, Interval: fitEvery, Budget: j.collector.budget, Log: j.log,
		Threshold: mapThresholdDB, Saved: j.collector.changed.Notify,
	})
	return j.loop, err
}
