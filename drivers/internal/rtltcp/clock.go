package rtltcp

import (
	"time"

	"cgmap/drivers/device"
	"cgmap/model/units"
)

const (
	// The server sends this many samples at once, so the first of them are always that late.
	serverBufferSamples = 128 << 10
	maxBacklog          = 250 * time.Millisecond
	// maxStale is how long a backlog gets to clear by itself.
	maxStale = 2 * time.Second
	// maxDrift is how much slower than ours the dongle's crystal may run.
	maxDrift = 200e-6
)

// sampleClock times readings by counting samples, which is steadier than their arrival in bursts.
//
// No sample arrives before it is taken, so the promptest arrival anchors the count. A reading much
// later than that has either queued or follows lost samples. The stream does not say which, so
// its time is unknown.
type sampleClock struct {
	interval, tolerance time.Duration
	end                 time.Time // of the latest reading's samples
	arrived, lastPrompt time.Time
}

func newSampleClock(samplesPerReading int, rate units.Hertz) *sampleClock {
	return &sampleClock{
		interval:  device.Seconds(float64(samplesPerReading) / float64(rate)),
		tolerance: maxBacklog + device.Seconds(serverBufferSamples/float64(rate)),
	}
}

// stamp returns the middle of the next reading, whose last sample has just arrived.
func (c *sampleClock) stamp(arrived time.Time) (at time.Time, stale bool) {
	previous := c.end
	c.end = c.end.Add(c.interval + time.Duration(maxDrift*float64(c.interval)))
	if previous.IsZero() || c.end.After(arrived) {
		c.end = arrived
	}
	c.arrived = arrived
	stale = arrived.Sub(c.end) > c.tolerance
	if !stale {
		c.lastPrompt = arrived
	}
	return c.end.Add(-c.interval / 2), stale
}

func (c *sampleClock) hopeless() bool { return c.arrived.Sub(c.lastPrompt) > maxStale }
