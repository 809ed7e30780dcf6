package bench_test

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"reflect"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
	"go.uber.org/goleak"

	"cgmap/agent/settings"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/sim/bench"
	"cgmap/sim/instrument"
	"cgmap/sim/trip"
	"cgmap/sim/world"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// steps alternates fixes and readings, a second apart, until it has none left.
type steps struct{ done, count int }

func (*steps) Parked() instrument.State {
	return instrument.State{Power: units.DBm(-72.5), Fixed: true, Position: geo.LatLon{Lat: 47, Lon: 8}}
}

func (s *steps) Next() (trip.Event, error) {
	if s.done == s.count {
		return trip.Event{}, io.EOF
	}
	s.done++
	kinds := []instrument.Kind{instrument.Sensor, instrument.Receiver}
	return trip.Event{At: time.Duration(s.done) * time.Second, Kind: kinds[s.done%2], State: s.Parked()}, nil
}

func open(t *testing.T, o bench.Options) *bench.Bench {
	t.Helper()
	o.Dir = t.TempDir()
	b, err := bench.Open(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return b
}

func background(t *testing.T, work func(context.Context)) {
	var group sync.WaitGroup
	group.Go(func() { work(t.Context()) })
	t.Cleanup(group.Wait)
}

func connect(t *testing.T, port string) *bufio.Reader {
	t.Helper()
	var link io.ReadCloser
	var err error
	switch scheme, address, _ := strings.Cut(port, "://"); scheme {
	case "tcp":
		link, err = net.Dial("tcp", address)
	case "udp":
		var conn net.PacketConn
		conn, err = net.ListenPacket("udp", address)
		link, _ = conn.(io.ReadCloser)
	default:
		link, err = os.OpenFile(port, os.O_RDWR|syscall.O_NOCTTY, 0)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { link.Close() })
	return bufio.NewReader(link)
}

func readUntil(t *testing.T, host *bufio.Reader, text string) {
	t.Helper()
	for range 2000 {
		if line, err := host.ReadString('\n'); err != nil {
			t.Fatalf("before %q: %v", text, err)
		} else if strings.Contains(line, text) {
			return
		}
	}
	t.Fatalf("%q never came", text)
}

func TestDeviceComesBackOnTheSamePortAfterAnUnplug(t *testing.T) {
	for _, link := range []string{"pty", "tcp"} {
		b := open(t, bench.Options{Sensor: bench.Wiring{Port: link}})
		background(t, func(ctx context.Context) { b.Park(ctx, &steps{}) })
		port := b.Sensor.Port()
		for range 3 {
			host := connect(t, port)
			readUntil(t, host, "-72.50")
			b.Sensor.Unplug()
			_, _ = io.ReadAll(host) // it must end, one way or the other
			if _, err := os.Lstat(port); link == "pty" && !errors.Is(err, os.ErrNotExist) {
				t.Errorf("the port is still there: %v", err)
			}
			if err := b.Sensor.Plug(); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestReceiverOverUDPLosesAndRegainsItsFix(t *testing.T) {
	b := open(t, bench.Options{GNSS: bench.Wiring{Port: "udp"}})
	host := connect(t, b.GNSS.Port())
	background(t, func(ctx context.Context) { b.Park(ctx, &steps{}) })
	for _, step := range []struct {
		fixed bool
		want  string
	}{{true, ",A,4700"}, {false, ",V,4700"}, {true, ",A,4700"}} {
		b.SetFix(step.fixed)
		readUntil(t, host, step.want)
	}
}

func TestSensorOnASerialDevice(t *testing.T) {
	farEnd, device, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer farEnd.Close()
	defer device.Close()
	b := open(t, bench.Options{Sensor: bench.Wiring{Port: device.Name(), Baud: 9600}})
	background(t, func(ctx context.Context) { b.Park(ctx, &steps{}) })
	readUntil(t, bufio.NewReader(farEnd), "-72.50")
}

func TestTripWaitsForBothInstrumentsToBeRead(t *testing.T) {
	b := open(t, bench.Options{})
	done := make(chan error, 1)
	background(t, func(ctx context.Context) { done <- b.AwaitHost(ctx, &steps{}) })
	sensor := connect(t, b.Sensor.Port())
	for range 20 { // longer than it would wait with both
		readUntil(t, sensor, "-72.50")
	}
	if len(done) > 0 {
		t.Fatal("it set off though nobody reads the receiver")
	}
	go io.Copy(io.Discard, sensor)                    //nolint:errcheck // it ends when the bench closes
	go io.Copy(io.Discard, connect(t, b.GNSS.Port())) //nolint:errcheck // likewise
	if err := <-done; err != nil {
		t.Error(err)
	}
}

// Far more is sent than a pseudo-terminal holds, so all of it arrives only if time waits for the host.
func TestFastTripLosesNothingToASlowHost(t *testing.T) {
	const fixes = 600
	b := open(t, bench.Options{Speed: 1e6})
	sensor, gnss := connect(t, b.Sensor.Port()), connect(t, b.GNSS.Port())
	readUntil(t, gnss, "GNTXT")
	testenv.Await(t, "the receiver is read", func() bool { return bench.Attended(b.GNSS) })
	done := make(chan error, 1)
	background(t, func(ctx context.Context) { done <- b.Play(ctx, &steps{count: 2 * fixes}) })
	for range fixes {
		readUntil(t, gnss, "GNGGA")
		readUntil(t, sensor, "-72.50")
		if gnss.Buffered() > 300 || sensor.Buffered() > 0 {
			t.Fatal("the bench ran ahead of its host")
		}
	}
	if err := <-done; err != nil {
		t.Error(err)
	}
}

func TestSettingsDescribeTheSiteForEveryModel(t *testing.T) {
	want := world.PaperSite(1, 10, 20.5)
	want.Transmitter.Antenna = &site.Antenna{AzimuthDeg: 200, BeamwidthDeg: 90, DowntiltDeg: 3}
	want.Footprints = nil
	var all []bench.Options
	for _, name := range instrument.Names(instrument.Sensor) {
		all = append(all, bench.Options{Sensor: bench.Wiring{Model: name}})
	}
	for _, name := range instrument.Names(instrument.Receiver) {
		all = append(all, bench.Options{GNSS: bench.Wiring{Model: name}})
	}
	for _, o := range all {
		b := open(t, o)
		path, err := b.WriteSettings(bench.Settings{Site: &want, Device: "007", Broker: "tcp://127.0.0.1:1", Web: "127.0.0.1:0"})
		b.Close()
		if err != nil {
			t.Fatal(err)
		}
		loaded, err := settings.Load(path)
		if err != nil {
			t.Fatalf("%+v: %v", o, err)
		}
		got, err := loaded.Site(nil)
		if err != nil || !got.Grid.Equal(want.Grid) || !reflect.DeepEqual(got.Transmitter, want.Transmitter) || loaded.Device != "007" {
			t.Errorf("%+v: got %+v (error %v)", o, got, err)
		}
	}
}
