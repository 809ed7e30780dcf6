package uplink_test

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cgmap/agent/mqttconn"
	"cgmap/agent/uplink"
	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

var (
	listed  = survey.Source{Transmitter: "203@2300", Channel: "2300", Frequency: 2.145e9}
	awkward = survey.Source{Transmitter: "$a/+ #.*>é%", Channel: "2300", Frequency: 2.145e9}
	scans   = survey.Source{Channel: "2300"}
)

func newNetworkRig(t *testing.T) *rig {
	return begin(t, 1, &site.Network{Listed: []site.Listing{{ID: "203", Position: &geo.LatLon{Lat: 48, Lon: 11}}}})
}

func (r *rig) hear(samples int64, sources ...survey.Source) {
	var batch store.Batch
	for _, s := range sources {
		batch.Members = append(batch.Members, survey.SourceCells{Source: s, Cells: []survey.CellStats{{Stats: survey.Stats{Samples: samples, Looks: 1, WeightM: 1, Mean: 1e-6}}}})
	}
	if err := r.stored.Commit(batch); err != nil {
		r.t.Fatal(err)
	}
	r.changed.Notify()
}

// fit stores a map that changes by slopeDB from each column to the next.
func (r *rig) fit(s survey.Source, westDBm, slopeDB float32) {
	m := radiomap.New(r.stored.Description().Site.Grid)
	m.Model.Method = "kriging"
	for i := range m.PowerDBm {
		m.PowerDBm[i], m.SigmaDB[i] = westDBm+slopeDB*float32(m.Grid.Cell(i).Col), 3
	}
	if err := r.stored.Member(s).SaveMap(m, 0); err != nil {
		r.t.Fatal(err)
	}
	r.changed.Notify()
}

func (r *rig) pageOf(s survey.Source) string {
	return fmt.Sprint("heard/", r.stored.Member(s).Number()%wire.HeardPages)
}

// outing runs the uplink until it is idle, and returns what it sent.
func (r *rig) outing(c *centre) []string {
	before := len(c.data())
	r.start()
	await(c, "status", func(s wire.Status) bool { return s.Online })
	r.awaitIdle()
	r.stop()
	c.awaitOffline()
	return c.data()[before:]
}

func TestANetworkSendsItsIndexThenCellsThenEstimates(t *testing.T) {
	r := newNetworkRig(t)
	r.hear(5, listed, awkward, scans)
	r.fit(listed, -60, -1)
	r.fit(awkward, -80, 1)
	c := r.watch()
	var kinds []wire.Kind
	for _, name := range r.outing(c) {
		kinds = append(kinds, must(wire.ParseTopic("cgm", base+name)).Kind)
	}
	kinds = slices.DeleteFunc(kinds, func(k wire.Kind) bool { return k == wire.KindScanCells })
	want := []wire.Kind{wire.KindNetwork, wire.KindHeard, wire.KindTransmitterCells, wire.KindBest, wire.KindTransmitterMap, wire.KindTransmitterModel}
	if kinds = slices.Compact(kinds); !slices.Equal(kinds, want) || r.State().StoredScans != 5 {
		t.Errorf("sent %v, with %d scans", kinds, r.State().StoredScans)
	}

	late := r.watch()
	late.awaitSamples("scan/2300/"+west, 5)
	await(late, wire.Branch(awkward)+"/"+west, func(p wire.Cells) bool { return survey.Source(p.Source) == awkward })
	await(late, r.pageOf(listed), func(p wire.Heard) bool {
		s := p.Sources[0]
		return survey.Source(s.Source) == listed && s.Listed.ID == "203" && *s.Listed.Lat == 48
	})
	await(late, "best/0/0/0", func(p wire.Best) bool {
		return p.Transmitters[p.Server[0]] == listed.Transmitter && p.MarginDB[0] == 20 && p.SIRDB[0] == 20 && p.Servers[0] == 1 &&
			p.Probability[10] == 0.5 && p.Transmitters[p.Server[11]] == awkward.Transmitter && p.PowerDBm[11] == -69 && p.Servers[11] == 2
	})
}

func TestARestartedNetworkRigSendsOnlyWhatIsNew(t *testing.T) {
	r := newNetworkRig(t)
	street := []survey.Source{listed}
	for i := range 600 {
		street = append(street, survey.Source{Transmitter: fmt.Sprint("ap-", i), Channel: "6"})
	}
	r.hear(1, street...)
	r.fit(listed, -60, -1)
	c := r.watch()
	r.outing(c)
	if size := len(c.payload("receipt")); size > 500 {
		t.Errorf("the receipt has %d bytes", size)
	}
	if sent := r.outing(c); len(sent) > 0 {
		t.Errorf("with nothing new it sent %v", sent)
	}
	r.hear(1, awkward)
	if sent, want := r.outing(c), []string{r.pageOf(awkward), wire.Branch(awkward) + "/" + west}; !slices.Equal(sent, want) {
		t.Errorf("sent %v, want %v", sent, want)
	}

	corrected := r.stored.Description()
	corrected.Site.Network = &site.Network{Listed: []site.Listing{{ID: "203", Position: &geo.LatLon{Lat: 48.5, Lon: 11}}}}
	must(r.db.Begin(corrected))
	if sent := r.outing(c); slices.ContainsFunc(sent, func(name string) bool { return strings.HasPrefix(name, "tx/") }) {
		t.Error("a corrected list had tiles sent again")
	}
	await(c, r.pageOf(listed), func(p wire.Heard) bool {
		return slices.ContainsFunc(p.Sources, func(s wire.HeardSource) bool { return s.Listed != nil && *s.Listed.Lat == 48.5 })
	})
}

