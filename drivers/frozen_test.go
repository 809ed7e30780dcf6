package drivers_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/internal/testenv"
	"cgmap/sim/instrument"
)

func isInvalid(r device.Reading) bool { return r.State == device.Invalid }

func countInvalid(readings []device.Reading) int {
	return len(slices.DeleteFunc(slices.Clone(readings), func(r device.Reading) bool { return !isInvalid(r) }))
}

// noisy prints levels about a mean, in steps of a resolution, each as often as hold says.
func noisy(count int, mean, sigma, resolution float64, hold int) string {
	random := rand.New(rand.NewPCG(uint64(count), 1))
	var text strings.Builder
	for range count {
		level := resolution * math.Round((mean+sigma*random.NormFloat64())/resolution)
		text.WriteString(strings.Repeat(fmt.Sprintf("%.3f\n", level), hold))
	}
	return text.String()
}

func TestAnUnpluggedDongleUnderRTLPowerGivesNoGoodReading(t *testing.T) {
	t.Parallel()
	e := emulate(t, instrument.Sensor, "sweep", instrument.Serial, tone)
	sensor := runSensor(t, e.settings...)
	sensor.await(t, "a reading", isLevel(-60, 0.05))
	e.set(func(s *instrument.State) { s.RadioLost = true })
	sensor.await(t, "the verdict", isInvalid)
	// Each of these takes a new opening of the link.
	for range 3 {
		if r, h := sensor.next(t), sensor.Health(); !isInvalid(r) || h.Up || !strings.Contains(h.Problem, "frozen") {
			t.Errorf("read %+v, and health is %+v", r, h)
		}
	}
	e.set(func(s *instrument.State) { s.RadioLost, s.Power = false, -50 })
	sensor.await(t, "recovery", isLevel(-50, 0.05))
	eventually(t, "health", func() bool { return sensor.Health().Up })
}

