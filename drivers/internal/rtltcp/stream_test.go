package rtltcp

import (
	"testing"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/link"
)

// backlog delivers samples at once, as a queue does after a stall.
type backlog struct {
	link.Capture
	samples int
}

func (b *backlog) Read(p []byte) (int, error) {
	b.samples += len(p) / 2
	return len(p), nil
}

func (b *backlog) Arrived() time.Time { return time.Now().Add(time.Second) }

func TestRetuningDropsTheSamplesThatAreStillQueued(t *testing.T) {
	const queued = 200 * time.Millisecond
	port := &backlog{}
	s := stream{port: port, block: make([]byte, 2*blockSamples), blocks: 1, clock: newSampleClock(blockSamples, lowRate)}
	s.clock.end, s.clock.lastPrompt = time.Now().Add(-queued), time.Now().Add(time.Hour)
	if err := s.retune(868e6, retuneTime); err != nil {
		t.Fatal(err)
	}
	if dropped := device.Seconds(float64(port.samples) / float64(lowRate)); dropped < queued+retuneTime-time.Millisecond {
		t.Errorf("dropped %v", dropped)
	}
}
