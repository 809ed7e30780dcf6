package drivers_test

import (
	"bytes"
	"math"
	"strings"
	"testing"
	"time"

	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/sim/instrument"
)

func FuzzLine(f *testing.F) {
	var withIDs []string
	for _, c := range idCases {
		withIDs = append(withIDs, "{"+c.settings+"}")
		f.Add([]byte(c.capture))
	}
	fuzzSensor(f, "line", withIDs...)
}
func FuzzTinySA(f *testing.F)     { fuzzSensor(f, "tinysa") }
func FuzzRFExplorer(f *testing.F) { fuzzSensor(f, "rfexplorer") }
func FuzzSCPI(f *testing.F)       { fuzzSensor(f, "scpi") }
func FuzzSweep(f *testing.F)      { fuzzSensor(f, "sweep") }
func FuzzRTLTCP(f *testing.F) {
	fuzzSensor(f, "rtltcp", "{driver: rtltcp, sample_rate_hz: 1024000, bandwidth_hz: 1e5, interval_s: 0.001}")
}
func FuzzNMEA(f *testing.F)    { fuzzGNSS(f, "nmea", withChecksums) }
func FuzzGPSD(f *testing.F)    { fuzzGNSS(f, "gpsd", bytes.Clone) }
func FuzzMAVLink(f *testing.F) { fuzzGNSS(f, "mavlink", asFrames) }

// fuzzSensor decodes the input with each of the settings that the driver's test cases use.
func fuzzSensor(f *testing.F, driver string, more ...string) {
	var configs []drivers.SensorConfig
	for _, settings := range more {
		configs = append(configs, parse[drivers.SensorConfig](settings))
		f.Add(bytes.Repeat([]byte{100, 140, 130}, 700))
	}
	for _, c := range powerCases {
		if config := parse[drivers.SensorConfig]("{" + c.settings + "}"); config.Driver == driver || config.Driver == "" && driver == "line" {
			configs = append(configs, config)
			f.Add([]byte(c.capture))
		}
	}
	f.Fuzz(func(t *testing.T, capture []byte) {
		for _, config := range configs {
			summary, _ := drivers.DecodeSensor(config, bytes.NewReader(capture), func(r device.Reading) {
				if !(math.Abs(float64(r.Power)) < 300) || r.State == "" {
					t.Errorf("read %+v", r)
				}
			})
			if summary.Records > uint64(len(capture)) {
				t.Errorf("%d readings from %d bytes", summary.Records, len(capture))
			}
		}
	})
}

// fuzzGNSS also decodes the input with checksums put right, which a fuzzer would seldom get past.
func fuzzGNSS(f *testing.F, driver string, repair func([]byte) []byte) {
	for _, c := range positionCases {
		if strings.Contains(c.settings, driver) || c.settings == "" && driver == "nmea" {
			f.Add([]byte(c.capture))
		}
	}
	emulator := must(instrument.Lookup(instrument.Receiver, driver)).New(tone)
	f.Add(emulator.Measure(emulator.Connect(nil), instrument.State{UTC: time.Unix(1.8e9, 0), Fixed: true, Position: somewhere, AccuracyM: 1}))
	f.Fuzz(func(t *testing.T, capture []byte) {
		for _, input := range [][]byte{capture, repair(capture)} {
			_, err := drivers.DecodeGNSS(drivers.GNSSConfig{Driver: driver}, bytes.NewReader(input), func(fix device.Fix) {
				if fix.Valid() && !device.OnGlobe(fix.Lat, fix.Lon) || !(math.Abs(fix.AltitudeM.Value) <= device.MaxAltitudeM) ||
					!(fix.AccuracyM.Value >= 0) || !(fix.HDOP.Value >= 0) || fix.UTC.Known && fix.UTC.Value.Year() < 2000 {
					t.Errorf("read %+v", fix)
				}
			})
			if err != nil {
				t.Error(err)
			}
		}
	})
}

func withChecksums(capture []byte) (repaired []byte) {
	for sentence := range strings.SplitSeq(string(capture), "$") {
		body, _, _ := strings.Cut(sentence, "*")
		repaired = append(repaired, sentences(body)...)
	}
	return repaired
}

// asFrames keeps the ID and payload of whatever follows a start marker.
func asFrames(capture []byte) (repaired []byte) {
	const header = 9
	extras := map[byte]byte{0: 50, 2: 137, 24: 24, 33: 104, 109: 185}
	for frame := range bytes.SplitSeq(capture, []byte{0xFD}) {
		if len(frame) > header {
			repaired = append(repaired, mav(1, frame[6], extras[frame[6]], frame[header:min(len(frame), header+52)])...)
		}
	}
	return repaired
}
