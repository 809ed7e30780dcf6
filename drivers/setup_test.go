package drivers_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/internal/testenv"
	"cgmap/model/units"
	"cgmap/sim/instrument"
)

func TestVariantsGiveTheLevelAtTheirInput(t *testing.T) {
	t.Parallel()
	var group sync.WaitGroup
	defer group.Wait()
	for _, c := range []struct {
		name, model string
		signal      instrument.Options
		settings    string // in place of the model's
		input, want units.DBm
		tolerance   units.DBm
		warning     string
	}{
		{"Pro Audio", "rfexplorer", instrument.Options{Variant: instrument.ProAudio}, "", -70, -70, 0.26, ""},
		{"HIGH socket", "tinysa-basic", tone, "", -70, -70, 0.05, "HIGH socket: connect the antenna"},
		{"HIGH socket's attenuator", "tinysa-basic", tone, "attenuation_db: 5", -140, -96, 0.05, "about 29 dB"},
		{"true resolution", "tinysa-basic", instrument.Options{BandwidthHz: 10e6}, "bandwidth_hz: 5e6\nrbw_hz: 1e5", -60, -63.01, 0.05, ""},
		{"gain and trigger left on", "tinysa", tone, "", -70, -70, 0.05, ""},
		{"amplifier left on", "tinysa", tone, "attenuation_db: 20", -140, -105, 0.05, ""},
		{"automatic averaging", "scpi", tone, "", -70, -70, 0.05, ""},
		{"E4000", "rtltcp", instrument.Options{Variant: instrument.E4000}, "calibration_offset_db: -31.5", -60, -60, 0.15, ""},
		{"nearest gain", "rtltcp", tone, "gain_db: 21\ncalibration_offset_db: -30.7", -60, -60, 0.15, "20.7 dB is used"},
	} {
		test := func(t *testing.T) {
			c.signal.FrequencyHz = frequency
			e := emulate(t, instrument.Sensor, c.model, "", c.signal)
			e.set(func(s *instrument.State) { s.Power = c.input })
			sensor := runSensor(t, append(e.settings[:2], c.settings)...)
			readings := sensor.await(t, "a good reading", func(r device.Reading) bool { return r.State == device.Good })
			if r := readings[len(readings)-1]; !isLevel(c.want, c.tolerance)(r) || !strings.Contains(sensor.logged(), c.warning) {
				t.Errorf("read %+v, want %v and the warning %q", r, c.want, c.warning)
			}
		}
		group.Go(func() { t.Run(c.name, test) })
	}
}

func TestRTLTCPWithoutItsDongleAsksToBeRestarted(t *testing.T) {
	t.Parallel()
	e := emulate(t, instrument.Sensor, "rtltcp", "", tone)
	e.set(func(s *instrument.State) { s.RadioLost = true })
	runSensor(t, append(e.settings, "timeout_s: 0.3")...).awaitProblem(t, "restart rtl_tcp")
}

// holdOpen has another program keep files open, without reading them.
func holdOpen(t *testing.T, files ...*os.File) {
	holder := exec.CommandContext(t.Context(), "sleep", "600")
	holder.ExtraFiles = files
	if err := holder.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = holder.Wait() })
}

func TestAPortThatAnotherProgramHoldsIsReadAndTheProgramNamed(t *testing.T) {
	t.Parallel()
	const named = `another program has the port open: "sleep"`
	port := filepath.Join(t.TempDir(), "tty")
	stop := chatter(t, testenv.Terminal(t, port), "-70\n")
	held := must(os.OpenFile(port, os.O_RDWR|syscall.O_NOCTTY, 0))
	defer held.Close()
	holdOpen(t, held)
	trial := must(drivers.NewSensor(parse[drivers.SensorConfig]("port: "+port), 0)).Try(t.Context(), patience, func([]device.Reading) bool { return true })
	if trial.Problem != "" || len(trial.Warnings) != 1 || !strings.Contains(trial.Warnings[0], named) {
		t.Errorf("the trial gave %+v", trial)
	}
	sensor := runSensor(t, "port: "+port, "timeout_s: 0.3")
	awaitOnly(t, sensor, -70, -70)
	sensor.awaitLogged(t, "another program has the port open")
	stop()
	sensor.awaitProblem(t, named)
}

func TestTheProgramBehindAPseudoTerminalIsNotAccused(t *testing.T) {
	t.Parallel()
	port := filepath.Join(t.TempDir(), "tty")
	master := testenv.Terminal(t, port)
	held := must(os.OpenFile(port, os.O_RDWR|syscall.O_NOCTTY, 0))
	defer held.Close()
	holdOpen(t, held, master)
	trial := must(drivers.NewSensor(parse[drivers.SensorConfig]("port: "+port), 0)).Try(t.Context(), 50*time.Millisecond, func([]device.Reading) bool { return true })
	if trial.Problem != "nothing received in 50ms" || len(trial.Warnings) > 0 {
		t.Errorf("the trial gave %+v", trial)
	}
}

func TestRTLTCPAtALowRateDropsTheBufferThatPredatesItsSettings(t *testing.T) {
	t.Parallel()
	const serverBuffer = 128 << 10 * time.Second / 250_000
	e := emulate(t, instrument.Sensor, "rtltcp", "", tone)
	began := time.Now()
	if r := runSensor(t, append(e.settings, "sample_rate_hz: 250000")...).next(t); r.At.Sub(began) < serverBuffer*3/2 {
		t.Errorf("the first reading is of %v after connecting", r.At.Sub(began))
	}
}
