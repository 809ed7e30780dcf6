package e2e_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"cgmap/agent/wire"
	"cgmap/internal/testrig"
	"cgmap/model/survey"
	"cgmap/sim/experiment/watch"
	"cgmap/sim/faults"
)

func TestSurveyOutlastsEveryFaultOfTheLinkAndInstruments(t *testing.T) {
	endToEnd(t)
	site := smallSite(t)
	args := []string{"run", "--site", site, "--speed", "10", "--gnss-port", "tcp"}
	var kinds []string
	for _, kind := range faults.Kinds() {
		if fault, _ := faults.Parse(kind); fault.Part() == faults.Instruments || fault.Part() == faults.Link || fault.Part() == faults.Broker {
			args = append(args, "--fault", fmt.Sprintf("%s,at=%dms,for=150ms", kind, 200+300*len(kinds)))
			kinds = append(kinds, kind)
		}
	}
	sim := testrig.Simulate(t, append(args, "--loop")...)
	testrig.Agent(t, sim.Settings)
	for _, kind := range kinds {
		sim.Await("fault ends kind=" + kind)
	}
	view := testrig.Subscribe(t, sim.Broker, testrig.Device).Await("the rig has recovered and mapped the route", func(v watch.View) bool {
		if v.Status == nil || v.Status.Report == nil || v.Map == nil || v.Model == nil {
			return false
		}
		r := v.Status.Report
		return r.Sensor.Up && r.GNSS.Up && r.Readings[survey.NoFix] > 0 && v.Model.Cells >= 60 && len(receivedMap(v)) == v.Site.Grid.Len()
	})
	checkAgainstTruth(t, view, 2.5, "--site", site)
	sim.Stop()
}

func TestNetworkIsMappedThroughEachKindOfSensor(t *testing.T) {
	endToEnd(t)
	for _, c := range []struct{ sensor, speed, truthFlag string }{
		{"line-ids", "100", "--tuned=false"}, {"modem", "20", "--tuned=false"}, {"sweep", "20", "--tuned"},
	} {
		t.Run(c.sensor, func(t *testing.T) {
			world := []string{"--site", smallSite(t), "--sites", "2", "--sectors", "1"}
			sim := testrig.Simulate(t, append([]string{"run", "--sensor", c.sensor, "--speed", c.speed, "--broker", "none"}, world...)...)
			agent := testrig.Agent(t, sim.Settings)
			sim.Succeeds()
			agent.Stop()

			dir := t.TempDir()
			testrig.Run(t, testrig.Binary(t, "cgmap-sim"), append([]string{"scene", "--dir", dir, c.truthFlag}, world...)...)
			testrig.Run(t, testrig.Binary(t, "cgmap"), "export", "--db", sim.Database, "--what", "cells", "--out", filepath.Join(dir, "cells.csv"))
			measured, truths := testrig.Columns(t, filepath.Join(dir, "cells.csv"), "power_dbm"), testrig.Columns(t, filepath.Join(dir, "truth.csv"), "power_dbm")
			if len(measured) != 2 || len(truths) != 2 {
				t.Fatalf("%d transmitters were measured, of %d; want 2", len(measured), len(truths))
			}
			for id, truth := range truths {
				if differences := testrig.Differences(measured[id], truth); len(differences) < 10 || differences[len(differences)/2] > 2 {
					t.Errorf("the cells of %s differ from its truth by %.1f dB", id, differences)
				}
			}
		})
	}
}

func TestVehicleIsSteeredFromStandardInput(t *testing.T) {
	endToEnd(t)
	dir := t.TempDir()
	cmd := exec.Command(testrig.Binary(t, "cgmap-sim"), "run", "--site", smallSite(t), "--steer", "--speed", "20", "--stay", "--dir", dir)
	input, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	sim := testrig.StartCmd(t, cmd)
	sim.Await("settings  ")
	testrig.Agent(t, filepath.Join(dir, "cgmap.yaml"))
	sim.Await("setting off")
	if _, err := io.WriteString(input, "-33.89920,151.20100\n"); err != nil {
		t.Fatal(err)
	}
	input.Close()
	sim.Await("the trip is over")
	testrig.Eventually(t, "the agent is at the waypoint", func() bool {
		status := testrig.Run(t, testrig.Binary(t, "cgmap"), "status", "--db", filepath.Join(dir, "survey.db"), "--json")
		report, err := wire.Decode[wire.Status]([]byte(status))
		if err != nil {
			t.Fatal(err)
		}
		const toleranceDeg = 5e-5
		p := report.Position
		return p != nil && math.Abs(p.Lat+33.8992) < toleranceDeg && math.Abs(p.Lon-151.201) < toleranceDeg
	})
}

func TestSimulatorRefusesBadInputAndSaysWhy(t *testing.T) {
	endToEnd(t)
	dir := t.TempDir()
	for name, text := range map[string]string{
		"two.csv":        "lat,lon,gateway,power_dbm\n47,8,gw-1,-70\n47,8,gw-2,-80\n",
		"own/cgmap.yaml": "# mine\n", "far.csv": "lat,lon\n10,10\n", "empty.csv": "lat,lon,power_dbm\n",
	} {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		args   string
		status int
		says   string
	}{
		{"run --sensor geiger", 2, "allowed: line"},
		{"run --speed -1", 2, "the speed is -1"},
		{"run --readings-hz 0", 2, "rates"},
		{"run --fault flood", 2, "no fault is called"},
		{"run --fault cut,for=ever", 2, "duration"},
		{"run --fault wipe-broker --broker none", 2, "needs the embedded broker"},
		{"run --broker localhost", 2, "URL with a port"},
		{"run --waypoints far.csv", 2, "line 2"},
		{"run --sensor-port absent-device", 1, "absent-device"},
		{"run --sensor-port pty:far.csv", 1, "file exists"},
		{"scene --heights-m 5,5", 2, "distinct"},
		{"scene --site absent.yaml", 2, "absent.yaml"},
		{"scene --dir own", 1, "not written by cgmap-sim"},
		{"run --sites 2 --sensor line", 2, "cannot tell a network's transmitters apart"},
		{"scene --sites 2 --sectors 7", 2, "allowed: 1 to 6 sectors"},
		{"scene --sectors 2", 2, "needs --sites"},
		{"scene --sites 1 --dynamic-range-db -1", 2, "dynamic range"},
		{"demo --sites -1", 2, "-1 sites"},
		{"replay two.csv --sensor arduino", 2, "cannot tell a network's transmitters apart"},
		{"replay two.csv --sensor modem --no-wait", 1, `"gw-1", which is no PCI`},
		{"replay two.csv --site " + smallSite(t), 2, "transmitter.id"},
		{"replay empty.csv", 1, "empty.csv"},
	} {
		cmd := exec.Command(testrig.Binary(t, "cgmap-sim"), strings.Fields(c.args)...)
		cmd.Dir = dir
		p := testrig.StartCmd(t, cmd)
		if status := p.Wait(); status != c.status || !strings.Contains(p.Stderr.String(), c.says) {
			t.Errorf("%s: status %d and %q; want %d and %q", c.args, status, &p.Stderr, c.status, c.says)
		}
	}
}
