package drivers_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/internal/testenv"
	"cgmap/sim/instrument"
)

// awaitOnly fails on any reading other than the level before, until the wanted one comes.
func awaitOnly(t *testing.T, sensor *running[device.Reading], before, want float64) {
	t.Helper()
	for _, r := range sensor.await(t, fmt.Sprint(want), func(r device.Reading) bool { return float64(r.Power) == want }) {
		if power := float64(r.Power); power != before && power != want {
			t.Errorf("read %+v", r)
		}
	}
}

func TestUnpluggingCutsNoReadingShort(t *testing.T) {
	port := filepath.Join(t.TempDir(), "tty")
	sensor := runSensor(t, "port: "+port)
	sensor.awaitProblem(t, "no such file")
	const unplugs = 5
	for i := range unplugs {
		terminal := testenv.Terminal(t, port)
		// Every write ends within a line, and so the first that is heard starts within one.
		stop := chatter(t, terminal, fmt.Sprintf("%d.5\r\n-7", i))
		awaitOnly(t, sensor, -69.5-float64(i), -70.5-float64(i))
		stop()
		os.Remove(port)
		terminal.Close()
		eventually(t, "the link to go down", func() bool { return !sensor.Health().Up })
	}
	if h := sensor.Health(); h.Reconnects != unplugs-1 {
		t.Errorf("health is %+v", h)
	}
}

func TestWhatWaitedInThePortIsNotRead(t *testing.T) {
	port := filepath.Join(t.TempDir(), "tty")
	terminal := testenv.Terminal(t, port)
	must(terminal.WriteString("-1\n-2\n-3\n"))
	sensor := runSensor(t, "port: "+port, "timeout_s: 0.2")
	sensor.awaitProblem(t, "nothing received in 200ms")
	chatter(t, terminal, "-70\n")
	awaitOnly(t, sensor, -70, -70)
}

func TestAResetWithinALineMakesNoReading(t *testing.T) {
	t.Parallel()
	port := filepath.Join(t.TempDir(), "tty")
	terminal := testenv.Terminal(t, port)
	sensor := runSensor(t, "port: "+port, "timeout_s: 600")
	stop := chatter(t, terminal, "-70\n")
	sensor.next(t)
	stop()
	must(terminal.WriteString("-7"))
	eventually(t, "the fragment to be dropped", func() bool { return sensor.Health().Rejected > 0 })
	must(terminal.WriteString("\r\nmeter v1.2\r\n-71\r\n"))
	awaitOnly(t, sensor, -70, -71)
}

func TestASilentOrGarbledLinkIsReopened(t *testing.T) {
	t.Parallel()
	port := filepath.Join(t.TempDir(), "tty")
	stop := chatter(t, testenv.Terminal(t, port), "\xf8\x80\x00")
	sensor := runSensor(t, "port: "+port, "timeout_s: 0.3")
	sensor.awaitProblem(t, `\xf8\x80\x00`)
	stop()
	// The name now leads to another device, while the first stays open.
	chatter(t, testenv.Terminal(t, port), "-70\n")
	awaitOnly(t, sensor, -70, -70)
}

func TestALostReceiverEndsItsFix(t *testing.T) {
	port := filepath.Join(t.TempDir(), "tty")
	terminal := testenv.Terminal(t, port)
	stop := chatter(t, terminal, sentences("GPGGA,120000,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,"))
	gnss := runGNSS(t, "port: "+port)
	gnss.await(t, "a fix", device.Fix.Valid)
	stop()
	terminal.Close()
	gnss.await(t, "the end of the fix", func(f device.Fix) bool { return !f.Valid() })
}

func TestReadingsThatWaitedWhileTheProgramWasHeldUpAreStale(t *testing.T) {
	t.Parallel()
	e := emulate(t, instrument.Sensor, "line", instrument.TCP, tone)
	sensor := must(drivers.NewSensor(parse[drivers.SensorConfig](e.settings...), 0))
	heldUp := false
	trial := sensor.Try(t.Context(), patience, func(readings []device.Reading) bool {
		if !heldUp {
			heldUp = true
			time.Sleep(2100 * time.Millisecond)
		}
		n := len(readings)
		return n > 1 && readings[n-2].State == device.Stale && readings[n-1].State == device.Good
	})
	if n := len(trial.Records); n < 3 || trial.Records[n-2].State != device.Stale {
		t.Errorf("%d readings, and no run of stale ones: %s", n, trial.Problem)
	}
}

func runCommand(t *testing.T, driver string, command ...string) *running[device.Reading] {
	config := drivers.SensorConfig{Driver: driver, LinkConfig: device.LinkConfig{Command: command}}
	return run(t, must(drivers.NewSensor(config, frequency)).Source)
}

func TestASweepProgramIsRestartedAndItsLastWordsAreKept(t *testing.T) {
	// The name shows that no shell reads the arguments.
	rows := filepath.Join(t.TempDir(), "a b;$HOME*.csv")
	sweep := must(instrument.Lookup(instrument.Sensor, "sweep")).New(tone).Measure(nil, instrument.State{Power: -60})
	if err := os.WriteFile(rows, append(sweep, sweep[:100]...), 0o600); err != nil {
		t.Fatal(err)
	}
	sensor := runCommand(t, "sweep", "cat", rows)
	for range 3 {
		if r := sensor.next(t); !isLevel(-20, 0.01)(r) {
			t.Errorf("read %+v", r)
		}
	}
	os.Remove(rows)
	sensor.awaitProblem(t, "exit status 1")
	sensor.awaitProblem(t, "No such file")
}

func TestAProgramThatIgnoresSignalsIsKilled(t *testing.T) {
	t.Parallel()
	pidFile := filepath.Join(t.TempDir(), "pid")
	sensor := runCommand(t, "line", "sh", "-c", `trap '' TERM PIPE; echo $$ >"$0"; echo -70; exec sleep 600`, pidFile)
	awaitOnly(t, sensor, -70, -70)
	sensor.stop()
	pid := must(strconv.Atoi(strings.TrimSpace(string(must(os.ReadFile(pidFile))))))
	if err := syscall.Kill(pid, 0); !errors.Is(err, syscall.ESRCH) {
		t.Errorf("the program is still there: %v", err)
	}
}

func TestAProgramDoesNotInheritTheSerialPort(t *testing.T) {
	e := emulate(t, instrument.Receiver, "nmea", "", tone)
	runGNSS(t, e.settings...).next(t)
	terminal := must(os.Readlink(strings.TrimPrefix(e.settings[1], "port: ")))
	if r := runCommand(t, "line", "sh", "-c", `ls -l /dev/fd/ | grep -c "$0$"`, terminal).next(t); r.Power != 0 {
		t.Errorf("the program has the port open %v times", r.Power)
	}
}

func TestANamedPipeOutlivesItsWriters(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	sensor := runSensor(t, "port: "+path)
	for _, level := range []float64{-70, -71} {
		pipe := must(os.OpenFile(path, os.O_WRONLY, 0))
		stop := chatter(t, pipe, fmt.Sprintf("%v\n", level))
		awaitOnly(t, sensor, -70, level)
		stop()
		_, _ = pipe.WriteString("-7")
		pipe.Close()
		sensor.awaitProblem(t, "closed the link")
	}
}
