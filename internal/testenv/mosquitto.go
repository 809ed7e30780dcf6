package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Mosquitto is a real broker on a loopback port, which lasts until the test ends.
type Mosquitto struct {
	Addr string        // host:port, the same across restarts
	CPU  time.Duration // used by the runs that have ended

	tb      testing.TB
	dir     string
	process *exec.Cmd
}

// StartMosquitto starts a broker that saves its retained messages when it is stopped. The lines are
// added to its listener's configuration; it lets anyone in unless they say otherwise.
func StartMosquitto(tb testing.TB, lines ...string) *Mosquitto {
	tb.Helper()
	Tool(tb, "mosquitto")
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	m := &Mosquitto{Addr: probe.Addr().String(), tb: tb, dir: tb.TempDir()}
	probe.Close()
	me, err := user.Current()
	if err != nil {
		tb.Fatal(err)
	}
	_, port, _ := net.SplitHostPort(m.Addr)
	config := fmt.Sprintf("user %s\npersistence true\npersistence_location %s/\nlistener %s 127.0.0.1\n%s\n",
		me.Username, m.dir, port, strings.Join(lines, "\n"))
	if !strings.Contains(config, "allow_anonymous") {
		config += "allow_anonymous true\n"
	}
	if err := os.WriteFile(filepath.Join(m.dir, "mosquitto.conf"), []byte(config), 0o600); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(m.Kill)
	m.Start()
	return m
}

// URL is Addr in the form that the mqtt.broker setting takes.
func (m *Mosquitto) URL() string { return "tcp://" + m.Addr }

// Start starts a stopped broker, and returns once it listens.
func (m *Mosquitto) Start() {
	m.tb.Helper()
	logPath := filepath.Join(m.dir, "log")
	log, err := os.Create(logPath)
	if err != nil {
		m.tb.Fatal(err)
	}
	defer log.Close()
	m.process = exec.Command(Tool(m.tb, "mosquitto"), "-c", filepath.Join(m.dir, "mosquitto.conf"))
	m.process.Stderr = log
	if err := m.process.Start(); err != nil {
		m.tb.Fatal(err)
	}
	Await(m.tb, "Mosquitto to start", func() bool {
		said, _ := os.ReadFile(logPath)
		if strings.Contains(string(said), "Error") {
			m.tb.Fatalf("Mosquitto says:\n%s", said)
		}
		return strings.Contains(string(said), " running")
	})
}

// Stop lets the broker save its retained messages.
func (m *Mosquitto) Stop() { m.end(syscall.SIGTERM) }

// Kill is a crash: the broker will start again with the retained messages of its last Stop.
func (m *Mosquitto) Kill() { m.end(syscall.SIGKILL) }

// Wipe kills the broker and removes what it had saved.
func (m *Mosquitto) Wipe() {
	m.Kill()
	_ = os.Remove(filepath.Join(m.dir, "mosquitto.db"))
}

func (m *Mosquitto) end(signal os.Signal) {
	if m.process != nil && m.process.Process != nil {
		_ = m.process.Process.Signal(signal)
		_ = m.process.Wait()
		m.CPU += m.process.ProcessState.UserTime() + m.process.ProcessState.SystemTime()
	}
	m.process = nil
}
