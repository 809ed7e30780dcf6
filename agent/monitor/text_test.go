package monitor_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"cgmap/agent/monitor"
	"cgmap/agent/wire"
	"cgmap/model/units"
)

func TestLine(t *testing.T) {
	r := &wire.Report{
		Level: units.Relative, Power: new(units.DBm(-31.26)), ReadingsPerS: 100, Cells: 412,
		Position: &wire.Position{Quality: "standalone", Satellites: new(9)},
		Sensor:   wire.Instrument{Up: true}, GNSS: wire.Instrument{Up: true},
		Estimator: wire.Estimator{Method: "kriging", OK: true, ExpectedRMSE: 5.67, CrossValidatedRMSE: 3.21},
		Uplink:    &wire.Uplink{PendingTiles: 1},
	}
	const want = "fix standalone, 9 satellites | 100 readings/s, -31.3 dB relative | 412 cells | " +
		"kriging, expected error 5.7 dB (3.2 dB near the route) | link down, 1 tile waiting | DISK NOT KEEPING UP"
	if got := monitor.Line(r); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestAnInstrumentsTextStaysOnItsLine(t *testing.T) {
	var out strings.Builder
	err := monitor.WriteStatus(&out, wire.Status{Report: &wire.Report{Problems: []string{"sensor: a\nRig\x1b[2J"}}})
	if err != nil || !strings.HasSuffix(out.String(), "Problem   sensor: a Rig [2J\n") {
		t.Errorf("got %q, %v", out.String(), err)
	}
}

func TestANetworkIsCountedAndItsIDsAreNoLabels(t *testing.T) {
	status := wire.Status{Report: &wire.Report{
		Power: new(units.DBm(-70)), Sensor: wire.Instrument{Up: true},
		Transmitters: &wire.Transmitters{Heard: 900, Listed: 2, Mapped: 120, Waiting: 8, OverLimit: 772, Failing: 1, Strongest: "ap\n1"},
	}}
	var out strings.Builder
	if err := monitor.WriteStatus(&out, status); err != nil ||
		!strings.Contains(out.String(), "Network   900 transmitters, 2 listed, 120 mapped, 772 over the limit, 1 failing\n") ||
		!strings.Contains(out.String(), `-70.0 dBm from "ap\n1"`) {
		t.Errorf("got %s, %v", out.String(), err)
	}
	response := httptest.NewRecorder()
	monitor.Metrics(func() wire.Status { return status }).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	if text := response.Body.String(); !strings.Contains(text, "cgmap_transmitters_heard 900\n") ||
		!strings.Contains(text, `cgmap_transmitters{state="over_limit"} 772`) || strings.Contains(text, `ap\n1`) {
		t.Errorf("got %s", text)
	}
}
