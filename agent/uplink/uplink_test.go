package uplink_test

import (
	"context"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"cgmap/agent/internal/change"
	"cgmap/agent/mqttconn"
	"cgmap/agent/uplink"
	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/sim/broker"
	"cgmap/sim/faults"
	"cgmap/storage/store"
)

func TestMain(m *testing.M) {
	testenv.Overlap(6)
	m.Run()
}

const (
	base       = "cgm/campus/rig-1/"
	west, east = "cells/0/0/0", "cells/0/1/0"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// rig is a stored survey of two tiles, behind a proxy in front of a broker.
type rig struct {
	*uplink.Uplink
	t       *testing.T
	broker  *broker.Broker
	proxy   *faults.Proxy
	db      *store.DB
	stored  *store.Survey
	changed change.Signal
	stop    func()

	brokerURL       string
	maxMessageBytes int
	notices         []string
}

func (r *rig) Survey() *store.Survey    { return r.stored }
func (r *rig) Changed() <-chan struct{} { return r.changed.Next() }
func (r *rig) Status() wire.Status {
	return wire.Status{Header: wire.NewHeader(r.stored.Instance()), Online: true, Report: &wire.Report{Level: units.Calibrated, Notices: r.notices}}
}

// begin gives a rig whose survey has no cells yet.
func begin(t *testing.T, houses int, network *site.Network) *rig {
	t.Parallel()
	r := &rig{t: t, broker: must(broker.Start(broker.Options{}))}
	t.Cleanup(r.broker.Close)
	r.use(r.broker.Addr())
	db := must(store.Open(filepath.Join(t.TempDir(), "survey.db"), store.Options{}))
	t.Cleanup(func() { db.Close() })
	r.db = db

	grid := must(geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 100, 10, 5, []float64{2}))
	house := buildings.Footprint{Rings: [][]geo.LatLon{{{Lat: 48, Lon: 11}, {Lat: 48.0001, Lon: 11}, {Lat: 48, Lon: 11.0001}}}}
	place := site.Site{Grid: grid, Level: units.Calibrated, Footprints: slices.Repeat([]buildings.Footprint{house}, houses), Network: network}
	r.stored = must(db.Begin(store.Description{Name: "campus", Site: place}))
	return r
}

func newRig(t *testing.T, houses int) *rig {
	r := begin(t, houses, nil)
	m := radiomap.New(r.stored.Description().Site.Grid)
	m.Model.Method = "kriging"
	if err := r.stored.SaveMap(m, 0); err != nil {
		t.Fatal(err)
	}
	r.measure(0, 1)
	r.measure(19, 1)
	return r
}

func (r *rig) start() {
	dialer := must(mqttconn.NewDialer(mqttconn.Config{Broker: r.proxy.URL(), MaxMessageBytes: r.maxMessageBytes}))
	u := uplink.New(wire.Rig{Prefix: "cgm", Survey: "campus", Device: "rig-1"}, dialer, r, slog.New(slog.NewTextHandler(r.t.Output(), nil)))
	ctx, cancel := context.WithCancel(context.Background())
	var group sync.WaitGroup
	group.Go(func() { u.Run(ctx) })
	r.Uplink, r.stop = u, func() { cancel(); group.Wait() }
	r.t.Cleanup(r.stop)
}

func (r *rig) measure(col int, samples int64) {
	cell := survey.CellStats{Cell: geo.Cell{Col: col}, Stats: survey.Stats{Samples: samples, Looks: 1, WeightM: 1, Mean: 1e-6}}
	if err := r.stored.Commit(store.Batch{Cells: []survey.CellStats{cell}}); err != nil {
		r.t.Fatal(err)
	}
	r.changed.Notify()
}

func (r *rig) awaitIdle() {
	r.t.Helper()
	testenv.Await(r.t, "an idle uplink", func() bool { return r.State().Connected && r.State().PendingTiles == 0 })
}

// centre subscribes to the broker directly.
type centre struct {
	*mqttconn.Conn
	t      *testing.T
	mu     sync.Mutex
	order  []string
	latest map[string][]byte
}

func (r *rig) watch() *centre {
	c := &centre{t: r.t, latest: map[string][]byte{}}
	c.Conn = must(must(mqttconn.NewDialer(mqttconn.Config{Broker: r.brokerURL})).Dial(r.t.Context(), mqttconn.Options{OnMessage: func(m mqttconn.Message) {
		c.mu.Lock()
		defer c.mu.Unlock()
		name := strings.TrimPrefix(m.Topic, base)
		c.order, c.latest[name] = append(c.order, name), m.Payload
	}}))
	r.t.Cleanup(c.Close)
	if err := c.Subscribe(r.t.Context(), base+"#"); err != nil {
		r.t.Fatal(err)
	}
	return c
}

func (c *centre) payload(name string) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.latest[name]
}

// data lists what has arrived, in order, besides statuses and receipts.
func (c *centre) data() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(c.order), func(name string) bool { return name == "status" || name == "receipt" })
}

