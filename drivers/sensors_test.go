package drivers_test

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/model/units"
	"cgmap/sim/instrument"
)

var tone = instrument.Options{FrequencyHz: frequency}

// together runs subtests that mostly wait all at once, whatever the number of processors.
func together(t *testing.T, names []string, test func(t *testing.T, name string)) {
	var group sync.WaitGroup
	for _, name := range names {
		group.Go(func() { t.Run(name, func(t *testing.T) { test(t, name) }) })
	}
	group.Wait()
}

// tolerance is half of the model's resolution, or its noise.
func tolerance(model string) units.DBm {
	switch model {
	case "rfexplorer":
		return 0.26
	case "mavlink-rssi":
		return 0.27
	case "modem":
		return 0.5
	case "rtltcp":
		return 0.15
	}
	return 0.051
}

func isLevel(want, tolerance units.DBm) func(device.Reading) bool {
	return func(r device.Reading) bool {
		return r.State == device.Good && math.Abs(float64(r.Power-want)) <= float64(tolerance)
	}
}

func TestEveryDriverHasAnEmulatorOfItsName(t *testing.T) {
	for kind, names := range map[instrument.Kind][]string{instrument.Sensor: drivers.SensorNames(), instrument.Receiver: drivers.GNSSNames()} {
		for _, name := range names {
			if model, err := instrument.Lookup(kind, name); err != nil || model.Driver != name {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

func TestEverySensorGivesTheLevelAtItsInput(t *testing.T) {
	t.Parallel()
	together(t, instrument.Names(instrument.Sensor), func(t *testing.T, model string) {
		e := emulate(t, instrument.Sensor, model, "", tone)
		sensor := runSensor(t, e.settings...)
		// These follow one another downwards, which a held peak would not. The last has a newline
		// among its bytes on a tinySA.
		previous := units.DBm(-60)
		for _, level := range []units.DBm{-60, -41.3, -66.6, -72.4} {
			e.set(func(s *instrument.State) { s.Power = level })
			for _, r := range sensor.await(t, "the level", isLevel(level, tolerance(model))) {
				// Only an IQ stream has readings that span a change.
				if r.State == device.Good && model != "rtltcp" && !isLevel(level, tolerance(model))(r) && !isLevel(previous, tolerance(model))(r) {
					t.Errorf("read %+v between %v and %v", r, previous, level)
				}
				if age := time.Since(r.At); age < 0 || age > 2*patience {
					t.Errorf("a reading is %v old", age)
				}
			}
			previous = level
		}
		if level := drivers.SensorLevel(parse[drivers.SensorConfig](e.settings...)); level != units.Calibrated {
			t.Errorf("the level is %s", level)
		}
	})
}

func TestAFailedMeasurementIsNeverAReading(t *testing.T) {
	t.Parallel()
	// These say nothing when they fail, or show noise.
	models := slices.DeleteFunc(instrument.Names(instrument.Sensor), func(name string) bool {
		return slices.Contains([]string{"immersionrc", "rf-power8000", "rtltcp"}, name)
	})
	together(t, models, func(t *testing.T, model string) {
		e := emulate(t, instrument.Sensor, model, "", tone)
		sensor := runSensor(t, e.settings...)
		sensor.await(t, "a reading", isLevel(-60, 0.3))
		rejected := sensor.Health().Rejected
		e.set(func(s *instrument.State) { s.Power = units.DBm(math.NaN()) })
		eventually(t, "failures", func() bool {
			sensor.mu.Lock()
			defer sensor.mu.Unlock()
			return sensor.Health().Rejected > rejected+3 || slices.ContainsFunc(sensor.records, func(r device.Reading) bool { return r.State == device.Invalid })
		})
		e.set(func(s *instrument.State) { s.Power = -50 })
		for _, r := range sensor.await(t, "recovery", isLevel(-50, 0.3)) {
			if r.State == device.Good && !isLevel(-60, 0.3)(r) && !isLevel(-50, 0.3)(r) {
				t.Errorf("read %+v", r)
			}
		}
	})
}

func TestAnalysersAddUpAWideChannel(t *testing.T) {
	t.Parallel()
	together(t, []string{"tinysa", "tinysa-basic", "rfexplorer", "sweep", "sweep-hackrf", "sweep-soapy"}, func(t *testing.T, model string) {
		e := emulate(t, instrument.Sensor, model, "", instrument.Options{FrequencyHz: frequency, BandwidthHz: 3e6})
		// The filter's skirts lose a little at the edges of a signal that fills the channel.
		if r := runSensor(t, append(e.settings, "bandwidth_hz: 3e6")...).next(t); !isLevel(-60, 0.35)(r) {
			t.Errorf("read %+v", r)
		}
	})
}

func TestCorrectionsReferTheLevelToAnIsotropicAntenna(t *testing.T) {
	e := emulate(t, instrument.Sensor, "line", "", tone)
	sensor := runSensor(t, append(e.settings, "calibration_offset_db: 1.5", "antenna_gain_dbi: 6", "cable_loss_db: 2", "latency_s: 10", "clipped_above_dbm: -10")...)
	if r := sensor.next(t); !isLevel(-62.5, 1e-9)(r) || time.Since(r.At) < 10*time.Second {
		t.Errorf("read %+v", r)
	}
	e.set(func(s *instrument.State) { s.Power = -10 })
	sensor.await(t, "clipping", func(r device.Reading) bool { return r.State == device.Clipped })
}

func TestTinySAGetsOnlyCommandsThatReceive(t *testing.T) {
	t.Parallel()
	allowed := regexp.MustCompile(`^(|version|zero|pause|resume|ultra on|ext_gain 0|trigger auto|mode (low|high) input|rbw \d+|attenuate \d+|lna (on|off)|scanraw \d+ \d+ \d+)$`)
	together(t, []string{"tinysa", "tinysa-basic"}, func(t *testing.T, model string) {
		e := emulate(t, instrument.Sensor, model, "", tone)
		sensor := runSensor(t, e.settings...)
		sensor.next(t)
		sensor.stop()
		var sent, received string
		eventually(t, "the screen to be resumed", func() bool {
			sent, received = e.transcript()
			return strings.HasSuffix(received, "resume\r")
		})
		for command := range strings.SplitSeq(received, "\r") {
			if !allowed.MatchString(command) {
				t.Errorf("sent %q", command)
			}
		}
		if readings, _ := decodeSensor(t, sent, "driver: tinysa"); len(readings) == 0 || !isLevel(-60, 0.02)(readings[0]) {
			t.Errorf("its transcript decodes to %+v", readings)
		}
	})
}

func TestAnInstrumentThatCannotReachTheChannelSaysSo(t *testing.T) {
	t.Parallel()
	problems := map[string]string{"tinysa-basic": "the basic tinySA only 960 MHz", "rfexplorer": "between 0.05 and 6100 MHz"}
	together(t, []string{"tinysa-basic", "rfexplorer"}, func(t *testing.T, model string) {
		e := emulate(t, instrument.Sensor, model, "", tone)
		runSensor(t, append(e.settings, "frequency_hz: 7e9")...).awaitProblem(t, problems[model])
	})
}

func TestSCPIQuotesTheInstrumentsComplaints(t *testing.T) {
	t.Parallel()
	e := emulate(t, instrument.Sensor, "scpi", "", tone)
	sensor := runSensor(t, append(e.settings, `setup: ["SENS:AVER:COUN 4", "SENS:NONSENSE 1"]`, `query: "MEAS9?"`, "timeout_s: 3")...)
	sensor.awaitProblem(t, `no answer to "MEAS9?": "-113,`)
	if log := sensor.logged(); !strings.Contains(log, "SENS:NONSENSE") || strings.Contains(log, "AVER") || strings.Contains(log, "-410") {
		t.Error("the warnings are not about just the bad command")
	}
}

func TestRTLTCPFlagsClippingAndIgnoresTheDCSpike(t *testing.T) {
	t.Parallel()
	e := emulate(t, instrument.Sensor, "rtltcp", "", tone)
	sensor := runSensor(t, e.settings...)
	sensor.await(t, "a reading", isLevel(-60, 0.15))
	e.set(func(s *instrument.State) { s.Power = -28 })
	sensor.await(t, "clipping", func(r device.Reading) bool { return r.State == device.Clipped })
	// The spike is at about -62 dBm.
	e.set(func(s *instrument.State) { s.Power = -140 })
	sensor.await(t, "the noise floor", func(r device.Reading) bool { return r.State == device.Good && r.Power < -90 })
}

func TestRTLTCPGivesUpOnABacklog(t *testing.T) {
	t.Parallel()
	// It delivers a sixth of the sample rate at most.
	script := `printf 'RTL0\0\0\0\5\0\0\0\35'; while :; do head -c 16384 /dev/urandom || exit; sleep 0.05; done`
	config := parse[drivers.SensorConfig]("driver: rtltcp", "interval_s: 0.01")
	config.Command = []string{"sh", "-c", script}
	sensor := run(t, must(drivers.NewSensor(config, frequency)).Source)
	sensor.await(t, "a stale reading", func(r device.Reading) bool { return r.State == device.Stale })
	sensor.awaitProblem(t, "samples arrive too slowly")
}
