package collect_test

import (
	"bytes"
	"errors"
	"log/slog"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"cgmap/agent/collect"
	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

func TestLateRestartedOrFedOutOfOrderEndsWithTheSameCells(t *testing.T) {
	t.Parallel()
	url, place := startBroker(t), square(t, 100, 5)
	var sites, tiles []mqttconn.Message
	rigs := []*scripted{newScripted(t, "a", 1, place, 0), newScripted(t, "b", 2, place, 6), newScripted(t, "c", 3, place, -4)}
	for _, r := range rigs {
		sites = append(sites, r.siteMessage())
	}
	for n := range 4 {
		tiles = slices.Concat(tiles, rigs[0].measure(row(5*n)), rigs[1].measure(column(6*n)), rigs[2].measure(row(6*n)))
	}
	const roundSamples = 3 * 20
	path := tempDB(t)
	steady, restarted := startCentre(t, url, tempDB(t)), startCentre(t, url, path)
	publish(t, url, slices.Concat(sites, tiles[:len(tiles)/2])...)
	restarted.await(2 * roundSamples)
	restarted.stop()
	publish(t, url, tiles[len(tiles)/2:]...)
	want := steady.await(4 * roundSamples)
	for i, rig := range steady.State().Surveys[0].Rigs {
		if math.Abs(float64(rig.Offset-rigs[i].offset)) > 0.3 {
			t.Errorf("rig %s has the offset %.1f dB", rig.Device, rig.Offset)
		}
	}

	elsewhere := startBroker(t)
	confused := startCentre(t, elsewhere, tempDB(t))
	publish(t, elsewhere, slices.Concat(sites, tiles[:len(tiles)/4])...)
	confused.await(roundSamples)
	muddle := slices.Concat(tiles, tiles, sites)
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(muddle), func(i, j int) { muddle[i], muddle[j] = muddle[j], muddle[i] })
	publish(t, elsewhere, slices.Concat(muddle, tiles[:len(tiles)/4])...)

	for name, c := range map[string]*centre{"late": startCentre(t, url, tempDB(t)), "restarted": startCentre(t, url, path), "confused": confused} {
		if !slices.Equal(c.await(4*roundSamples), want) {
			t.Errorf("the %s collector has other cells", name)
		}
	}
	eventually(t, "there is a joint map", func() bool {
		m, err := steady.State().Surveys[0].Stored.Map()
		return err == nil && m.Model.Cells == len(want)
	})
}

func TestAFreshDatabaseErasesNothing(t *testing.T) {
	t.Parallel()
	url, place, path := startBroker(t), square(t, 100, 5), tempDB(t)
	c := startCentre(t, url, path)
	before, after := newScripted(t, "a", 1, place, 0), newScripted(t, "a", 2, place, 0)
	publish(t, url, slices.Concat([]mqttconn.Message{before.siteMessage()}, before.measure(row(1)), before.measure(row(18)))...)
	c.await(40)
	publish(t, url, append([]mqttconn.Message{after.siteMessage()}, after.measure(row(1))...)...)
	if cells := c.await(60); len(cells) != 40 || cells[0].Samples != 2 || c.State().Surveys[0].Rigs[0].Databases() != 2 {
		t.Errorf("%d cells, the first %+v", len(cells), cells[0])
	}
	c.stop()
	startCentre(t, url, path).await(60)
	// The broker has kept only those of the first database's tiles that the second did not replace.
	startCentre(t, url, tempDB(t)).await(40)
}

// The two brokers stand for nodes of a cluster, of which the first has stopped learning of retained messages.
func TestTilesThatOneNodeLacksAreFetchedFromAnother(t *testing.T) {
	t.Parallel()
	stale, sound, rig := startBroker(t), startBroker(t), newScripted(t, "a", 1, square(t, 100, 5), 0)
	early := append([]mqttconn.Message{rig.siteMessage()}, rig.measure(row(1))...)
	publish(t, stale, append(early, claimSent(rig, 40))...)
	publish(t, sound, append(early, rig.measure(row(18))...)...)
	startCentre(t, takeTurns(t, stale, sound), tempDB(t)).await(40)
}

func TestTilesThatNoNodeGivesAreAskedOfTheRig(t *testing.T) {
	t.Parallel()
	url, rig := startBroker(t), newScripted(t, "a", 1, square(t, 100, 5), 0)
	var asked atomic.Bool
	conn, err := dialer(t, url).Dial(t.Context(), mqttconn.Options{OnMessage: func(m mqttconn.Message) { asked.Store(len(m.Payload) == 0) }})
	check(t, err)
	defer conn.Close()
	check(t, conn.Subscribe(t.Context(), rig.Topic(wire.KindReceipt).String()))
	publish(t, url, append(rig.measure(row(1)), rig.siteMessage(), claimSent(rig, 40))...)
	centre := startCentre(t, url, tempDB(t))
	testenv.Await(t, "the rig's receipt to be cleared", asked.Load)
	publish(t, url, rig.measure(row(18))...)
	centre.await(40)
}

// claimSent is the status of a rig whose broker has acknowledged so many readings.
func claimSent(rig *scripted, readings int64) mqttconn.Message {
	return rig.message(rig.Topic(wire.KindStatus), wire.Status{Header: wire.NewHeader(rig.instance), Online: true, Survey: rig.Survey, Device: rig.Device, Report: &wire.Report{
		Level: units.Calibrated, Readings: survey.Counters{survey.Accepted: readings}, Storage: wire.Storage{StoredReadings: readings}, Uplink: &wire.Uplink{},
	}})
}