func await[P wire.Payload](c *centre, name string, holds func(P) bool) {
	c.t.Helper()
	testenv.Await(c.t, name, func() bool {
		p, err := wire.Decode[P](c.payload(name))
		return err == nil && holds(p)
	})
}

func (c *centre) awaitSamples(name string, samples int64) {
	c.t.Helper()
	await(c, name, func(p wire.Cells) bool { return p.Samples[0] == samples })
}

func (c *centre) awaitOffline() {
	c.t.Helper()
	await(c, "status", func(s wire.Status) bool { return !s.Online })
}

func (c *centre) put(name string, payload []byte) {
	if err := c.Publish(c.t.Context(), mqttconn.Message{Topic: base + name, Payload: payload}); err != nil {
		c.t.Fatal(err)
	}
}

var everything = []string{"site", west, east, "map/0/0/0", "map/0/1/0", "model"}

func TestCellsGoBeforeEstimatesAndTheLastOnesBeforeGoodbye(t *testing.T) {
	r := newRig(t, 1)
	c := r.watch()
	r.start()
	r.awaitIdle()
	r.measure(0, 2)
	r.stop()
	await(c, "status", func(s wire.Status) bool { return !s.Online && s.Report != nil })
	if want := append(slices.Clone(everything), west); !slices.Equal(c.data(), want) {
		t.Errorf("got %v, want %v", c.data(), want)
	}
	late := r.watch()
	late.awaitSamples(west, 2)
	testenv.Await(t, "every retained message", func() bool { return len(late.data()) == len(everything) })
}

func TestATileCountsAsSentOnlyWhenAcknowledged(t *testing.T) {
	r := newRig(t, 1)
	c := r.watch()
	r.start()
	r.awaitIdle()
	r.proxy.SetStalled(true)
	for samples := range int64(20) {
		r.measure(0, samples+2)
	}
	testenv.Await(t, "the stall to be noticed", func() bool { return r.State().Err != nil })
	if state := r.State(); state.PendingTiles != 1 || state.Connected {
		t.Errorf("during the stall: %+v", state)
	}
	r.proxy.SetCut(true)
	await(c, "status", func(s wire.Status) bool { return !s.Online && s.Report == nil }) // the will
	r.proxy.SetStalled(false)
	r.proxy.SetCut(false)
	c.awaitSamples(west, 21)
	if n := len(c.data()); n > 2*len(everything) {
		t.Errorf("20 changes during an outage made %d messages in all", n)
	}
}

func TestARestartedRigSendsOnlyWhatTheBrokerLacks(t *testing.T) {
	r := newRig(t, 1)
	c := r.watch()
	session := func(want ...string) {
		t.Helper()
		if got := r.outing(c); !slices.Equal(got, want) {
			t.Errorf("sent %v, want %v", got, want)
		}
	}
	session(everything...)
	snapshot := c.payload("receipt")
	r.measure(19, 2)
	session(east)

	c.put("receipt", snapshot) // as after a crash of a broker that saves now and then
	session(east)

	fromTheFuture := must(wire.Decode[wire.Receipt](snapshot)) // as after the rig's database is restored from a copy
	fromTheFuture.Cells.Revision += 1000
	c.put("receipt", must(wire.Encode(fromTheFuture)))
	session(everything...)
}

func TestABrokerThatLosesItsMessagesGetsThemAgain(t *testing.T) {
	r := newRig(t, 1)
	r.start()
	await(r.watch(), "receipt", func(p wire.Receipt) bool { return p.Model.Revision > 0 })
	if err := r.broker.Restart(false); err != nil {
		t.Fatal(err)
	}
	c := r.watch()
	for _, name := range everything {
		testenv.Await(t, name, func() bool { return len(c.payload(name)) > 0 })
	}
}

func TestClearedTopicsAreFilledAgain(t *testing.T) {
	r := newRig(t, 1)
	c := r.watch()
	r.start()
	c.awaitSamples(west, 1)
	c.put(west, nil)
	testenv.Await(t, "the cleared tile", func() bool { return len(c.payload(west)) == 0 })
	c.put("receipt", nil)
	c.awaitSamples(west, 1)
}

func TestBuildingsThatDoNotGetThroughWaitUntilLast(t *testing.T) {
	const houses = 3000
	r := newRig(t, houses)
	c := r.watch()
	r.proxy.SetRate(faults.ThrottledBitsPerS)
	r.start()
	testenv.Await(t, "the site to be on its way", func() bool { up, _ := r.proxy.Bytes(); return up > 2000 })
	r.proxy.SetCut(true)
	r.proxy.SetCut(false)
	c.awaitSamples(east, 1)
	await(c, "site", func(s wire.Site) bool { return s.BuildingsOmitted == houses })
	r.proxy.SetRate(0)
	await(c, "site", func(s wire.Site) bool { return len(s.Buildings) == houses })
}