func TestANetworksBacklogIsOneMessageATile(t *testing.T) {
	r := newNetworkRig(t)
	r.hear(1, listed, awkward)
	c := r.watch()
	r.start()
	r.awaitIdle()
	r.proxy.SetCut(true)
	testenv.Await(t, "the cut to be noticed", func() bool { return !r.State().Connected })
	const tilesOfCells, mapAndBestAndModel = 2, 2 + 2 + 1
	for round := range 3 {
		r.hear(int64(2+round), listed, awkward)
		r.fit(listed, float32(-60-round), 0)
		if pending := r.State().PendingTiles; pending != tilesOfCells+mapAndBestAndModel {
			t.Errorf("%d tiles are pending", pending)
		}
	}
	r.proxy.SetCut(false)
	c.awaitSamples(wire.Branch(awkward)+"/"+west, 4)
	await(c, "best/0/1/0", func(p wire.Best) bool { return p.PowerDBm[0] == -62 })
	r.awaitIdle()
}

func TestALongListIsShortenedButWhatIsHeardKeepsItsEntry(t *testing.T) {
	const count, limit = 3000, 40_000
	list := &site.Network{}
	for i := range count {
		list.Listed = append(list.Listed, site.Listing{ID: fmt.Sprint(i), Position: &geo.LatLon{Lat: 48 + float64(i)/1000, Lon: 11}})
	}
	r := begin(t, 1, list)
	r.use(embedded(true)(t, limit))
	furthest := survey.Source{Transmitter: fmt.Sprint(count - 1)}
	r.hear(1, furthest)
	r.start()
	r.awaitNotice("furthest listed transmitters")
	c := r.watch()
	await(c, "network", func(s wire.Site) bool {
		n := s.Network
		return len(s.Buildings) == 1 && len(n.Transmitters) > 100 && len(n.Transmitters)+n.TransmittersOmitted == count
	})
	await(c, r.pageOf(furthest), func(p wire.Heard) bool { return p.Sources[0].Listed != nil })
	c.awaitSamples(wire.Branch(furthest)+"/"+west, 1)
}

func TestANetworksLongTopicCountsTowardsTheSizeLimit(t *testing.T) {
	long := survey.Source{Transmitter: strings.Repeat("/", survey.MaxIDBytes)}
	topic := wire.Branch(long) + "/" + west
	r, part := newNetworkRig(t), survey.SourceCells{Source: long}
	for i := range 32 {
		stats := survey.Stats{Samples: 1e12, Looks: 1e11, WeightM: 1.23, Mean: 1.23e-12}
		part.Cells = append(part.Cells, survey.CellStats{Cell: geo.Cell{Col: i % 16, Row: i / 16}, Stats: stats})
	}
	if err := r.stored.Commit(store.Batch{Members: []survey.SourceCells{part}}); err != nil {
		t.Fatal(err)
	}
	c := r.watch()
	r.outing(c)

	// The tile would fit under the topic of a survey of one transmitter.
	r.maxMessageBytes = len(c.payload(topic)) + len(base+topic) - 20
	r.use(embedded(false)(t, r.maxMessageBytes))
	r.start()
	testenv.Await(t, "the problem", func() bool { return strings.Contains(r.State().Doubt, "tiles are left out") })
	if state := r.State(); state.Connects != 1 {
		t.Errorf("it ended as %+v", state)
	}
}

// BenchmarkState is a status's share of work during an outage, with 13 tiles waiting for each of 4,096 transmitters.
func BenchmarkState(b *testing.B) {
	db := must(store.Open(filepath.Join(b.TempDir(), "survey.db"), store.Options{}))
	defer db.Close()
	grid := must(geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 1000, 10, 5, []float64{2}))
	r := &rig{stored: must(db.Begin(store.Description{Name: "campus", Site: site.Site{Grid: grid, Network: &site.Network{}}}))}
	var batch store.Batch
	for i := range 4096 {
		part := survey.SourceCells{Source: survey.Source{Transmitter: fmt.Sprint(i)}}
		for col := 0; col < grid.Cols; col += survey.TileSide {
			part.Cells = append(part.Cells, survey.CellStats{Cell: geo.Cell{Col: col}, Stats: survey.Stats{Samples: 1, Looks: 1, WeightM: 1, Mean: 1e-6}})
		}
		batch.Members = append(batch.Members, part)
	}
	if err := r.stored.Commit(batch); err != nil {
		b.Fatal(err)
	}
	u := uplink.New(wire.Rig{}, must(mqttconn.NewDialer(mqttconn.Config{Broker: "tcp://127.0.0.1:1"})), r, slog.Default())
	pending := u.State().PendingTiles
	for b.Loop() {
		u.State()
	}
	b.ReportMetric(float64(pending), "tiles")
}
