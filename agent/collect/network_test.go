package collect_test

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"cgmap/agent/collect"
	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

func withList(s site.Site, lat float64, ids ...string) site.Site {
	s.Network = &site.Network{}
	for _, id := range ids {
		s.Network.Listed = append(s.Network.Listed, site.Listing{ID: id, Position: &geo.LatLon{Lat: lat, Lon: 11}})
	}
	return s
}

// scanner is a scripted rig of a network. Each transmitter has a level and a pattern of its own.
type scanner struct {
	*scripted
	gridder *survey.NetworkGridder
	scan    uint64
}

func newScanner(tb testing.TB, device string, instance int, s site.Site, offset units.DB) *scanner {
	return &scanner{scripted: newScripted(tb, device, instance, s, offset), gridder: survey.NewNetworkGridder(s, survey.Rules{}, survey.DefaultLimits())}
}

// hear scans in each cell that passes the test, and returns the site, the index and every tile.
func (r *scanner) hear(where func(geo.Cell) bool, ids ...string) []mqttconn.Message {
	grid := r.site.Grid
	for i := range grid.Len() {
		if !where(grid.Cell(i)) {
			continue
		}
		r.scan++
		for _, id := range ids {
			p, own := grid.Centre(grid.Cell(i)), float64(id[len(id)-1]%8)
			power := units.DBm(-60 - 5*own + 8*math.Sin(p.X/30+own) + 6*math.Cos(p.Y/20-own)).Add(r.offset)
			r.gridder.Add(survey.Sample{Position: grid.Frame.LatLon(p), Power: power, Source: survey.Source{Transmitter: id, Channel: "6"}, Scan: r.scan})
		}
	}
	r.gridder.EndScan()
	r.revision++
	var tiles []mqttconn.Message
	pages := map[int][]wire.HeardSource{}
	for n, part := range r.gridder.Cells() {
		cells := map[survey.Tile][]survey.CellStats{}
		for _, c := range part.Cells {
			cells[survey.TileOf(c.Cell)] = append(cells[survey.TileOf(c.Cell)], c)
		}
		pages[n%wire.HeardPages] = append(pages[n%wire.HeardPages], wire.NewHeardSource(network.Transmitter{Source: part.Source}, len(cells)))
		for at := range cells {
			payload := wire.NewCells(wire.NewTileHeader(r.instance, r.revision, r.site.Level, grid, at), cells[at])
			payload.Source, payload.SiteID = wire.Source(part.Source), r.site.ID()
			tiles = append(tiles, r.message(wire.Topic{Rig: r.Rig, Kind: wire.KindCells, Tile: at}.Of(part.Source), payload))
		}
	}
	messages := []mqttconn.Message{r.siteMessage()}
	for page, sources := range pages {
		payload := wire.Heard{Header: wire.NewHeader(r.instance), Revision: r.revision, Page: page, Sources: sources}
		messages = append(messages, r.message(wire.Topic{Rig: r.Rig, Kind: wire.KindHeard, Page: page}, payload))
	}
	return append(messages, tiles...)
}

// awaitNetwork waits until the first survey's joint cells hold so many readings and scans.
func (c *centre) awaitNetwork(readings, scans int64) (parts []survey.SourceCells) {
	c.tb.Helper()
	eventually(c.tb, fmt.Sprintf("the joint cells hold %d readings and %d scans", readings, scans), func() bool {
		surveys := c.State().Surveys
		if len(surveys) == 0 || !surveys[0].Merged() {
			return false
		}
		var err error
		parts, err = surveys[0].Stored.MemberCells(true)
		check(c.tb, err)
		isScan := map[bool]int64{}
		for _, part := range parts {
			isScan[part.Source.Transmitter == ""] += samplesIn(part.Cells)
		}
		return isScan[false] == readings && isScan[true] == scans
	})
	return parts
}

