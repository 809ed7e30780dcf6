package drivers

import (
	"bytes"
	"context"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"cgmap/drivers/device"
	"cgmap/internal/testenv"
)

func TestAPanicInADriverCostsOnlyTheOpening(t *testing.T) {
	port := filepath.Join(t.TempDir(), "tty")
	testenv.Terminal(t, port)
	sensor, err := NewSensor(SensorConfig{LinkConfig: device.LinkConfig{Port: port}}, 0)
	if err != nil {
		t.Fatal(err)
	}
	var openings []device.Port
	var problem string
	sensor.protocol = func(port device.Port, out device.Sink[device.Reading]) error {
		if openings = append(openings, port); len(openings) < 3 {
			panic("a slip")
		}
		problem = sensor.Health().Problem
		if _, err := openings[0].ReadWithin(make([]byte, 1), 0); err == nil {
			t.Error("the link was left open")
		}
		out.Emit(device.Reading{Power: -70, State: device.Good})
		return context.Canceled
	}
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	var log bytes.Buffer
	sensor.Run(ctx, slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelError})), func(device.Reading) { stop() })
	if problem != "the driver panicked: a slip" || sensor.Health().Records != 1 || strings.Count(log.String(), "\n") != 1 || !strings.Contains(log.String(), "panic_test.go") {
		t.Errorf("the problem was %q, health is %+v, and the errors are: %s", problem, sensor.Health(), &log)
	}
}
