package web

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"cgmap/model/survey"
	"cgmap/storage/store"
)

const rowsInEvent = 200

// networkView is what all pages are told of one network: its transmitters, and for each height
// that is looked at, who serves where. Each part has the version at which it last changed, so a
// page is sent only what it lacks. The ranker writes it, and the streams read it.
type networkView struct {
	// edition tells this view's versions from those of another survey, or of an earlier run.
	edition string

	mu       sync.Mutex
	version  uint64
	listings versioned[listingsEvent]
	rows     map[uint32]versioned[transmitterRow]
	layers   map[int]*layerView
	warnings []string
	problem  string
}

type layerView struct {
	wantedAt  time.Time
	best      map[survey.Tile]versioned[bestEvent]
	strongest map[survey.Tile]versioned[cellsEvent]
}

type versioned[T any] struct {
	value   T
	version uint64
}

// networkEvent ends an update. A page that opens another stream gives Mark back, to go on from there.
type networkEvent struct {
	Mark     string   `json:"mark"`
	Warnings []string `json:"warnings,omitempty"`
	Problem  string   `json:"problem,omitempty"`
}

type namedEvent struct {
	name  string
	event any
}

func newNetworkView() *networkView {
	return &networkView{edition: rand.Text(), rows: map[uint32]versioned[transmitterRow]{}, layers: map[int]*layerView{}}
}

// revised gives a part a new version if its value differs. The caller holds the view's lock.
func revised[T any](v *networkView, old versioned[T], value T) versioned[T] {
	if old.version > 0 && reflect.DeepEqual(old.value, value) {
		return old
	}
	v.version++
	return versioned[T]{value, v.version}
}

func put[K comparable, T any](v *networkView, parts map[K]versioned[T], key K, value T) {
	v.mu.Lock()
	defer v.mu.Unlock()
	parts[key] = revised(v, parts[key], value)
}

func (v *networkView) putListings(listings listingsEvent) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.listings = revised(v, v.listings, listings)
}

func (v *networkView) putMessages(warnings []string, err error) {
	problem := ""
	if err != nil {
		problem = "the best-server map is out of date: " + err.Error()
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if problem != v.problem || !slices.Equal(warnings, v.warnings) {
		v.warnings, v.problem = warnings, problem
		v.version++
	}
}

// since returns what a page with this mark lacks of a layer, and its next mark. Asking keeps the layer up to date.
func (v *networkView) since(mark string, layer int) ([]namedEvent, string) {
	v.mu.Lock()
	defer v.mu.Unlock()
	l := v.layers[layer]
	if l == nil {
		l = &layerView{best: map[survey.Tile]versioned[bestEvent]{}, strongest: map[survey.Tile]versioned[cellsEvent]{}}
		v.layers[layer] = l
	}
	l.wantedAt = time.Now()
	prefix := fmt.Sprintf("%s.%d.", v.edition, layer)
	var had uint64
	if version, ours := strings.CutPrefix(mark, prefix); ours {
		had, _ = strconv.ParseUint(version, 10, 64)
	}
	if had == v.version {
		return nil, mark
	}
	var events []namedEvent
	if v.listings.version > had {
		events = append(events, namedEvent{"listings", v.listings.value})
	}
	for rows := range slices.Chunk(newer(v.rows, had), rowsInEvent) {
		events = append(events, namedEvent{"transmitters", transmittersEvent{rows}})
	}
	for _, tile := range newer(l.strongest, had) {
		events = append(events, namedEvent{"strongest", tile})
	}
	for _, tile := range newer(l.best, had) {
		events = append(events, namedEvent{"best", tile})
	}
	mark = prefix + strconv.FormatUint(v.version, 10)
	return append(events, namedEvent{"network", networkEvent{mark, v.warnings, v.problem}}), mark
}

func newer[K comparable, T any](parts map[K]versioned[T], had uint64) []T {
	var found []versioned[T]
	for _, part := range parts {
		if part.version > had {
			found = append(found, part)
		}
	}
	slices.SortFunc(found, func(a, b versioned[T]) int { return cmp.Compare(a.version, b.version) })
	values := make([]T, len(found))
	for i, part := range found {
		values[i] = part.value
	}
	return values
}

// watchedLayers lists the layers that a page is showing, and forgets those that none has shown for a while.
func (v *networkView) watchedLayers() (watched map[int]*layerView, forgotten []int) {
	const watchedFor, keptFor = 2 * time.Second, time.Minute
	v.mu.Lock()
	defer v.mu.Unlock()
	watched = map[int]*layerView{}
	for index, l := range v.layers {
		switch idle := time.Since(l.wantedAt); {
		case idle < watchedFor:
			watched[index] = l
		case idle > keptFor:
			delete(v.layers, index)
			forgotten = append(forgotten, index)
		}
	}
	return watched, forgotten
}

// sendNetwork sends the network as a whole, and the tiles of the one transmitter that the page has chosen, if any.
func (c *stream) sendNetwork(stored *store.Survey, storeChanged bool) error {
	if member := stored.Member(survey.Source{Transmitter: c.transmitter}); c.transmitter != "" && member != nil && storeChanged {
		if err := c.sendTiles(member, "cells"); err != nil {
			return err
		}
		if scans := stored.Member(survey.Source{Channel: member.Source().Channel}); scans != nil {
			if err := c.sendTiles(scans, "scanned"); err != nil {
				return err
			}
		}
	}
	if c.layer >= len(c.site.Grid.HeightsM) {
		return nil
	}
	var events []namedEvent
	events, c.mark = c.ranker.view(stored).since(c.mark, c.layer)
	for _, e := range events {
		c.send(e.name, e.event)
	}
	return nil
}
