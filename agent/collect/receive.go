package collect

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

var errTooManyRigs = fmt.Errorf("a survey takes at most %d rigs, counting each fresh database as one", maxRigs)

func (j *joint) takeCells(topic wire.Topic, message wire.Cells) error {
	if message.Tile() != topic.Tile || survey.Source(message.Source).Key() != topic.Source {
		return errors.New("the payload is of another tile or transmitter than the topic")
	}
	received := store.RigTile{Revision: message.Revision, Cells: message.Stats()}

	j.mu.Lock()
	defer j.mu.Unlock()
	d := j.devices[topic.Device]
	if j.site == nil || d == nil || d.leftOut != "" && d.instance == message.Instance {
		return nil
	}
	if j.isNetwork() == (topic.Kind == wire.KindCells) {
		return errors.New("the tiles of a network and those of one transmitter cannot be merged")
	}
	if err := message.Fits(j.site.Grid); err != nil {
		return err
	}
	s, err := j.sourceOf(topic.Device, message)
	if err != nil {
		return err
	}
	at := tileKey{Source: topic.Source, Tile: topic.Tile}
	old := s.tiles[at]
	merged := newest(old, received)
	if merged.Revision == old.Revision && slices.Equal(merged.Cells, old.Cells) {
		return nil
	}
	if err := j.admit(survey.Source(message.Source), len(merged.Cells)-len(old.Cells)); err != nil {
		d.overLimit = true
		return err
	}
	j.hold(s, at, merged)
	s.markUnsaved(at)
	j.staleTiles[at] = struct{}{}
	j.changes++
	wake(j.unsaved)
	wake(j.uncalibrated)
	return nil
}

// admit makes room for more cells of one of a network's members. Listed transmitters are exempt from the limits.
func (j *joint) admit(member survey.Source, cells int) error {
	if !j.isNetwork() {
		return nil
	}
	limits := j.collector.limits
	_, known := j.members[member.Key()]
	if !known && len(j.members) >= limits.Sources && !j.listedAndRoomLeft(member, len(j.members)) ||
		cells > 0 && j.cells+cells > limits.Cells && j.listings.Find(member) == nil {
		return j.errFull()
	}
	if !known {
		j.members[member.Key()] = member
	}
	return nil
}

func (j *joint) errFull() error {
	limits := j.collector.limits
	return fmt.Errorf("beyond %d transmitters, or %d cells from all its rigs, a survey takes only listed transmitters", limits.Sources, limits.Cells)
}

// newest keeps the higher revision. A rig that was salvaged may have lost cells or some of their
// readings, so a cell of which the other has more readings is kept instead.
func newest(held, received store.RigTile) store.RigTile {
	newer, older := held, received
	if received.Revision > held.Revision {
		newer, older = received, held
	}
	fullest := make(map[geo.Cell]survey.CellStats, len(newer.Cells))
	for _, c := range slices.Concat(newer.Cells, older.Cells) {
		if c.Samples > fullest[c.Cell].Samples {
			fullest[c.Cell] = c
		}
	}
	newer.Cells = slices.Collect(maps.Values(fullest))
	survey.SortCells(newer.Cells)
	return newer
}

// sourceOf finds or admits the database that a tile comes from.
func (j *joint) sourceOf(name string, message wire.Cells) (*source, error) {
	key := sourceKey{name, message.Instance}
	if s := j.sources[key]; s != nil {
		return s, nil
	}
	d := j.devices[name]
	admitted := message.SiteID == j.siteID || d.offer != nil && d.leftOut == "" && message.SiteID == d.offer.id
	if message.Instance != d.instance && !admitted {
		return nil, errors.New("it comes from a database of the rig whose site is not known to be the survey's")
	}
	if len(j.sources) >= maxRigs {
		return nil, errTooManyRigs
	}
	s := &source{Rig: store.Rig{Device: name, Instance: message.Instance, Level: message.Level}, tiles: map[tileKey]store.RigTile{}}
	others := j.sortedSources()
	for s.ID == 0 || slices.ContainsFunc(others, func(o *source) bool { return o.ID == s.ID }) {
		s.ID = rand.Uint32()
	}
	j.sources[key] = s
	j.noteCounters(name)
	j.log.Info(fmt.Sprintf("rig %q has joined", name), "instance", s.Instance, "level", s.Level)

	// Offsets are measured from the calibrated rigs if there are any.
	place := *j.site
	place.Level = s.Level
	if slices.ContainsFunc(others, func(o *source) bool { return o.Level == units.Calibrated }) {
		place.Level = units.Calibrated
	}
	if place.Level != j.site.Level {
		j.setSite(place)
	}
	return s, nil
}

func (j *joint) takeStatus(name string, status wire.Status, retained bool) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	d, err := j.device(name)
	if err != nil {
		return err
	}
	if !retained || d.heardAt.IsZero() {
		d.heardAt = time.Now()
	}
	d.running = status.Instance
	if status.Report == nil { // the will: keep what it last said
		d.suspect, d.status.Online = true, false
		return nil
	}
	if status.Instance != d.status.Instance {
		d.sent = tally{}
	}
	d.status = status
	if status.Uplink != nil && status.Uplink.PendingTiles == 0 {
		// All that it had stored went before this status. Later tiles would hide a shortfall.
		d.sent = tally{status.Readings.InCells() - (status.Readings.Total() - status.Storage.StoredReadings), status.Uplink.StoredScans}
		if j.shortfall(name) == 0 {
			d.backoff = 0
		} else if !d.branches.arriving() {
			d.suspect = true
		}
	}
	j.noteCounters(name)
	return nil
}

// noteCounters copies a device's counters to its source, once it has both.
func (j *joint) noteCounters(name string) {
	status := j.devices[name].status
	if status.Report == nil {
		return
	}
	counters := survey.Counters{}
	for _, outcome := range survey.Outcomes() {
		if n := status.Readings[outcome]; n > 0 {
			counters[outcome] = n
		}
	}
	if s := j.sources[sourceKey{name, status.Instance}]; s != nil && !maps.Equal(s.Counters, counters) {
		s.Counters = counters
		s.markUnsaved() // with the next tile, or at the end
	}
}
