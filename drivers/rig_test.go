package drivers_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.yaml.in/yaml/v3"

	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/sim/instrument"
)

const (
	patience  = time.Minute
	frequency = 868.3e6
)

var somewhere = geo.LatLon{Lat: -35.3623295, Lon: -149.1657436}

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func parse[C drivers.SensorConfig | drivers.GNSSConfig](lines ...string) C {
	var config C
	decoder := yaml.NewDecoder(strings.NewReader(strings.Join(lines, "\n")))
	decoder.KnownFields(true)
	if err := decoder.Decode(&config); err != nil && !errors.Is(err, io.EOF) {
		panic(err)
	}
	return config
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// running is a source at work.
type running[T device.Reading | device.Fix] struct {
	*drivers.Source[T]
	stop func()

	mu      sync.Mutex
	records []T
	log     bytes.Buffer
}

func run[T device.Reading | device.Fix](t *testing.T, source *drivers.Source[T]) *running[T] {
	ctx, cancel := context.WithCancel(context.Background())
	var group sync.WaitGroup
	r := &running[T]{Source: source, stop: func() { cancel(); group.Wait() }}
	group.Go(func() {
		source.Run(ctx, slog.New(slog.NewTextHandler(r, nil)), func(record T) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.records = append(r.records, record)
		})
	})
	t.Cleanup(func() {
		if r.stop(); t.Failed() {
			t.Logf("%+v\n%s", source.Health(), r.logged())
		}
	})
	return r
}

func runSensor(t *testing.T, settings ...string) *running[device.Reading] {
	return run(t, must(drivers.NewSensor(parse[drivers.SensorConfig](settings...), frequency)).Source)
}

func runGNSS(t *testing.T, settings ...string) *running[device.Fix] {
	return run(t, must(drivers.NewGNSS(parse[drivers.GNSSConfig](settings...))).Source)
}

func (r *running[T]) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(p)
}

func (r *running[T]) logged() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.String()
}

// await returns the records up to the first that matches, and leaves the later ones.
func (r *running[T]) await(t *testing.T, what string, matches func(T) bool) (taken []T) {
	t.Helper()
	eventually(t, what, func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		for len(r.records) > 0 {
			record := r.records[0]
			if r.records, taken = r.records[1:], append(taken, record); matches(record) {
				return true
			}
		}
		return false
	})
	return taken
}

func (r *running[T]) next(t *testing.T) T {
	t.Helper()
	return r.await(t, "a record", func(T) bool { return true })[0]
}

func (r *running[T]) awaitProblem(t *testing.T, want string) {
	t.Helper()
	eventually(t, "the problem "+want, func() bool { return strings.Contains(r.Health().Problem, want) })
}

func (r *running[T]) awaitLogged(t *testing.T, want string) {
	t.Helper()
	eventually(t, "the message "+want, func() bool { return strings.Contains(r.logged(), want) })
}

// emulated is an instrument that measures every few milliseconds.
type emulated struct {
	settings []string

	mu       sync.Mutex
	emulator instrument.Emulator
	state    instrument.State
	sent     []byte // by the instrument, if recording
	received []byte
}

// emulate puts a model behind a transport, or its usual one.
func emulate(t *testing.T, kind instrument.Kind, name string, transport instrument.Transport, signal instrument.Options) *emulated {
	model := must(instrument.Lookup(kind, name))
	e := &emulated{emulator: model.New(signal)}
	e.state = instrument.State{UTC: time.Date(2026, 12, 31, 23, 59, 59, 0, time.UTC), Power: -60, Fixed: true, Position: somewhere, AltitudeM: 612.5, AccuracyM: 1.5}
	if transport == "" {
		transport = model.Transport
	}
	var group sync.WaitGroup
	t.Cleanup(group.Wait)
	var port string
	switch transport {
	case instrument.Serial:
		port = filepath.Join(t.TempDir(), "tty")
		terminal := testenv.Terminal(t, port)
		group.Go(func() { e.serve(t.Context(), terminal) })
	case instrument.TCP:
		listener := must(net.Listen("tcp", "127.0.0.1:0"))
		t.Cleanup(func() { listener.Close() })
		port = "tcp://" + listener.Addr().String()
		group.Go(func() {
			for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
				e.serve(t.Context(), conn)
			}
		})
	case instrument.UDP:
		free := must(net.ListenPacket("udp", "127.0.0.1:0"))
		ours := must(net.ListenPacket("udp", "127.0.0.1:0"))
		free.Close()
		port = "udp://" + free.LocalAddr().String()
		group.Go(func() { e.serve(t.Context(), datagrams{ours.(*net.UDPConn), free.LocalAddr()}) })
	}
	e.settings = append([]string{"driver: " + model.Driver, "port: " + port}, model.Settings...)
	return e
}

type datagrams struct {
	*net.UDPConn
	to net.Addr
}

func (d datagrams) Write(p []byte) (int, error) { return d.WriteTo(p, d.to) }

func (e *emulated) serve(ctx context.Context, conn io.ReadWriteCloser) {
	ctx, hangUp := context.WithCancel(ctx)
	var group sync.WaitGroup
	defer group.Wait()
	var writing sync.Mutex // apart from mu, which the test needs while a write blocks
	step := func(act func() []byte) {
		writing.Lock()
		defer writing.Unlock()
		e.mu.Lock()
		out := act()
		if len(e.sent) < 1<<16 {
			e.sent = append(e.sent, out...)
		}
		e.mu.Unlock()
		if len(out) > 0 {
			_, _ = conn.Write(out)
		}
	}
	step(func() []byte { return e.emulator.Connect(nil) })
	group.Go(func() { <-ctx.Done(); conn.Close() })
	group.Go(func() {
		defer hangUp()
		buffer := make([]byte, 1024)
		for n, err := conn.Read(buffer); err == nil; n, err = conn.Read(buffer) {
			step(func() []byte {
				e.received = append(e.received, buffer[:n]...)
				return e.emulator.Receive(nil, buffer[:n])
			})
		}
	})
	for ; ctx.Err() == nil; time.Sleep(4 * time.Millisecond) {
		step(func() []byte {
			e.state.Clock, e.state.UTC = time.Now(), e.state.UTC.Add(100*time.Millisecond)
			return e.emulator.Measure(nil, e.state)
		})
	}
}

func (e *emulated) set(change func(*instrument.State)) {
	e.mu.Lock()
	defer e.mu.Unlock()
	change(&e.state)
}

func (e *emulated) transcript() (sent, received string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return string(e.sent), string(e.received)
}

// chatter writes text to a terminal again and again, until stop is called.
func chatter(t *testing.T, terminal *os.File, text string) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var group sync.WaitGroup
	group.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
			_ = terminal.SetWriteDeadline(time.Now().Add(time.Second))
			_, _ = terminal.WriteString(text)
		}
		_ = terminal.SetWriteDeadline(time.Time{})
	})
	stop = func() { cancel(); group.Wait() }
	t.Cleanup(stop)
	return stop
}
