package testrig

import (
	"context"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cgmap/agent/mqttconn"
	"cgmap/sim/bench"
	"cgmap/sim/experiment/watch"
)

// Device is the name that cgmap-sim gives a rig by default.
const Device = "sim"

// Agent starts `cgmap run`.
func Agent(tb testing.TB, settingsPath string) *Process {
	tb.Helper()
	return Start(tb, Binary(tb, "cgmap"), "run", "--config", settingsPath)
}

// Simulator is a running `cgmap-sim run` or `cgmap-sim replay`.
type Simulator struct {
	*Process
	Settings, Database string
	Broker             string // its URL, past any faults
}

// Simulate starts cgmap-sim in a temporary folder, and returns once it has written the settings.
func Simulate(tb testing.TB, args ...string) *Simulator {
	tb.Helper()
	return SimulateWith(tb, Binary(tb, "cgmap-sim"), args...)
}

// SimulateWith is Simulate with another copy of cgmap-sim.
func SimulateWith(tb testing.TB, program string, args ...string) *Simulator {
	tb.Helper()
	dir := tb.TempDir()
	s := &Simulator{
		Process:  Start(tb, program, append(args, "--dir", dir)...),
		Settings: filepath.Join(dir, bench.SettingsFile), Database: filepath.Join(dir, bench.DatabaseFile),
	}
	s.Await("settings  " + s.Settings)
	for line := range strings.Lines(s.Stdout.String()) {
		if url, ok := strings.CutPrefix(line, "broker"); ok {
			s.Broker = strings.TrimSpace(url)
		}
	}
	return s
}

// AddSettings appends lines of YAML to the written settings.
func (s *Simulator) AddSettings(lines ...string) {
	s.tb.Helper()
	old, err := os.ReadFile(s.Settings)
	if err == nil {
		err = os.WriteFile(s.Settings, append(old, strings.Join(lines, "\n")+"\n"...), 0o600)
	}
	if err != nil {
		s.tb.Fatal(err)
	}
}

// Broker starts the embedded broker as a process of its own, and returns its URL.
func Broker(tb testing.TB, flags ...string) string {
	tb.Helper()
	p := Start(tb, Binary(tb, "cgmap-sim"), append([]string{"broker", "--listen", "127.0.0.1:0"}, flags...)...)
	p.Await("\n")
	return strings.TrimSpace(p.Stdout.String())
}

// FreeAddress is a loopback host:port on which nothing listened just now.
func FreeAddress(tb testing.TB) string {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

// Subscriber is a watch.Subscriber that fails the test instead of returning errors.
type Subscriber struct {
	tb       testing.TB
	received *watch.Subscriber
}

// Subscribe assembles a device's map until the test ends.
func Subscribe(tb testing.TB, brokerURL, device string) Subscriber {
	tb.Helper()
	s, err := watch.Subscribe(mqttconn.Config{Broker: brokerURL}, device)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(s.Close)
	return Subscriber{tb, s}
}

// Await returns the first view for which a condition holds.
func (s Subscriber) Await(what string, holds func(watch.View) bool) (view watch.View) {
	s.tb.Helper()
	Eventually(s.tb, what, func() bool {
		var err error
		if view, err = s.received.View(); err != nil {
			s.tb.Fatal(err)
		}
		return holds(view)
	})
	return view
}

// Settled waits until all that the rig has read has arrived, with its map. The instruments must have fallen silent.
func (s Subscriber) Settled() watch.View {
	s.tb.Helper()
	ctx, cancel := context.WithTimeout(s.tb.Context(), Patience)
	defer cancel()
	view, err := s.received.AwaitSettled(ctx)
	if err != nil {
		if view.Status != nil {
			s.tb.Logf("last status: %+v; %d samples received", view.Status.Report, view.Samples())
		}
		s.tb.Fatalf("the rig did not settle: %v", err)
	}
	return view
}
