package e2e_test

import (
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"cgmap/agent/wire"
	"cgmap/internal/testbrowser"
	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
	"cgmap/sim/bench"
	"cgmap/sim/instrument"
	"cgmap/sim/trip"
)

// startCollectorPage returns the address of a new collector's page.
func startCollectorPage(tb testing.TB, brokerURL string) string {
	address := testrig.FreeAddress(tb)
	collector := testrig.Start(tb, testrig.Binary(tb, "cgmap"), "collect", "--broker", brokerURL, "--db", filepath.Join(tb.TempDir(), "centre.db"), "--listen", address)
	collector.Await("serving http://" + address)
	return "http://" + address + "/"
}

func TestARigAndACollectorShowTheDriveOnTheirPages(t *testing.T) {
	endToEnd(t)
	const survey = `<b>&"x`
	browser, brokerURL, address := testbrowser.Start(t), testrig.Broker(t), testrig.FreeAddress(t)
	centre := startCollectorPage(t, brokerURL)
	browser.Open(centre)
	browser.AwaitText("#waiting", "Waiting for a rig")

	d := newDrive(t, 20, 20, bench.Settings{Survey: survey, Broker: brokerURL, Web: address})
	d.startAgent()
	d.warmUp()
	d.playFor(d.trip, 20*time.Second)
	cells := d.await("all is stored", func(s wire.Status) bool { return s.Storage.StoredReadings == d.sent.Load() }).Cells

	for _, page := range []string{centre, "http://" + address + "/"} {
		if page != centre {
			browser.Open(page)
		}
		browser.AwaitText("#model", fmt.Sprintf(" %d cells", cells))
		browser.AwaitText("#title", survey)
		browser.AwaitText("#rigs", testrig.Device)
		link := testbrowser.Eval[string](browser, `document.querySelector("#downloads a[href*='cells.csv']").href`)
		if code, body := httpGet(t, link); code != http.StatusOK || strings.Count(body, "\n") != 1+cells {
			t.Errorf("%s: status %d and %d lines, want a header and %d cells", link, code, strings.Count(body, "\n"), cells)
		}
	}
	d.agent.Stop()
	browser.AwaitText("#stale", "no connection")
	browser.Open(centre)
	browser.AwaitText("#rigs", "offline")
}

func TestARigAndACollectorShowANetworkOnTheirPages(t *testing.T) {
	endToEnd(t)
	browser, brokerURL, address := testbrowser.Start(t), testrig.Broker(t), testrig.FreeAddress(t)
	centre := startCollectorPage(t, brokerURL)
	browser.Open(centre)
	d := newScanningDrive(t, 50, bench.Settings{Broker: brokerURL, Web: address})
	d.startAgent()
	d.warmUp()
	d.playFor(d.trip, 60*time.Second)

	for _, page := range []string{centre, "http://" + address + "/"} {
		if page != centre {
			browser.Open(page)
		}
		browser.AwaitText("#transmitters-count", "4 heard · 4 mapped")
		browser.AwaitText("#legend-keys", "@2850")
		browser.AwaitText("#share", "%")
		link := testbrowser.Eval[string](browser, `document.querySelector("#downloads a[href*='best.csv']").href`)
		if code, body := httpGet(t, link); code != http.StatusOK || strings.Count(body, "@2850") < 40*40 {
			t.Errorf("%s: status %d and %.200q, want a server for each cell", link, code, body)
		}
		browser.Set("#search", "102")
		browser.Click("#transmitters button")
		browser.AwaitText("#alone", "102@2850")
		browser.AwaitText("#model", "Method")
		browser.AwaitText("#share-alone", "This transmitter alone")
	}
}

// stampPaintedCells notes when each measured cell is first painted.
const stampPaintedCells = `import("./page/ground.js").then(({Ground}) => {
	const paint = Ground.prototype.paint;
	window.painted = {};
	Ground.prototype.paint = function (cells, ...rest) {
		paint.call(this, cells, ...rest);
		for (const index of cells.measurements.keys()) painted[index] ??= Date.now();
	};
	return true;
})`

// enteringTrip notes when each cell's first reading is due. The bench asks for an event before it
// waits to send it, so the time is early, if anything.
type enteringTrip struct {
	trip.Trip
	drive   *drive
	entered map[int]time.Time
}

func (t enteringTrip) Next() (trip.Event, error) {
	event, err := t.Trip.Next()
	grid := t.drive.world.Site.Grid
	cell, inside := grid.Locate(grid.Frame.Local(event.State.Position, 0))
	if err == nil && inside && event.Kind == instrument.Sensor && t.entered[grid.Index(cell)].IsZero() {
		t.entered[grid.Index(cell)] = time.Now()
	}
	return event, err
}

// BenchmarkCellToTheCollectorsPage times each cell of a drive in real time, with the default
// settings, from its first reading at the sensor to its being painted in Chromium.
func BenchmarkCellToTheCollectorsPage(b *testing.B) {
	const length, target = 2 * time.Minute, 2 * time.Second
	browser, broker := testbrowser.Start(b), testenv.StartMosquitto(b).Addr
	browser.Open(startCollectorPage(b, "tcp://"+broker) + "#layer=measured")
	testbrowser.Eval[bool](browser, stampPaintedCells)
	d := newDrive(b, 1, 50, bench.Settings{Broker: "tcp://" + broker})
	d.startAgent()
	d.warmUp()
	browser.AwaitText("#rigs", testrig.Device)

	parkedIn := testbrowser.Eval[map[int]int64](browser, "painted")
	way := enteringTrip{d.trip, d, map[int]time.Time{}}
	d.playFor(way, length)
	cells := d.await("all is stored", func(s wire.Status) bool { return s.Storage.StoredReadings == d.sent.Load() }).Cells
	var painted map[int]int64
	testrig.Eventually(b, "every cell is painted", func() bool {
		painted = testbrowser.Eval[map[int]int64](browser, "painted")
		return len(painted) == cells
	})

	var delays []time.Duration
	for index, entered := range way.entered {
		if at, ok := painted[index]; ok && parkedIn[index] == 0 {
			delays = append(delays, time.UnixMilli(at).Sub(entered))
		}
	}
	if len(delays) < cells*95/100 {
		b.Fatalf("only %d of the rig's %d cells were timed", len(delays), cells)
	}
	slices.Sort(delays)
	p95 := delays[len(delays)*95/100]
	b.ReportMetric(float64(len(delays)), "cells")
	b.ReportMetric(delays[len(delays)/2].Seconds(), "median-s")
	b.ReportMetric(p95.Seconds(), "p95-s")
	b.ReportMetric(delays[len(delays)-1].Seconds(), "max-s")
	if p95 > target {
		b.Errorf("the 95th percentile is %v, over the target of %v (median %v)", p95, target, delays[len(delays)/2])
	}
}