func TestANetworkIsMergedWithOneOffsetForEachRig(t *testing.T) {
	t.Parallel()
	url, path, place := startBroker(t), tempDB(t), withList(square(t, 100, 5), 48, "1")
	// Rigs a and c have no transmitter in common, and only c hears the last.
	const awkward = "$a/+ #.*>é%3"
	a, b, c := newScanner(t, "a", 1, place, 0), newScanner(t, "b", 2, place, 6), newScanner(t, "c", 3, place, -4)
	steady, restarted := startCentre(t, url, tempDB(t)), startCentre(t, url, path)
	publish(t, url, slices.Concat(a.hear(row(5), "1", "2"), b.hear(row(5), "1", "2", awkward))...)
	restarted.awaitNetwork(100, 40)
	restarted.stop()
	publish(t, url, c.hear(row(5), awkward, "4")...)
	want := steady.awaitNetwork(140, 60)
	for i, rig := range steady.State().Surveys[0].Rigs {
		if offset := []units.DB{0, 6, -4}[i]; math.Abs(float64(rig.Offset-offset)) > 0.3 || rig.Samples != []int64{40, 60, 40}[i] {
			t.Errorf("rig %s has the offset %.1f dB and %d readings", rig.Device, rig.Offset, rig.Samples)
		}
	}
	alone := c.gridder.Cells()[1]
	if joint := want[3]; joint.Source != alone.Source || math.Abs(float64(joint.Cells[0].Power()-alone.Cells[0].Power())-4) > 0.3 {
		t.Errorf("what only one rig heard is at %.1f dBm, and was at %.1f", joint.Cells[0].Power(), alone.Cells[0].Power())
	}
	for name, other := range map[string]*centre{"late": startCentre(t, url, tempDB(t)), "restarted": startCentre(t, url, path)} {
		if !reflect.DeepEqual(other.awaitNetwork(140, 60), want) {
			t.Errorf("the %s collector has other cells", name)
		}
	}
	eventually(t, "each transmitter has a map", func() bool { return strings.Contains(steady.State().String(), "4 of 4 transmitters mapped") })
	if n := len(steady.Transmitters("campus")); n != 4 {
		t.Errorf("%d transmitters have a state", n)
	}
}

func TestALateCollectorGetsAStreetOfAccessPointsFromMosquitto(t *testing.T) {
	t.Parallel()
	url, ids := testenv.StartMosquitto(t, "set_tcp_nodelay true").URL(), make([]string, 3000)
	for i := range ids {
		ids[i] = fmt.Sprintf("00:11:22:33:%02x:%02x", i>>8, i&255)
	}
	ends := func(c geo.Cell) bool { return c.Row == 0 && c.Col%19 == 0 }
	conn, err := dialer(t, url).Dial(t.Context(), mqttconn.Options{})
	check(t, err)
	defer conn.Close()
	for batch := range slices.Chunk(newScanner(t, "a", 1, withList(square(t, 100, 5), 48), 0).hear(ends, ids...), 16) {
		check(t, conn.Publish(t.Context(), batch...))
	}
	startCentre(t, url, tempDB(t)).awaitNetwork(2*3000, 2)
}

func TestNetworksAndSingleTransmittersDoNotMix(t *testing.T) {
	t.Parallel()
	url, one := startBroker(t), square(t, 100, 5)
	many := withList(one, 48)
	// This rig has left the site of an earlier database on the broker.
	publish(t, url, newScripted(t, "a", 9, one, 0).join(2)...)
	first := newScanner(t, "a", 1, many, 0)
	publish(t, url, append(first.hear(row(1), "1"), claimSent(first.scripted, 20))...)
	c := startCentre(t, url, tempDB(t), "campus")
	c.awaitNetwork(20, 20)
	publish(t, url, append(newScripted(t, "b", 2, one, 0).join(1), newScripted(t, "a", 9, one, 0).siteMessage())...)
	eventually(t, "only the other rig is left out", func() bool {
		rigs := c.State().Surveys[0].Rigs
		return len(rigs) == 2 && rigs[0].LeftOut == "" && strings.Contains(rigs[1].LeftOut, "of a network, not of one transmitter")
	})

	url = startBroker(t)
	c = startCentre(t, url, tempDB(t))
	publish(t, url, newScripted(t, "a", 1, one, 0).join(1)...)
	c.await(20)
	publish(t, url, newScanner(t, "b", 2, many, 0).hear(row(1), "1")...)
	eventually(t, "the network's rig is left out", func() bool {
		rigs := c.State().Surveys[0].Rigs
		return len(rigs) == 2 && rigs[1].Cells == 0 && strings.Contains(rigs[1].LeftOut, "of one transmitter, not of a network")
	})
}

