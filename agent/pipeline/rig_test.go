package pipeline

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"

	"cgmap/agent/settings"
	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/model/units"
	"cgmap/sim/instrument"
	"cgmap/storage/store"
)

var home = geo.NewFrame(geo.LatLon{Lat: 48, Lon: 11})

// rig is a pipeline behind two pseudo-terminals, on a disk that the test can break.
type rig struct {
	*Pipeline
	t            *testing.T
	sensor, gnss *os.File
	receiver     instrument.Emulator
	utc          time.Time
	stop         func() error

	disk    sync.Mutex // held to make the disk slow
	diskErr error
}

func open(t *testing.T, dir, extra string) (*rig, error) {
	r := &rig{t: t, utc: time.Date(2026, 5, 1, 12, 0, 0, 0, time.UTC)}
	port := func(master **os.File) string {
		near, far, err := pty.Open()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { near.Close(); far.Close() })
		*master = near
		return far.Name()
	}
	content := fmt.Sprintf(`
gnss: {port: %s, timeout_s: 60}
measuring: {max_fix_gap_s: 60}
storage: {flush_s: 0.05}
sensor:
  port: %s
  timeout_s: 60
  invalid_below_dbm: -140
%s`, port(&r.gnss), port(&r.sensor), extra)
	s, err := settings.Parse(strings.NewReader(content), filepath.Join(dir, "rig.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	r.Pipeline, err = Open(t.Context(), s, Options{Log: slog.New(slog.NewTextHandler(t.Output(), nil))})
	return r, err
}

func start(t *testing.T, dir, extra string) *rig {
	r, err := open(t, dir, extra)
	if err != nil {
		t.Fatal(err)
	}
	r.run()
	return r
}

func (r *rig) run() {
	model, _ := instrument.Lookup(instrument.Receiver, "nmea")
	r.receiver = model.New(instrument.Options{})
	r.commit = func(s *store.Survey, b store.Batch) error {
		r.disk.Lock()
		defer r.disk.Unlock()
		if r.diskErr != nil {
			return r.diskErr
		}
		return s.Commit(b)
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- r.Run(ctx) }()
	r.stop = sync.OnceValue(func() error {
		cancel()
		defer r.Close()
		return <-done
	})
	r.t.Cleanup(func() { _ = r.stop() })
}

// switchOn feeds the instruments until both are heard. The sensor's readings are all failed ones.
func (r *rig) switchOn(at geo.Point) {
	r.await("both instruments", func(s wire.Status) bool {
		if r.Pipeline.sensor.GivesIDs {
			fmt.Fprint(r.sensor, "END\nfailed,") // only what follows an end is known to be a whole scan
		}
		fmt.Fprintln(r.sensor, "-150")
		r.fix(at)
		return s.Sensor.Up && s.Position != nil
	})
}

func (r *rig) fix(at geo.Point) {
	r.utc = r.utc.Add(100 * time.Millisecond)
	state := instrument.State{UTC: r.utc, Fixed: true, Position: home.LatLon(at), AltitudeM: 100 + at.Z}
	if _, err := r.gnss.Write(r.receiver.Measure(nil, state)); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) arrive(at geo.Point) {
	r.await("the fix", func(s wire.Status) bool {
		r.fix(at)
		p := s.Position
		return p != nil && p.AltitudeM != nil && home.Local(geo.LatLon{Lat: p.Lat, Lon: p.Lon}, *p.AltitudeM-100).Distance(at) < 0.5
	})
}

// hover takes readings at one place, and returns once they are in its cell.
func (r *rig) hover(at geo.Point, powers ...units.DBm) {
	r.arrive(at)
	want := r.Status().Readings.InCells() + int64(len(powers))
	for _, power := range powers {
		fmt.Fprintln(r.sensor, power)
	}
	r.await("the readings", func(s wire.Status) bool {
		r.fix(at)
		return s.Readings.InCells() == want
	})
}

func (r *rig) await(what string, holds func(wire.Status) bool) {
	r.t.Helper()
	testenv.Await(r.t, what, func() bool { return holds(r.Status()) })
}

func (r *rig) failDisk(err error) {
	r.disk.Lock()
	defer r.disk.Unlock()
	r.diskErr = err
}
