package e2e_test

import (
	"fmt"
	"maps"
	"math"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"cgmap/agent/control"
	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/sim/bench"
	"cgmap/sim/experiment/watch"
	"cgmap/sim/route"
	"cgmap/sim/trip"
	"cgmap/sim/world"
	"cgmap/storage/store"
)

// newScanningDrive is newDrive with a scanner, in an open field with two masts of two sectors.
func newScanningDrive(tb testing.TB, speed float64, settings bench.Settings) *drive {
	const seed = 1
	field := site.Site{Grid: need(geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 200, 200, 5, []float64{2})), Level: units.Calibrated}
	n := need(world.NewNetwork(need(world.Layout{Sites: 2, Sectors: 2}.Place(field, seed)), seed))
	d := &drive{tb: tb, dir: tb.TempDir()}
	d.database, d.bench = filepath.Join(d.dir, bench.DatabaseFile), need(bench.Open(bench.Options{Dir: d.dir, Speed: speed, Network: true}))
	tb.Cleanup(d.bench.Close)
	settings.Site, settings.Device = &n.Site, testrig.Device
	d.settings = need(d.bench.WriteSettings(settings))

	navigator := route.Navigator{Grid: field.Grid, Buildings: field.Buildings()}
	lap := need(navigator.Lawnmower(30))
	vehicle := route.NewVehicle(navigator, lap)
	options := trip.DefaultOptions()
	options.ReadingsPerS, options.Arrived = 10, func() bool { return vehicle.Visit(lap...) == nil }
	d.trip = need(trip.SimulateNetwork(n, vehicle, options, new(trip.DefaultScanner())))
	return d
}

// differs allows for the 0.01 dB of a message.
func differs(a, b float32) bool {
	return math.IsNaN(float64(a)) != math.IsNaN(float64(b)) || math.Abs(float64(a-b)) > 0.0051
}

func sameCell(a, b survey.CellStats) bool {
	return a.Cell == b.Cell && a.Samples == b.Samples && a.UpperBound() == b.UpperBound() && !differs(float32(a.Power()), float32(b.Power()))
}

func sameCells(a, b []survey.CellStats) bool { return slices.EqualFunc(a, b, sameCell) }

func sameNetworkCells(a, b *network.Survey) bool {
	sameTransmitter := func(a, b network.Transmitter) bool {
		return a.ID == b.ID && a.Source == b.Source && sameCells(a.Cells, b.Cells)
	}
	return slices.EqualFunc(a.Transmitters, b.Transmitters, sameTransmitter) && maps.EqualFunc(a.Scans, b.Scans, sameCells)
}

func storedNetwork(tb testing.TB, database string) *network.Survey {
	db := need(control.OpenReadOnly(tb.Context(), database))
	defer db.Close()
	if len(db.Surveys()) == 0 {
		return &network.Survey{}
	}
	return need(db.Surveys()[0].Network(true))
}

// requireSameNetwork is requireSame for each transmitter, the scans and the best servers.
func (d *drive) requireSameNetwork(who string, view watch.View) {
	d.tb.Helper()
	d.stored(func(s *store.Survey) {
		want, got := need(s.Network(true)), view.Network
		if len(want.Transmitters) < 2 || len(want.Scans) == 0 || !sameNetworkCells(got.Survey, want) {
			d.tb.Fatalf("%s has other cells, of %d transmitters, than the rig of %d", who, len(got.Transmitters), len(want.Transmitters))
		}
		grid := want.Site.Grid
		strongest := slices.Repeat([]float32{float32(math.Inf(-1))}, grid.Len())
		for n, t := range got.Transmitters {
			m := need(s.Member(want.Transmitters[n].Source).Map())
			for i := range m.PowerDBm {
				if differs(t.Map.PowerDBm[i], m.PowerDBm[i]) || differs(t.Map.SigmaDB[i], m.SigmaDB[i]) {
					d.tb.Fatalf("for %s at %+v %s has %g dBm, and the rig %g", t.ID, grid.Cell(i), who, t.Map.PowerDBm[i], m.PowerDBm[i])
				}
				strongest[i] = max(strongest[i], m.PowerDBm[i])
			}
		}
		for _, tile := range survey.Tiles(grid) {
			for i, cell := range tile.Cells(grid) {
				if power := got.Best[tile].PowerDBm[i]; differs(power, strongest[grid.Index(cell)]) {
					d.tb.Fatalf("at %+v %s has a best server of %g dBm, and the rig %g", cell, who, power, strongest[grid.Index(cell)])
				}
			}
		}
	})
}

func TestANetworksMessagesFitTheSchemasAndReachACollector(t *testing.T) {
	endToEnd(t)
	broker, centre := testenv.StartMosquitto(t), filepath.Join(t.TempDir(), "centre.db")
	host, port, _ := net.SplitHostPort(broker.Addr)
	d := newScanningDrive(t, 50, bench.Settings{Broker: broker.URL()})
	listener := testrig.Start(t, testenv.Tool(t, "mosquitto_sub"), "-h", host, "-p", port, "-q", "1", "-t", "#", "-F", "%q %t %p")
	d.startAgent()
	d.warmUp()
	d.playFor(d.trip, 60*time.Second)
	d.requireSameNetwork("a late subscriber", testrig.Subscribe(t, broker.URL(), testrig.Device).Settled())
	d.agent.Kill()
	listener.Await(`"online":false`)
	listener.Kill()
	requireValidMessages(t, listener, wire.KindStatus, wire.KindReceipt, wire.KindNetwork, wire.KindHeard, wire.KindBest,
		wire.KindTransmitterCells, wire.KindTransmitterMap, wire.KindTransmitterModel, wire.KindScanCells)

	// A consumer that knows no networks goes by the level after the device.
	for line := range strings.Lines(listener.Stdout.String()) {
		topic := strings.Fields(line)[1]
		if slices.Contains([]string{"site", "cells", "map", "model"}, strings.Split(topic, "/")[3]) {
			t.Fatalf("%s would be taken for one transmitter's", topic)
		}
	}

	collector := testrig.Start(t, testrig.Binary(t, "cgmap"), "collect", "--broker", broker.URL(), "--db", centre, "--listen", "off")
	collector.Await("has joined")
	want := storedNetwork(t, d.database)
	testrig.Eventually(t, "the collector has the rig's cells", func() bool { return sameNetworkCells(storedNetwork(t, centre), want) })
	collector.Await(fmt.Sprintf("%[1]d of %[1]d transmitters mapped", len(want.Transmitters)))
	collector.Stop()
}
