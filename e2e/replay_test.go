package e2e_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
	"cgmap/sim/experiment/watch"
	"cgmap/storage/store"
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
	testrig.Run(t, cgmap, "fit", "--config", site, "--measurements", log, "--keep-pattern", "--what", "cells", "--out", offline)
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

// replayNetwork plays a log into the agent, and requires the transmitters, cells and counts of
// `cgmap fit`, with levels within toleranceDB. It returns the agent's database.
func replayNetwork(t *testing.T, site, log, sensor string, toleranceDB float64) (database string) {
	t.Helper()
	sim := testrig.Simulate(t, "replay", log, "--site", site, "--speed", "1000", "--sensor", sensor, "--broker", "none")
	agent := testrig.Agent(t, sim.Settings)
	sim.Succeeds()
	agent.Stop()

	dir, cgmap := t.TempDir(), testrig.Binary(t, "cgmap")
	live, offline := filepath.Join(dir, "run.csv"), filepath.Join(dir, "fit.csv")
	testrig.Run(t, cgmap, "export", "--db", sim.Database, "--what", "cells", "--out", live)
	testrig.Run(t, cgmap, "fit", "--config", site, "--measurements", log, "--what", "cells", "--out", offline)
	for column, tolerance := range map[string]float64{"samples": 0, "power_dbm": toleranceDB} {
		got, want := testrig.Columns(t, live, column), testrig.Columns(t, offline, column)
		if len(got) != len(want) || len(want) < 2 {
			t.Fatalf("run has %d transmitters and fit %d", len(got), len(want))
		}
		for id, cells := range want {
			differences := testrig.Differences(got[id], cells)
			if len(differences) != len(cells) || len(got[id]) != len(cells) {
				t.Fatalf("%s: run has %d cells and fit %d, and they share %d", id, len(got[id]), len(cells), len(differences))
			}
			largest := differences[len(differences)-1]
			t.Logf("%s: in %d cells, %s differs by at most %.2f", id, len(cells), column, largest)
			if largest > tolerance {
				t.Errorf("%s: want %s within %g", id, column, tolerance)
			}
		}
	}
	return sim.Database
}

// scansIn counts the scans in a database's cells, from which the upper bounds come.
func scansIn(t *testing.T, database string) (scans int64) {
	t.Helper()
	db, err := store.OpenReadOnly(database)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	stored, err := db.Find("default")
	if err != nil {
		t.Fatal(err)
	}
	heard, err := stored.Network(true)
	if err != nil {
		t.Fatal(err)
	}
	for _, cells := range heard.Scans {
		scans += watch.View{Cells: cells}.Samples()
	}
	return scans
}

func TestReplayedScansWithoutTimesGiveTheCellsOfFit(t *testing.T) {
	endToEnd(t)
	const scans = 240
	const settings = `transmitters:
  list: [{id: 7, frequency_hz: 3610560000}, {id: 8, frequency_hz: 3610560000}, {id: 9, frequency_hz: 3610560000}]
area: {south: 47, west: 8, width_m: 100, length_m: 100, cell_m: 10, heights_m: [2]}
`
	// Stops of unequal length, so that weighing by ground covered would give other means.
	rows, random := "scan,lat,lon,pci,ss_rsrp_dbm\n", rand.New(rand.NewPCG(1, 1))
	for scan, stop := 0, 0; scan < scans; scan++ {
		if random.IntN(3) == 0 {
			stop++
		}
		for pci := 7; pci <= 7+scan*3/scans; pci++ {
			rows += fmt.Sprintf("%d,47.00040,%.5f,%d,%.2f\n", scan, 8.00001+1e-5*float64(stop), pci, -70-30*random.Float64())
		}
	}
	site, log := filepath.Join(t.TempDir(), "site.yaml"), filepath.Join(t.TempDir(), "log.csv")
	if err := errors.Join(os.WriteFile(site, []byte(settings), 0o600), os.WriteFile(log, []byte(rows), 0o600)); err != nil {
		t.Fatal(err)
	}
	for sensor, toleranceDB := range map[string]float64{"line-ids": 0.011, "modem": 0.51} { // a modem reports whole decibels
		t.Run(sensor, func(t *testing.T) {
			if got := scansIn(t, replayNetwork(t, site, log, sensor, toleranceDB)); got != scans {
				t.Errorf("the agent took %d scans for upper bounds, want %d", got, scans)
			}
		})
	}
}
