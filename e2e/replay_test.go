package e2e_test

import (
	"net"
	"path/filepath"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
	"cgmap/sim/experiment/watch"
)

// replay plays a log through pseudo-terminals into the agent, and checks its cells against those
// that `cgmap fit` makes of the file.
func replay(t *testing.T, site, log string, flags ...string) watch.View {
	t.Helper()
	sim := testrig.Simulate(t, append([]string{"replay", log, "--site", site, "--speed", "1000"}, flags...)...)
	sim.AddSettings("estimator: {cpu_share: 1}")
	subscriber, agent := testrig.Subscribe(t, sim.Broker, testrig.Device), testrig.Agent(t, sim.Settings)
	sim.Succeeds()
	view := subscriber.Settled()
	agent.Stop()

	dir, cgmap := t.TempDir(), testrig.Binary(t, "cgmap")
	live, offline := filepath.Join(dir, "run.csv"), filepath.Join(dir, "fit.csv")
	testrig.Run(t, cgmap, "export", "--db", sim.Database, "--what", "cells", "--out", live)
	testrig.Run(t, cgmap, "fit", "--config", site, "--measurements", log, "--what", "cells", "--out", offline)
	got, want := testrig.Column(t, live, "power_dbm"), testrig.Column(t, offline, "power_dbm")
	differences := testrig.Differences(got, want)
	if len(differences) < max(len(got), len(want), 50)*95/100 {
		t.Fatalf("run has %d cells and fit %d, but they share only %d", len(got), len(want), len(differences))
	}
	median := differences[len(differences)/2]
	t.Logf("run has %d cells and fit %d; over the %d shared, the median difference is %.2f dB and the 95th percentile %.2f dB",
		len(got), len(want), len(differences), median, differences[len(differences)*95/100])
	if median >= 0.5 {
		t.Error("want a median under 0.5 dB")
	}
	return view
}

func TestReplayedFlightAtTwoHeightsGivesTheCellsOfFit(t *testing.T) {
	endToEnd(t)
	dir := t.TempDir()
	testrig.Run(t, testrig.Binary(t, "cgmap-sim"), "scene", "--site", smallSite(t), "--heights-m", "20,40", "--readings-hz", "20", "--dir", dir)
	view := replay(t, filepath.Join(dir, "cgmap.yaml"), filepath.Join(dir, "log.csv"), "--broker", testrig.Broker(t))
	checkAgainstTruth(t, view, 2, "--site", filepath.Join(dir, "cgmap.yaml"))
}

func TestRealFlightGivesTheCellsOfFitAndAMapFromMosquitto(t *testing.T) {
	endToEnd(t)
	site, log := testenv.Shared(t, "scenes/flight-30m/site.yaml"), testenv.Shared(t, "logs/flight-30m.csv")
	client, broker := testenv.Tool(t, "mosquitto_sub"), testenv.StartMosquitto(t)
	live := replay(t, site, log, "--broker", broker.URL())

	// The rig has gone, so a client that comes now gets only what the broker has retained.
	host, port, _ := net.SplitHostPort(broker.Addr)
	late := testrig.Start(t, client, "-h", host, "-p", port, "-t", "cgm/#", "-q", "1", "-v")
	testrig.Eventually(t, "mosquitto_sub has printed the whole map", func() bool {
		var printed watch.Assembler
		for line := range strings.Lines(late.Stdout.String()) {
			if topic, payload, _ := strings.Cut(line, " "); strings.HasSuffix(line, "\n") {
				printed.Add(topic, []byte(payload))
			}
		}
		view, err := printed.View()
		if err != nil {
			t.Fatal(err)
		}
		if view.Map == nil || view.Model == nil || len(view.Cells) != len(live.Cells) {
			return false
		}
		differences := testrig.Differences(receivedMap(view), receivedMap(live))
		return len(differences) == live.Site.Grid.Len() && differences[len(differences)-1] == 0
	})
}