func TestAFrozenProgramIsRestarted(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	emulator := must(instrument.Lookup(instrument.Sensor, "sweep")).New(tone)
	for name, state := range map[string]instrument.State{"frozen": {Power: -60}, "fresh": {Power: -50}} {
		if err := os.WriteFile(filepath.Join(dir, name), emulator.Measure(nil, state), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	sensor := runCommand(t, "sweep", "sh", "-c", `cd "$0"; if mkdir ran; then while cat frozen; do sleep 0.05; done; else cat fresh; exec sleep 600; fi`, dir)
	if readings := sensor.await(t, "the second run", isLevel(-10, 0.05)); len(readings)-countInvalid(readings) != 2 {
		t.Errorf("read %+v", readings)
	}
}

func TestAFrozenMeterLetsNoRepeatThrough(t *testing.T) {
	t.Parallel()
	port := filepath.Join(t.TempDir(), "tty")
	terminal := testenv.Terminal(t, port)
	sensor := runSensor(t, "port: "+port)
	stop := chatter(t, terminal, noisy(100, -70, 1, 0.01, 1))
	for range 100 {
		sensor.next(t)
	}
	stop()
	stop = chatter(t, terminal, "-70.125\n")
	sensor.await(t, "the last measurement", isLevel(-70.125, 0))
	for range 14 {
		if r := sensor.next(t); !isInvalid(r) {
			t.Errorf("read %+v", r)
		}
	}
	sensor.awaitProblem(t, "frozen")
	stop()
	chatter(t, terminal, "-71.01\n-71.02\n")
	sensor.await(t, "recovery", isLevel(-71.01, 0))
}

func TestARepeatThatIsHeldBackIsNotLost(t *testing.T) {
	t.Parallel()
	sensor := runCommand(t, "line", "sh", "-c", `printf %s "$0"; exec sleep 600`, noisy(50, -70, 1, 0.01, 1)+"-70.125\n-70.125\n")
	sensor.await(t, "the level", isLevel(-70.125, 0))
	if r := sensor.next(t); !isLevel(-70.125, 0)(r) || sensor.Health().Reconnects != 0 {
		t.Errorf("read %+v", r)
	}
}

func TestOnlyImplausibleRepeatsAreFrozen(t *testing.T) {
	still := func(level string) string { return strings.Repeat(level+"\n", 2000) }
	var ramp, watts string
	for i := range 100 {
		ramp += fmt.Sprintf("%.2f\n", -80+0.01*float64(i))
		watts += fmt.Sprintf("%.2f\n", 0.01+10*math.Pow(float64(i*37%100)/100, 6))
	}
	for _, c := range []struct {
		name, settings, capture string
		invalid                 int
	}{
		{"hundredths", "", noisy(30, -70, 2, 0.01, 1) + still("-69.55") + noisy(30, -70, 2, 0.01, 1), 1999},
		{"tenths", "", noisy(300, -70, 2, 0.1, 1) + still("-69.5"), 1999},
		{"stuck far from the signal", "", noisy(300, -70, 2, 0.01, 1) + still("-3"), 1999},
		{"twice", "", strings.Repeat(noisy(30, -70, 2, 0.01, 1)+still("-69.55"), 2), 2 * 1999},
		{"whole decibels, then at rest", "", noisy(300, -70, 6, 1, 1) + still("-69"), 0},
		{"half decibels, then at rest", "", noisy(300, -70, 6, 0.5, 1) + still("-69.5"), 0},
		{"never noisy", "", still("-70.12") + still("-60.34"), 0},
		{"a simulator without noise", "", ramp + still("-79.00"), 0},
		{"read faster than it measures", "", noisy(300, -70, 2, 0.01, 50), 0},
		{"pinned at its floor", "", noisy(300, -70, 2, 0.01, 1) + still("-99.9"), 0},
		{"at the noise floor that is set", "noise_floor_dbm: -69", noisy(300, -70, 2, 0.01, 1) + still("-69.55"), 0},
		{"watts, which are coarse when weak", "unit: uw", watts + strings.Repeat("0.02\n", 200), 0},
		{"noise of one step", "", noisy(100_000, -70, 0.1, 0.1, 1), 0},
		{"noise below one step", "", noisy(100_000, -70.002, 0.003, 0.01, 1), 0},
	} {
		readings, summary := decodeSensor(t, c.capture, c.settings)
		if got := countInvalid(readings); got != c.invalid || len(readings) != strings.Count(c.capture, "\n") || (len(summary.Warnings) > 0) != (got > 0) {
			t.Errorf("%s: %d of %d readings are invalid, want %d; warnings: %q", c.name, got, len(readings), c.invalid, summary.Warnings)
		}
	}
}

func TestOnlyANoisySpectrumThatRepeatsIsFrozen(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		name    string
		bin     func(i int) byte
		invalid int
	}{
		{"noise", func(int) byte { return byte(200 + random.IntN(8)) }, 9},
		{"a tone over a flat floor", func(i int) byte { return 200 - byte(80*(1-min(max(i-50, 50-i), 1))) }, 0},
		{"a strong, wide signal", func(i int) byte { return byte(100 + max(i-50, 50-i)) }, 0},
	} {
		var explorer, tinySA, row, rows []byte
		for i := range 112 {
			value := c.bin(i)
			explorer, tinySA = append(explorer, value), append(tinySA, 'x', 255-value, 8)
			row, rows = fmt.Appendf(row, ", -%d.25", value/2), fmt.Appendf(rows, "%s%d, %d, 100, 1, -%d.25\n", sweepStart, 100*i+100, 100*i+200, value/2)
		}
		for settings, sweep := range map[string]string{
			"driver: rfexplorer":                 strings.Replace(explorerConfig, "0004", "0112", 1) + "$S\x70" + string(explorer) + "\r\n",
			"driver: tinysa, zero_db: 128":       "{" + string(tinySA) + "}",
			"driver: sweep":                      sweepStart + "100, 11300, 100, 1" + string(row) + "\n",
			"driver: sweep, frequency_hz: 11050": string(rows),
		} {
			if readings, _ := decodeSensor(t, strings.Repeat(sweep, 10), "{"+settings+"}"); len(readings) != 10 || countInvalid(readings) != c.invalid {
				t.Errorf("%s, %s: %d of %d readings are invalid", c.name, settings, countInvalid(readings), len(readings))
			}
		}
	}
}

func TestRealInstrumentsAreNotTakenForFrozen(t *testing.T) {
	check := func(file, capture, settings string) {
		codes := map[string]int{"gnettrack-drive.csv": 3}[file] // its RSRP is -200 in so many rows
		if readings, summary := decodeSensor(t, capture, "{"+settings+"}"); len(readings) == 0 || countInvalid(readings) != codes {
			t.Errorf("%s: %d of %d readings are invalid: %q", file, countInvalid(readings), len(readings), summary.Warnings)
		}
	}
	for file, settings := range map[string]string{
		"modem/microhard-flight.txt":          `pattern: 'servingcell(?:[^,]*,){13}(-\d+)'`,
		"rtl_power/fm-80.2MHz-1s.csv":         "driver: sweep, frequency_hz: 80.18e6",
		"rtl_power/sweep-80M-1G-1MHz.csv":     "driver: sweep, frequency_hz: 900.5e6",
		"hackrf_sweep/sweep-2300-2500MHz.csv": "driver: sweep, frequency_hz: 2302.5e6",
		"iq/adsb_1090M_2000k.cu8":             "driver: rtltcp, sample_rate_hz: 2e6, interval_s: 0.001",
	} {
		check(file, string(must(os.ReadFile(testenv.Shared(t, "captures/"+file)))), settings)
	}
	for file, column := range map[string]string{
		"flight-30m.csv": "rsrp_dbm", "drive-a.csv": "rsrp", "gnettrack-drive.csv": "RSRP", "lora-drive.csv": "ED RSSI",
		"opentx-flight.csv": "TRSS(dB)", "istanbul-scanner.csv": "ss_rsrp_dbm",
	} {
		rows := must(csv.NewReader(bytes.NewReader(must(os.ReadFile(testenv.Shared(t, "logs/"+file))))).ReadAll())
		var levels strings.Builder
		for _, row := range rows[1:] {
			levels.WriteString(row[slices.Index(rows[0], column)] + "\n")
		}
		check(file, levels.String(), "unit: db")
	}
}

func TestACarrierInTheBinThatRTLPowerErasesIsNotGood(t *testing.T) {
	t.Parallel()
	centred := instrument.Options{FrequencyHz: frequency, Variant: instrument.CentredSweep}
	for _, c := range []struct {
		model, settings string
		state           device.State
		warned          bool
	}{
		{"sweep", "", device.Invalid, true},
		{"sweep", "bandwidth_hz: 1e6", device.Good, true},
		{"sweep-soapy", "", device.Good, false},
		{"sweep-hackrf", "", device.Good, false},
	} {
		e := emulate(t, instrument.Sensor, c.model, instrument.Serial, centred)
		sensor := must(drivers.NewSensor(parse[drivers.SensorConfig](append(e.settings, c.settings)...), frequency))
		trial := sensor.Try(t.Context(), patience, func([]device.Reading) bool { return true })
		if trial.Records[0].State != c.state || strings.Contains(fmt.Sprint(trial.Warnings), "move the range by about 500 kHz") != c.warned {
			t.Errorf("%+v: read %+v, with the warnings %q", c, trial.Records[0], trial.Warnings)
		}
	}
}

func TestTheErasedBinIsFoundInARealSweep(t *testing.T) {
	capture := must(os.ReadFile(testenv.Shared(t, "captures/rtl_power/fm-80.2MHz-1s.csv")))
	if readings, _ := decodeSensor(t, string(capture), "driver: sweep", "frequency_hz: 80.2e6"); countInvalid(readings) != 299 {
		t.Errorf("%d of %d readings are invalid", countInvalid(readings), len(readings))
	}
}
