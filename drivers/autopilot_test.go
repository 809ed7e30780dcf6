package drivers_test

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"cgmap/drivers/device"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/sim/instrument"
)

func TestMAVROSCostsNoFixAndMovesNoClock(t *testing.T) {
	t.Parallel()
	e := emulate(t, instrument.Receiver, "mavlink", instrument.Serial, tone)
	gnss := runGNSS(t, e.settings...)
	gnss.await(t, "a dated fix", func(f device.Fix) bool { return f.UTC.Known })
	for range 50 {
		f := gnss.next(t)
		var now time.Time
		e.set(func(s *instrument.State) { now = s.UTC })
		if !f.Valid() || !f.UTC.Known || f.UTC.Value.After(now) {
			t.Fatalf("read %+v at %v", f, now)
		}
	}
}

func TestPX4OnUSBIsWokenByAHeartbeat(t *testing.T) {
	t.Parallel()
	e := emulate(t, instrument.Receiver, "mavlink", instrument.Serial, instrument.Options{Variant: instrument.PX4OnUSB})
	gnss := runGNSS(t, append(e.settings, "request_hz: 10")...)
	gnss.await(t, "a fix", isAt(somewhere))
	eventually(t, "another heartbeat of an onboard computer", func() bool {
		_, received := e.transcript()
		return strings.Count(received, "\x01\xBF\x00\x00\x00\x00\x00\x00\x00\x12\x08\x00\x04\x03") >= 2
	})
}

func TestRatesAreAskedForAgain(t *testing.T) {
	t.Parallel()
	together(t, []string{"after a restart", "when they drop unannounced"}, func(t *testing.T, when string) {
		e := emulate(t, instrument.Receiver, "mavlink", instrument.Serial, instrument.Options{Variant: instrument.SlowStreams})
		gnss := runGNSS(t, append(e.settings, "request_hz: 10")...)
		awaitRate := func(at geo.LatLon, epochs int) {
			var last time.Time
			gnss.await(t, "ten fixes a second", func(f device.Fix) bool {
				if isAt(at)(f) && f.UTC.Value.Sub(last) == 100*time.Millisecond {
					epochs--
				}
				last = f.UTC.Value
				return epochs == 0
			})
		}
		// A restart shows only if the time since boot goes back by some seconds.
		awaitRate(somewhere, map[bool]int{true: 60, false: 2}[when == "after a restart"])
		elsewhere := geo.LatLon{Lat: 60.17, Lon: 24.94}
		e.set(func(s *instrument.State) {
			s.Position = elsewhere
			e.emulator.Connect(nil)
		})
		awaitRate(elsewhere, 2)
	})
}

func TestAnAutopilotThatStaysSlowIsReported(t *testing.T) {
	t.Parallel()
	gnss := runGNSS(t, append(emulate(t, instrument.Receiver, "mavlink", instrument.Serial, tone).settings, "request_hz: 50")...)
	gnss.awaitLogged(t, "under half of the 50 positions")
}

func TestTheReceiverStandsInForAFailedFilter(t *testing.T) {
	t.Parallel()
	e := emulate(t, instrument.Receiver, "mavlink", instrument.Serial, tone)
	gnss := runGNSS(t, e.settings...)
	for range 3 {
		gnss.await(t, "a fix", isAt(somewhere))
	}
	further := geo.LatLon{Lat: somewhere.Lat + 0.0001, Lon: somewhere.Lon}
	e.set(func(s *instrument.State) { s.FilterFailed, s.Position = true, further })
	gnss.await(t, "the receiver's position", isAt(further))
	for range 20 {
		if f := gnss.next(t); !isAt(further)(f) {
			t.Fatalf("read %+v", f)
		}
	}
}

func TestASignedLinkThatIgnoresRequestsIsReported(t *testing.T) {
	t.Parallel()
	autopilot := must(instrument.Lookup(instrument.Receiver, "mavlink")).New(tone)
	epoch := string(autopilot.Measure(nil, instrument.State{UTC: time.Unix(1.8e9, 0)}))
	// Its heartbeat is signed, and the time follows it.
	heartbeats, _, _ := strings.Cut(epoch, "\x01\x01\x02\x00\x00")
	port := filepath.Join(t.TempDir(), "tty")
	chatter(t, testenv.Terminal(t, port), heartbeats)
	runGNSS(t, "driver: mavlink", "port: "+port, "request_hz: 10").awaitLogged(t, "signs its messages")
}