func TestWhatDoesNotFitIsReportedAndLeftOut(t *testing.T) {
	t.Parallel()
	url, place := startBroker(t), square(t, 100, 5)
	place.Transmitter = &site.Transmitter{Position: geo.LatLon{Lat: 48, Lon: 11}, HeightM: 9, Frequency: 2.6e9}
	otherBand := place
	otherBand.Transmitter = &site.Transmitter{Position: geo.LatLon{Lat: 48, Lon: 11}, HeightM: 9, Frequency: 3.5e9}
	good := newScripted(t, "good", 1, place, 0)
	for _, r := range []*scripted{
		newScripted(t, "a-coarse", 2, square(t, 200, 10), 0), good, newScripted(t, "good-too", 3, place, 0), newScripted(t, "other-band", 4, otherBand, 0),
	} {
		publish(t, url, append([]mqttconn.Message{r.siteMessage()}, r.measure(row(1))...)...)
	}
	c := startCentre(t, url, tempDB(t))
	c.await(40)

	tile := good.measure(row(2))[0]
	altered := func(old, replacement string) mqttconn.Message {
		if !bytes.Contains(tile.Payload, []byte(old)) {
			t.Fatalf("no %s in %s", old, tile.Payload)
		}
		return mqttconn.Message{Topic: tile.Topic, Payload: bytes.Replace(tile.Payload, []byte(old), []byte(replacement), 1)}
	}
	bad := map[string]mqttconn.Message{
		"not a JSON object":        {Topic: tile.Topic, Payload: tile.Payload[:50]},
		"over the limit":           {Topic: tile.Topic, Payload: bytes.Repeat([]byte(" "), 3*wire.MaxPayloadBytes)},
		"another tile":             {Topic: "cgm/campus/good/cells/0/1/1", Payload: tile.Payload},
		"has version 2":            altered(`"version":1`, `"version":2`),
		"no readings could give":   altered(`"samples":[1`, `"samples":[-1`),
		"not one of the grid's":    altered(`"rows":16`, `"rows":15`),
		"is not known to be":       newScripted(t, "good", 9, otherBand, 0).measure(row(3))[0],
		"height_datum":             {Topic: "cgm/junk/x/site", Payload: []byte(`{"version":1,"instance":"0000000000000001"}`)},
		"must not hold / + or #, ": {Topic: "cgm/$campus/x/site", Payload: []byte("{}")},
	}
	for _, m := range bad {
		publish(t, url, m)
	}
	publish(t, url, mqttconn.Message{Topic: tile.Topic}, tile)
	c.await(56)
	for want := range bad {
		eventually(t, "the log says "+want, func() bool { return strings.Contains(c.log.String(), want) })
	}
	state := c.State()
	if rigs := state.Surveys[0].Rigs; len(state.Surveys) != 1 || state.Refused < int64(len(bad)) ||
		!strings.Contains(rigs[0].LeftOut, "cells of 10 m") || !strings.Contains(rigs[3].LeftOut, "3500000000 Hz") {
		t.Errorf("%+v", state)
	}
}

func TestTheSiteImprovesAsRigsJoin(t *testing.T) {
	t.Parallel()
	url, bare := startBroker(t), square(t, 100, 5)
	full := bare
	bare.Level = units.Relative
	full.Transmitter = &site.Transmitter{Position: geo.LatLon{Lat: 48, Lon: 11}, HeightM: 9, Frequency: 2.6e9}
	full.Footprints = []buildings.Footprint{{Rings: [][]geo.LatLon{{{Lat: 48.0005, Lon: 11.0005}, {Lat: 48.0006, Lon: 11.0005}, {Lat: 48.0006, Lon: 11.0006}}}}}
	sdr, meter := newScripted(t, "sdr", 1, bare, 55), newScripted(t, "meter", 2, full, 0)
	c := startCentre(t, url, tempDB(t))
	publish(t, url, append([]mqttconn.Message{sdr.siteMessage()}, sdr.measure(row(1))...)...)
	before := c.await(20)
	publish(t, url, append([]mqttconn.Message{meter.siteMessage()}, meter.measure(row(1))...)...)
	if shift := before[0].Power() - c.await(40)[0].Power(); math.Abs(float64(shift)-55) > 0.2 {
		t.Errorf("the cells moved by %.1f dB", shift)
	}
	got := c.State().Surveys[0].Stored.Description().Site
	if got.Level != units.Calibrated || got.Transmitter == nil || len(got.Footprints) != 1 {
		t.Errorf("the site is %+v", got)
	}
	eventually(t, "the transmitter is used", func() bool {
		fit := c.State().Surveys[0].Fit
		return fit.Model.Cells > 0 && fit.Model.Location == nil
	})
}

func TestCollectorsSplitTheWorkBySurvey(t *testing.T) {
	t.Parallel()
	url, place := startBroker(t), square(t, 100, 5)
	for i, name := range []string{"campus", "harbour"} {
		r := newScripted(t, "a", i, place, 0)
		r.Survey = name
		publish(t, url, append([]mqttconn.Message{r.siteMessage()}, r.measure(func(c geo.Cell) bool { return c.Row <= i })...)...)
	}
	c := startCentre(t, url, tempDB(t), "harbour")
	c.await(40)
	if state := c.State(); len(state.Surveys) != 1 || state.Refused != 0 {
		t.Errorf("%+v", state)
	}
}

func TestARigsOwnDatabaseIsRefused(t *testing.T) {
	db, err := store.Open(tempDB(t), store.Options{})
	check(t, err)
	defer db.Close()
	_, err = db.Begin(store.Description{Name: "campus", Site: square(t, 100, 5)})
	check(t, err)
	if _, err := collect.New(db, collect.Options{Log: slog.Default()}); !errors.Is(err, store.ErrContradiction) {
		t.Errorf("got %v", err)
	}
}