func TestCorrectionsOfTheListReachTheCollector(t *testing.T) {
	t.Parallel()
	url, path, place := startBroker(t), tempDB(t), withList(square(t, 100, 5), 48, "1", "2")
	a, b := newScanner(t, "a", 1, place, 0), newScanner(t, "b", 2, place, 0)
	publish(t, url, slices.Concat(a.hear(row(1), "1"), b.hear(row(2), "1"))...)
	c := startCentre(t, url, path)
	c.awaitNetwork(40, 40)
	awaitList := func(what string, count int, lat float64) {
		t.Helper()
		c.awaitSite(what, func(s site.Site) bool {
			return len(s.Network.Listed) == count && s.Network.Listed[0].Position.Lat == lat
		})
	}

	a.site = withList(place, 48.0001, "1")
	publish(t, url, a.siteMessage())
	awaitList("the correction is stored", 1, 48.0001)
	if !strings.Contains(c.log.String(), `rig \"b\" has another list of transmitters than rig \"a\"`) {
		t.Error("the rig that was not corrected gave no warning")
	}

	c.stop()
	a.site = withList(place, 48.0002, "1")
	publish(t, url, slices.Concat(a.hear(row(3), "1"), b.hear(row(4), "1"))...)
	c = startCentre(t, url, path)
	c.awaitNetwork(80, 80)
	awaitList("the supplier's correction is stored after a restart, and the other rig has undone nothing", 1, 48.0002)

	b.site = withList(place, 48.0003, "1", "2", "3")
	publish(t, url, b.siteMessage())
	awaitList("the other rig's correction is stored", 3, 48.0003)

	part := wire.NewSite(b.instance, withList(place, 48.0004, "1"))
	part.Network.TransmittersOmitted = 2
	publish(t, url, b.message(b.Topic(wire.KindNetwork), part.WithoutBuildings()), b.message(b.Topic(wire.KindNetwork), part))
	awaitList("a shortened list corrects its part, and takes nothing away", 3, 48.0004)
}

func TestBeyondItsLimitsACollectorTakesOnlyListedTransmitters(t *testing.T) {
	t.Parallel()
	for _, limits := range []survey.Limits{{Sources: 2, Cells: 1000}, {Sources: 1000, Cells: 40}} {
		url, rig := startBroker(t), newScanner(t, "a", 1, withList(square(t, 100, 5), 48, "listed"), 0)
		c := startCentreWith(t, url, tempDB(t), func(c *collect.Collector) { c.SetLimits(limits) })
		publish(t, url, rig.hear(row(1), "1")...)
		c.awaitNetwork(20, 20)
		publish(t, url, rig.hear(row(1), "2")...)
		eventually(t, "the refusal is logged", func() bool { return strings.Contains(c.log.String(), "takes only listed transmitters") })
		publish(t, url, rig.hear(row(1), "listed")...)
		if parts := c.awaitNetwork(40, 60); len(parts) != 3 || parts[2].Source.Transmitter != "listed" {
			t.Errorf("within %+v it has %d members", limits, len(parts))
		}
	}
}

// The first broker stands for a node of a cluster that has lost the scans.
func TestLostScansAreNoticedAndFetched(t *testing.T) {
	t.Parallel()
	stale, sound, rig := startBroker(t), startBroker(t), newScanner(t, "a", 1, withList(square(t, 100, 5), 48), 0)
	status, err := wire.Decode[wire.Status](claimSent(rig.scripted, 20).Payload)
	check(t, err)
	status.Uplink.StoredScans = 20
	messages := append(rig.hear(row(1), "1"), rig.message(rig.Topic(wire.KindStatus), status))
	publish(t, sound, messages...)
	publish(t, stale, slices.DeleteFunc(messages, func(m mqttconn.Message) bool { return strings.Contains(m.Topic, "/scan/") })...)
	startCentre(t, takeTurns(t, stale, sound), tempDB(t)).awaitNetwork(20, 20)
}
