package drivers_test

import (
	"math"
	"net"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"cgmap/drivers/device"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/sim/instrument"
)

func isAt(want geo.LatLon) func(device.Fix) bool {
	return func(f device.Fix) bool {
		return f.Valid() && math.Abs(f.Lat-want.Lat) < 1e-7 && math.Abs(f.Lon-want.Lon) < 1e-7
	}
}

// followDrive takes a receiver through a fix, its loss and its return somewhere else.
func followDrive(t *testing.T, e *emulated, gnss *running[device.Fix]) {
	fixes := gnss.await(t, "a dated 3D fix", func(f device.Fix) bool { return isAt(somewhere)(f) && f.UTC.Known && f.AltitudeM.Known })
	last := fixes[len(fixes)-1]
	if newYear := time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC); last.UTC.Value.Sub(newYear).Abs() > time.Hour || math.Abs(last.AltitudeM.Value-612.5) > 0.01 {
		t.Errorf("read %+v", last)
	}
	e.set(func(s *instrument.State) { s.Fixed = false })
	gnss.await(t, "the fix to be lost", func(f device.Fix) bool { return !f.Valid() })
	for range 5 {
		if f := gnss.next(t); f.Valid() {
			t.Errorf("read %+v without a fix", f)
		}
	}
	elsewhere := geo.LatLon{Lat: 60.1699999, Lon: 24.9384}
	e.set(func(s *instrument.State) { s.Fixed, s.Position = true, elsewhere })
	gnss.await(t, "the new position", isAt(elsewhere))
}

func TestEveryReceiverGivesItsPositionOverEveryTransport(t *testing.T) {
	t.Parallel()
	together(t, []string{"nmea serial", "nmea tcp", "nmea udp", "gpsd tcp", "mavlink serial", "mavlink udp", "mavlink tcp", "mavlink1 serial", "mavlink1 udp"},
		func(t *testing.T, name string) {
			model, transport, _ := strings.Cut(name, " ")
			e := emulate(t, instrument.Receiver, model, instrument.Transport(transport), tone)
			gnss := runGNSS(t, e.settings...)
			followDrive(t, e, gnss)
			if _, received := e.transcript(); received != "" && (model == "nmea" || model == "mavlink") {
				t.Errorf("sent %q to an instrument that should only be listened to", received)
			}
		})
}

func TestTheRealGPSD(t *testing.T) {
	t.Parallel()
	gpsd := testenv.Tool(t, "gpsd")
	// gpsd reads the receiver over TCP, since it gives up the right to open a terminal.
	e := emulate(t, instrument.Receiver, "nmea", instrument.TCP, tone)
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	free.Close()
	port := strconv.Itoa(free.Addr().(*net.TCPAddr).Port)
	daemon := exec.CommandContext(t.Context(), gpsd, "-N", "-b", "-S", port, strings.TrimPrefix(e.settings[1], "port: "))
	daemon.Env = []string{"GPSD_SHM_KEY=0x63676D70"} // not the segment of a system's gpsd
	daemon.Stderr = t.Output()
	if err := daemon.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = daemon.Wait() })
	gnss := runGNSS(t, "driver: gpsd", "port: 127.0.0.1:"+port)
	followDrive(t, e, gnss)
	if name := gnss.Health().Instrument; !strings.HasPrefix(name, "gpsd 3.") {
		t.Errorf("the instrument is %q", name)
	}
}

func TestALiveReceiversWeekRolloverIsUndone(t *testing.T) {
	e := emulate(t, instrument.Receiver, "nmea", "", tone)
	e.set(func(s *instrument.State) { s.UTC = time.Date(2007, 5, 6, 12, 0, 0, 0, time.UTC) })
	fixes := runGNSS(t, e.settings...).await(t, "a date", func(f device.Fix) bool {
		return f.UTC.Known && f.UTC.Value.Month() != time.January && f.UTC.Value.Day() != 31
	})
	if date := fixes[len(fixes)-1].UTC.Value.Format(time.DateOnly); date != "2026-12-20" {
		t.Errorf("the date is %s", date)
	}
}
