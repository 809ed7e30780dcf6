package uplink_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/sim/broker"
	"cgmap/sim/faults"
	"cgmap/storage/store"
)

const town = 2500 // houses, which make a site of 190 KB

// use puts another broker behind the rig.
func (r *rig) use(address string) {
	r.brokerURL = "tcp://" + address
	r.proxy = must(faults.StartProxy("", address))
	r.t.Cleanup(r.proxy.Close)
}

func embedded(discard bool) func(*testing.T, int) string {
	return func(t *testing.T, bytes int) string {
		b := must(broker.Start(broker.Options{MaxMessageBytes: bytes, Discard: discard}))
		t.Cleanup(b.Close)
		return b.Addr()
	}
}

func mosquitto(option string) func(*testing.T, int) string {
	return func(t *testing.T, bytes int) string {
		return testenv.StartMosquitto(t, fmt.Sprint(option, " ", bytes), "set_tcp_nodelay true").Addr
	}
}

func withEachLimit(t *testing.T, houses, bytes int, test func(*testing.T, *rig)) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T, int) string{
		"disconnects": embedded(false), "discards": embedded(true),
		"max_packet_size": mosquitto("max_packet_size"), "message_size_limit": mosquitto("message_size_limit"),
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, houses)
			r.use(start(t, bytes))
			test(t, r)
		})
	}
}

func (r *rig) awaitNotice(words ...string) {
	r.t.Helper()
	testenv.Await(r.t, fmt.Sprint("a notice of ", words), func() bool {
		return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(r.State().Notice, word) })
	})
}

func (c *centre) awaitSomeBuildings() {
	c.t.Helper()
	await(c, "site", func(s wire.Site) bool {
		return len(s.Buildings) > 0 && s.BuildingsOmitted > 0 && len(s.Buildings)+s.BuildingsOmitted == town
	})
}

func TestATownIsShortenedToTheBrokersLimit(t *testing.T) {
	withEachLimit(t, town, 131072, func(t *testing.T, r *rig) {
		c := r.watch()
		r.start()
		r.awaitNotice("buildings", "131072 bytes got through")
		c.awaitSomeBuildings()
		await(c, "receipt", func(p wire.Receipt) bool { return p.LimitBytes == 131072 && p.Model.Revision > 0 })
		c = r.watch()
		c.awaitSomeBuildings()
		c.awaitSamples(east, 1)
		await(c, "status", func(s wire.Status) bool { return s.Online })
		if state := r.State(); state.Connects > 4 || state.Doubt != "" {
			t.Errorf("it ended as %+v", state)
		}
	})
}

func TestALongModelAndStatusAreShortenedToo(t *testing.T) {
	withEachLimit(t, 1, 5000, func(_ *testing.T, r *rig) {
		m := radiomap.New(r.stored.Description().Site.Grid)
		m.Model.Method = "scatterer"
		for i := range 200 {
			m.Model.Scatterers = append(m.Model.Scatterers, radiomap.Scatterer{SRC: []units.DB{units.DB(i) / 10}})
		}
		if err := r.stored.SaveMap(m, 0); err != nil {
			r.t.Fatal(err)
		}
		r.notices = slices.Repeat([]string{strings.Repeat("word ", 20)}, 60)
		c := r.watch()
		r.start()
		r.awaitNotice("scatterers", "status")
		await(c, "model", func(m wire.Model) bool {
			return m.ScatterersOmitted > 0 && len(m.Scatterers)+m.ScatterersOmitted == 200 && m.Scatterers[0].SRC[0] == 19.9
		})
		await(c, "status", func(s wire.Status) bool { return s.Online && len(s.Notices) > 30 })
		c.awaitSamples(east, 1)
	})
}

// fill makes the western tile about 1.3 KB long.
func (r *rig) fill() {
	var cells []survey.CellStats
	for i := range 32 {
		stats := survey.Stats{Samples: 1e12, Looks: 1e11, WeightM: 1.23, Mean: 1.23e-12}
		cells = append(cells, survey.CellStats{Cell: geo.Cell{Col: i % 16, Row: i / 16}, Stats: stats})
	}
	if err := r.stored.Commit(store.Batch{Cells: cells}); err != nil {
		r.t.Fatal(err)
	}
	r.measure(19, 2)
}

func TestATileOverTheLimitIsReportedAndHoldsNoOtherUp(t *testing.T) {
	withEachLimit(t, 1, 1200, func(t *testing.T, r *rig) {
		r.fill()
		c := r.watch()
		r.start()
		testenv.Await(t, "the problem", func() bool {
			return strings.Contains(r.State().Doubt, "tiles are left out") && r.State().PendingTiles == 1
		})
		c.awaitSamples(east, 2)
	})
}

func TestTheSettingSparesTheSearchAndRaisingItSendsTheRest(t *testing.T) {
	r := newRig(t, town)
	r.fill()
	r.maxMessageBytes = 1200
	c := r.watch()
	r.start()
	r.awaitNotice("buildings", "mqtt.max_message_bytes")
	c.awaitSomeBuildings()
	await(c, "receipt", func(p wire.Receipt) bool { return p.Incomplete })
	r.stop()
	if n := len(c.payload("site")); n > 1200 || c.payload(west) != nil || r.State().Connects != 1 {
		t.Errorf("the site has %d bytes, the full tile %d, after %d connections", n, len(c.payload(west)), r.State().Connects)
	}
	r.maxMessageBytes = 0
	r.start()
	c.awaitSamples(west, 1e12)
	await(c, "site", func(s wire.Site) bool { return len(s.Buildings) == town })
}

func TestADiscardedSiteIsFoundOutUnderTheManualsAccessList(t *testing.T) {
	r := newRig(t, town)
	list := filepath.Join(t.TempDir(), "acl")
	if err := os.WriteFile(list, []byte("topic write "+base+"#\ntopic read "+base+"receipt\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	r.use(testenv.StartMosquitto(t, "message_size_limit 65536", "acl_file "+list).Addr)
	r.start()
	r.awaitNotice("buildings")
}

func TestAReceiptForASiteThatWasDiscardedIsNotTrusted(t *testing.T) {
	r := newRig(t, town)
	c := r.watch()
	r.start()
	await(c, "receipt", func(p wire.Receipt) bool { return p.CarriedBytes > 131072 })
	r.stop()
	if state := r.State(); state.Notice != "" || state.Connects != 1 {
		t.Errorf("without a limit: %+v", state)
	}
	unchecked := must(wire.Decode[wire.Receipt](c.payload("receipt")))
	unchecked.CarriedBytes = 0

	r.use(embedded(true)(t, 131072))
	c = r.watch()
	c.put("receipt", must(wire.Encode(unchecked)))
	r.start()
	c.awaitSomeBuildings()
}

func TestABrokerWithoutRetainedMessagesIsNamedAsTheCause(t *testing.T) {
	r := newRig(t, 1)
	r.use(testenv.StartMosquitto(t, "retain_available false").Addr)
	r.start()
	testenv.Await(t, "a failure", func() bool { return r.State().Err != nil })
	if err := r.State().Err; !strings.Contains(err.Error(), "retain_available") {
		t.Error(err)
	}
}
