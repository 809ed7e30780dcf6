package e2e_test

import (
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"cgmap/agent/wire"
	"cgmap/internal/testrig"
	"cgmap/sim/bench"
)

func httpGet(tb testing.TB, url string) (code int, body string) {
	tb.Helper()
	response, err := http.Get(url)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	return response.StatusCode, string(need(io.ReadAll(response.Body)))
}

func TestStatusAndExportWorkWhileTheAgentHoldsTheDatabase(t *testing.T) {
	endToEnd(t)
	d := newDrive(t, 20, 20, bench.Settings{})
	cgmap := testrig.Binary(t, "cgmap")
	d.startAgent()
	d.warmUp()
	d.playFor(d.trip, 20*time.Second)
	status := d.await("all is stored", func(s wire.Status) bool { return s.Storage.StoredReadings == d.sent.Load() })

	if text := testrig.Run(t, cgmap, "status", "--config", d.settings); !strings.Contains(text, "running for") || !strings.Contains(text, status.Readings.String()) {
		t.Errorf("the status is:\n%s", text)
	}
	cells := filepath.Join(d.dir, "cells.csv")
	testrig.Run(t, cgmap, "export", "--db", d.database, "--what", "cells", "--out", cells)
	if n := len(testrig.Column(t, cells, "power_dbm")); n != status.Cells {
		t.Errorf("exported %d of %d cells", n, status.Cells)
	}
	if second := testrig.Agent(t, d.settings); second.Wait() != 1 || !strings.Contains(second.Stderr.String(), "in use") {
		t.Error("a second agent was not refused")
	}
	d.status() // the second has left the first one's socket alone

	d.agent.Kill()
	if text := testrig.Run(t, cgmap, "status", "--db", d.database); !strings.Contains(text, "not running") || !strings.Contains(text, status.Readings.String()) {
		t.Errorf("after a crash the status is:\n%s", text)
	}
}

func TestHealthAndMetricsFollowTheRig(t *testing.T) {
	endToEnd(t)
	url := testrig.Broker(t)
	address := testrig.FreeAddress(t)
	// The broker does not speak TLS, so the link stays down.
	d := newDrive(t, 5, 20, bench.Settings{Web: address, Broker: strings.Replace(url, "tcp", "tls", 1)})
	health := func(code int, text string) {
		t.Helper()
		testrig.Eventually(t, "/healthz says "+text, func() bool {
			got, body := httpGet(t, "http://"+address+"/healthz")
			return got == code && strings.Contains(body, text)
		})
	}
	d.startAgent()
	health(http.StatusServiceUnavailable, "sensor:")
	d.play()
	health(http.StatusOK, "degraded\nmqtt:")
	d.bench.SetFix(false)
	health(http.StatusServiceUnavailable, "gnss: no fix")
	d.bench.SetFix(true)
	d.await("the map's error is known", func(s wire.Status) bool { return s.Estimator.CrossValidatedRMSE > 0 })

	_, metrics := httpGet(t, "http://"+address+"/metrics")
	for _, want := range []string{`cgmap_readings_total\{outcome="accepted"\} [1-9]`, `cgmap_uplink_connected 0`, `cgmap_uplink_pending_tiles [1-9]`, `go_goroutines [1-9]`} {
		if !regexp.MustCompile(want).MatchString(metrics) {
			t.Errorf("no %s in:\n%s", want, metrics)
		}
	}
	manual := manualPage(t, "monitoring.md")
	for _, match := range regexp.MustCompile(`# TYPE (cgmap_\w+)`).FindAllStringSubmatch(metrics, -1) {
		if !strings.Contains(manual, "`"+match[1]) {
			t.Errorf("docs/monitoring.md lacks %s", match[1])
		}
	}
}

func TestSystemdHearsReadyWatchdogAndStopping(t *testing.T) {
	endToEnd(t)
	d := newDrive(t, 1, 20, bench.Settings{})
	dir := need(os.MkdirTemp("", "notify")) // a socket's path must be short
	defer os.RemoveAll(dir)
	systemd := need(net.ListenUnixgram("unixgram", &net.UnixAddr{Name: filepath.Join(dir, "socket")}))
	defer systemd.Close()
	_ = systemd.SetDeadline(time.Now().Add(testrig.Patience))
	hear := func() string {
		buffer := make([]byte, 4096)
		return string(buffer[:need(systemd.Read(buffer))])
	}
	cmd := exec.Command(testrig.Binary(t, "cgmap"), "run", "--config", d.settings)
	cmd.Env = append(os.Environ(), "NOTIFY_SOCKET="+systemd.LocalAddr().String(), "WATCHDOG_USEC=600000")
	d.agent = testrig.StartCmd(t, cmd)
	for _, want := range []string{"READY=1", "WATCHDOG=1\nSTATUS=no fix", "WATCHDOG=1"} {
		if got := hear(); !strings.HasPrefix(got, want) {
			t.Fatalf("heard %q, want %q", got, want)
		}
	}
	_ = cmd.Process.Signal(os.Interrupt)
	for got := hear(); got != "STOPPING=1"; got = hear() {
		if !strings.HasPrefix(got, "WATCHDOG=1") {
			t.Fatalf("heard %q", got)
		}
	}
	d.agent.Succeeds()
}
