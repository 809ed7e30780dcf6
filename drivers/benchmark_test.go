package drivers_test

import (
	"bytes"
	"context"
	"log/slog"
	"math/rand/v2"
	"net"
	"sync"
	"syscall"
	"testing"
	"time"

	"cgmap/drivers"
	"cgmap/drivers/device"
)

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only on a bad argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkRTLTCP reads 2.4 MS/s over loopback, a second of samples in each iteration. The share
// of a core that it reports includes the sender's.
func BenchmarkRTLTCP(b *testing.B) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	var group sync.WaitGroup
	defer group.Wait()
	group.Go(func() {
		conn := must(listener.Accept())
		defer conn.Close()
		samples := make([]byte, 256<<10)
		_, _ = rand.NewChaCha8([32]byte{}).Read(samples)
		for _, err := conn.Write([]byte("RTL0\x00\x00\x00\x05\x00\x00\x00\x1D")); err == nil; {
			_, err = conn.Write(samples)
		}
	})
	ctx, stop := context.WithCancel(b.Context())
	defer stop()
	config := parse[drivers.SensorConfig]("driver: rtltcp", "sample_rate_hz: 2.4e6", "interval_s: 1", "port: "+listener.Addr().String())
	seconds := make(chan struct{})
	group.Go(func() {
		must(drivers.NewSensor(config, frequency)).Run(ctx, slog.New(slog.DiscardHandler), func(device.Reading) {
			select {
			case seconds <- struct{}{}:
			case <-ctx.Done():
			}
		})
	})
	<-seconds
	before := cpuTime()
	for b.Loop() {
		<-seconds
	}
	share := (cpuTime() - before).Seconds() / float64(b.N)
	if b.ReportMetric(100*share, "%core"); share > 0.25 {
		b.Errorf("takes %.0f %% of a core; the target is 25 %%", 100*share)
	}
}

func BenchmarkLine(b *testing.B) {
	capture := bytes.Repeat([]byte("-72.31\r\n"), 10_000)
	b.ReportAllocs()
	for b.Loop() {
		must(drivers.DecodeSensor(drivers.SensorConfig{}, bytes.NewReader(capture), func(device.Reading) {}))
	}
}
