package drivers_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/model/units"
	"cgmap/sim/instrument"
)

func radioStatus(levels ...[2]byte) (capture string) {
	for _, l := range levels {
		capture += mav(7, 109, 185, uint32(0), l, [3]byte{100})
	}
	return capture
}

func TestTelemetryRadiosScales(t *testing.T) {
	for _, c := range []struct{ settings, capture, want string }{
		{"radio: sik", radioStatus([2]byte{190, 95}, [2]byte{255, 95}, [2]byte{190, 0}), "-27 good, 0 invalid, 0 invalid"},
		{"radio: sik, rssi: remote", radioStatus([2]byte{190, 95}, [2]byte{190, 255}, [2]byte{190, 0}), "-77 good, 0 invalid, 0 invalid"},
		{"radio: mlrs", radioStatus([2]byte{127, 255}, [2]byte{254, 255}, [2]byte{255, 255}), "-85 good, -50 clipped, 0 invalid"},
		{"radio: elrs", radioStatus([2]byte{255, 71}, [2]byte{0, 71}), "-71 good, 0 invalid"},
		{"slope: 0.5, offset: -130", radioStatus([2]byte{100, 0}, [2]byte{255, 0}), "-80 good, 0 invalid"},
	} {
		readings, _ := decodeSensor(t, c.capture, "{driver: mavlink-rssi, "+c.settings+"}")
		var got []string
		for _, r := range readings {
			got = append(got, fmt.Sprintf("%.4g %s", r.Power, r.State))
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%s: got %q, want %s", c.settings, got, c.want)
		}
	}
}

func TestAnUnknownRadioIsNotTakenForASiK(t *testing.T) {
	if readings, summary := decodeSensor(t, radioStatus([2]byte{190, 95}), "driver: mavlink-rssi"); readings != nil || !strings.Contains(summary.FirstRejection, "sensor.radio") {
		t.Errorf("got %v, %+v", readings, summary)
	}
}

func TestARadioSharesTheAutopilotsLink(t *testing.T) {
	t.Parallel()
	together(t, []string{string(instrument.Serial), string(instrument.UDP)}, func(t *testing.T, transport string) {
		e := emulate(t, instrument.Receiver, "mavlink", instrument.Transport(transport), instrument.Options{Variant: instrument.BehindSiK})
		config := parse[drivers.GNSSConfig](e.settings...)
		autopilot := must(drivers.NewGNSS(config))
		radio := must(drivers.NewSensor(drivers.OnLinkOf(config, parse[drivers.SensorConfig]("driver: mavlink-rssi", "rssi: remote")), 0))
		radio.Share(autopilot)
		gnss, sensor := run(t, autopilot.Source), run(t, radio.Source)
		gnss.await(t, "a fix", isAt(somewhere))
		sensor.await(t, "the vehicle's level", isLevel(-63, 0.27))
		e.set(func(s *instrument.State) { s.Power = units.DBm(math.NaN()) })
		sensor.await(t, "the loss of the link", func(r device.Reading) bool { return r.State == device.Invalid })
		if a, b := gnss.Health(), sensor.Health(); a.Reconnects+b.Reconnects != 0 || b.Instrument != "SiK radio, remote RSSI" {
			t.Errorf("got %+v and %+v", a, b)
		}
	})
}

func FuzzMAVLinkRSSI(f *testing.F) {
	f.Add([]byte("\x00\x06\x00\x00\x00\x00\x00\x00" + radioStatus([2]byte{190, 95})))
	f.Fuzz(func(t *testing.T, capture []byte) {
		for _, radio := range []string{"", "sik", "mlrs", "elrs"} {
			_, err := drivers.DecodeSensor(drivers.SensorConfig{Driver: "mavlink-rssi", Radio: radio}, strings.NewReader(string(capture)+string(asFrames(capture))), func(r device.Reading) {
				if r.State == "" || r.Power < -174 || r.Power > 20 && r.State == device.Good {
					t.Errorf("read %+v", r)
				}
			})
			if err != nil {
				t.Error(err)
			}
		}
	})
}
