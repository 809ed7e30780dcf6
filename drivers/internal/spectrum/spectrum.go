// Package spectrum finds the power in a channel from the bins of a sweep.
package spectrum

import (
	"fmt"
	"math"

	"cgmap/drivers/device"
	"cgmap/model/units"
)

// Channel adds up the bins of one sweep.
//
// A channel wider than a bin gets the sum over its width. A narrower one gets the strongest bin
// within a step of its centre, since instruments differ on whether a bin's frequency is its edge or
// its middle. With no centre, it is all the bins.
type Channel struct {
	Band

	narrow                bool
	crowded               bool // a bin reaches into another channel
	coveredHz, measuredHz float64
	wantedHz              float64
	sum, peak             units.MilliWatt
}

// window is the range of frequencies that matter when bins are step apart.
func (c *Channel) window(step units.Hertz) (low, high units.Hertz) {
	if c.Centre == 0 {
		return 0, units.Hertz(math.Inf(1))
	}
	half := max(c.Width, step) / 2
	return c.Centre - half, c.Centre + half
}

// Overlap is how much of the range from low to high matters, in hertz.
func (c *Channel) Overlap(low, high, step units.Hertz) float64 {
	from, to := c.window(step)
	return float64(max(min(high, to)-max(low, from), 0))
}

// Add takes the bin from low to low+step. Its level was measured in the bandwidth resolution, and
// is not finite if it is missing.
func (c *Channel) Add(low, step, resolution units.Hertz, level units.DBm) {
	overlap := c.Overlap(low, low+step, step)
	if overlap == 0 {
		return
	}
	from, to := c.window(step)
	c.narrow, c.wantedHz = c.Centre != 0 && c.Width <= max(step, resolution), float64(to-from)
	c.coveredHz += overlap
	offset, reach := low+step/2-c.Centre, max(step, resolution)/2
	c.crowded = c.crowded || reach-offset >= c.below || offset+reach > c.above
	if math.IsNaN(float64(level)) || math.IsInf(float64(level), 0) {
		return
	}
	power := level.MilliWatt()
	c.measuredHz += overlap
	c.sum += power * units.MilliWatt(overlap/float64(resolution))
	c.peak = max(c.peak, power)
}

// Empty reports whether no bin has touched the channel.
func (c *Channel) Empty() bool { return c.coveredHz == 0 }

// Complete reports whether further bins of this sweep can add nothing.
func (c *Channel) Complete() bool { return !c.Empty() && c.coveredHz >= 0.999*c.wantedHz }

// Unresolved is a warning if this sweep's bins are too wide to keep another channel out of this one.
func (c *Channel) Unresolved() (warning string) {
	if !c.narrow || !c.crowded {
		return ""
	}
	return fmt.Sprintf("%s shares a bin with another, so its readings are invalid: sweep in narrower bins", c.Band)
}

// Take returns the sweep's reading, if it covered enough of the channel, and starts the next.
func (c *Channel) Take() (reading device.Reading, covered bool) {
	defer func() { reading, *c = c.Label(reading), Channel{Band: c.Band} }()
	if c.Centre == 0 {
		c.wantedHz = c.coveredHz
	}
	enough := 0.9
	if c.narrow {
		enough = 0.5
	}
	switch {
	case c.Empty() || c.coveredHz < enough*c.wantedHz:
		return reading, false
	case c.measuredHz < c.coveredHz/2 || c.narrow && c.crowded:
		return device.Reading{State: device.Invalid}, true
	case c.narrow:
		return device.Reading{Power: c.peak.DBm(), State: device.Good}, true
	}
	// Missing bins are taken to be like the others.
	return device.Reading{Power: (c.sum * units.MilliWatt(c.wantedHz/c.measuredHz)).DBm(), State: device.Good}, true
}
