package e2e_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
	"cgmap/sim/bench"
	"cgmap/sim/experiment/watch"
	"cgmap/sim/faults"
	"cgmap/storage/store"
)

// revisions holds the revision of each tile, under its topic less the rig.
type revisions map[wire.Topic]uint64

var storedKinds = map[store.TileKind]wire.Kind{store.CellTile: wire.KindCells, store.MapTile: wire.KindMap, store.ModelTile: wire.KindModel}

func (d *drive) storedRevisions() revisions {
	all := revisions{}
	d.stored(func(s *store.Survey) {
		for _, t := range s.Tiles() {
			topic := wire.Topic{Kind: storedKinds[t.Kind], Tile: t.Tile}
			if t.Member != nil {
				topic = topic.Of(t.Member.Source())
			}
			all[topic] = t.Revision
			if topic.Kind == wire.KindTransmitterMap { // which come in the order of their revisions
				all[wire.Topic{Kind: wire.KindBest, Tile: t.Tile}] = t.Revision
			}
		}
	})
	return all
}

func (r revisions) lacks(other revisions) (tiles []string) {
	for tile, revision := range other {
		if r[tile] < revision {
			tiles = append(tiles, fmt.Sprint(tile, " at ", revision))
		}
	}
	return tiles
}

// watchRevisions subscribes afresh, so it knows only what the broker holds or gets from now on.
func watchRevisions(tb testing.TB, url string) (with func(func(revisions)), stop func()) {
	var mu sync.Mutex
	seen := revisions{}
	with = func(use func(revisions)) {
		mu.Lock()
		defer mu.Unlock()
		use(seen)
	}
	conn := need(need(mqttconn.NewDialer(mqttconn.Config{Broker: url})).Dial(tb.Context(), mqttconn.Options{OnMessage: func(m mqttconn.Message) {
		topic, _ := wire.ParseTopic(wire.DefaultPrefix, m.Topic)
		var payload struct{ Revision uint64 }
		topic.Rig = wire.Rig{}
		if json.Unmarshal(m.Payload, &payload) == nil && payload.Revision > 0 && topic.Kind != wire.KindHeard {
			with(func(r revisions) { r[topic] = payload.Revision })
		}
	}}))
	if err := conn.Subscribe(tb.Context(), wire.Filter(wire.DefaultPrefix, "")); err != nil {
		tb.Fatal(err)
	}
	return with, conn.Close
}

// catchUp is how long the broker takes to get every tile as it is stored now, or a newer state.
func (d *drive) catchUp(url string) time.Duration {
	began, want := time.Now(), d.storedRevisions()
	with, stop := watchRevisions(d.tb, url)
	defer stop()
	subscribed, polls := time.Since(began), 0
	var missing []string
	testrig.Eventually(d.tb, "the broker has every tile", func() bool {
		var now []string
		with(func(r revisions) { now = r.lacks(want) })
		if polls++; len(now) > 0 {
			missing = now
		}
		return len(now) == 0
	})
	took := time.Since(began)
	if took > 7*time.Second {
		// Far fewer than 50 polls a second mean that this machine, and not the rig, was slow.
		d.tb.Logf("a catch-up took %v, of which %v to subscribe, with %d polls; last came %v", took, subscribed, polls, missing)
	}
	return took
}

// killAgent also checks that the broker has nothing that the disk has not.
func (d *drive) killAgent(url string) {
	with, stop := watchRevisions(d.tb, url)
	defer stop()
	time.Sleep(300 * time.Millisecond) // for the retained messages; without them the check is only weaker
	d.agent.Kill()
	stored := d.storedRevisions()
	with(func(published revisions) {
		if unstored := stored.lacks(published); len(unstored) > 0 {
			d.tb.Errorf("%v were published, but not stored", unstored)
		}
	})
}

// TestTheSubscribersMapEqualsTheRigsAfterFaults injects each kind once, or 100 faults in the long run.
func TestTheSubscribersMapEqualsTheRigsAfterFaults(t *testing.T) {
	endToEnd(t)
	t.Run("one transmitter", func(t *testing.T) {
		sufferFaults(t, func(s bench.Settings) *drive { return newDrive(t, 2, 20, s) }, (*drive).requireSame)
	})
	t.Run("a network", func(t *testing.T) {
		sufferFaults(t, func(s bench.Settings) *drive { return newScanningDrive(t, 2, s) }, (*drive).requireSameNetwork)
	})
}

func sufferFaults(t *testing.T, newDrive func(bench.Settings) *drive, requireSame func(*drive, string, watch.View)) {
	t.Parallel()
	broker := testenv.StartMosquitto(t)
	proxy := need(faults.StartProxy("", broker.Addr))
	defer proxy.Close()
	d := newDrive(bench.Settings{Broker: proxy.URL()})
	steady := testrig.Subscribe(t, broker.URL(), testrig.Device)
	d.startAgent()
	d.warmUp()
	halt := d.play()

	type fault struct {
		name        string
		spoil, mend func()
	}
	cut := fault{"cut", func() { proxy.SetCut(true) }, func() { proxy.SetCut(false) }}
	stall := fault{"stall", func() { proxy.SetStalled(true) }, func() { proxy.SetStalled(false) }}
	throttle := fault{"throttle", func() { proxy.SetRate(faults.ThrottledBitsPerS) }, func() { proxy.SetRate(0) }}
	plan := []fault{
		cut, stall, throttle,
		{"throttle, then cut", throttle.spoil, func() { cut.spoil(); throttle.mend(); cut.mend() }},
		{"broker restart", broker.Stop, broker.Start},
		{"broker crash", broker.Kill, broker.Start},
		{"broker wipe", broker.Wipe, broker.Start},
		{"rig kill", func() { d.killAgent(broker.URL()) }, d.startAgent},
	}
	longest := 1500 * time.Millisecond
	if longRun() {
		plan, longest = slices.Repeat(append(plan, cut, stall), 10), 8*time.Second
	}
	random := rand.New(rand.NewPCG(5, 0))
	random.Shuffle(len(plan), func(i, j int) { plan[i], plan[j] = plan[j], plan[i] })

	counts := map[string]int{}
	var waits []time.Duration
	for i, f := range plan {
		counts[f.name]++
		t.Logf("%s fault %d: %s", time.Now().Format(time.TimeOnly), i+1, f.name)
		f.spoil()
		time.Sleep(time.Duration(random.Float64() * float64(longest)))
		f.mend()
		// Half of the faults strike while the rig is still recovering from the one before.
		if i%2 == 0 {
			time.Sleep(time.Duration(random.Float64() * float64(time.Second)))
		} else {
			waits = append(waits, d.catchUp(broker.URL()).Round(10*time.Millisecond))
		}
	}
	halt()
	slices.Sort(waits)
	t.Logf("faults: %v; %d catch-ups took %v at the median and %v at most", counts, len(waits), waits[len(waits)/2], slices.Max(waits))
	if longRun() && slices.Max(waits) > 10*time.Second {
		t.Error("that is over the promised 10 s")
	}

	requireSame(d, "a subscriber that stayed", steady.Settled())
	if longRun() {
		throttle.spoil()
		broker.Wipe()
		broker.Start()
		t.Logf("filling an empty broker with %d cells and the map at 32 kbit/s took %.1f s", d.status().Cells, d.catchUp(broker.URL()).Seconds())
	}
	requireSame(d, "a late subscriber", testrig.Subscribe(t, broker.URL(), testrig.Device).Settled())
	d.agent.Stop()
}
