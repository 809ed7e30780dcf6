package spectrum

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/ident"
	"cgmap/model/units"
)

// Band is a channel that is to be measured.
type Band struct {
	ID            string // empty in a survey of one transmitter
	Centre, Width units.Hertz
	// below and above are how far the nearest other channels' edges are from the centre.
	below, above units.Hertz
}

// Channels returns a sensor's channels in the order of frequency. Without any in the settings, it is
// the one of frequency_hz, which has no id.
func Channels(config device.SensorConfig) []Band {
	far := units.Hertz(math.Inf(1))
	if len(config.Channels) == 0 {
		return []Band{{Centre: config.FrequencyHz, Width: config.BandwidthHz, below: far, above: far}}
	}
	bands := make([]Band, len(config.Channels))
	for i, c := range config.Channels {
		bands[i] = Band{
			ID: cmp.Or(c.ID, ident.OfFrequency(c.FrequencyHz)), Centre: c.FrequencyHz, Width: cmp.Or(c.BandwidthHz, config.BandwidthHz),
			below: far, above: far,
		}
	}
	slices.SortStableFunc(bands, func(a, b Band) int { return cmp.Compare(a.Centre, b.Centre) })
	for i := 1; i < len(bands); i++ {
		lower, upper := &bands[i-1], &bands[i]
		lower.above, upper.below = upper.Low()-lower.Centre, upper.Centre-lower.High()
	}
	return bands
}

// HasChannels is a tuned driver's GivesIDs.
func HasChannels(config device.SensorConfig) bool { return len(config.Channels) > 0 }

// Low is the lower edge.
func (b Band) Low() units.Hertz { return b.Centre - b.Width/2 }

// High is the upper edge.
func (b Band) High() units.Hertz { return b.Centre + b.Width/2 }

// Clearance is the distance from the centre to the nearest other channel's edge, and may be infinite.
func (b Band) Clearance() units.Hertz { return min(b.below, b.above) }

// Label says whose a reading is.
func (b Band) Label(r device.Reading) device.Reading {
	if b.ID != "" {
		r.Transmitter, r.Frequency = b.ID, b.Centre
	}
	return r
}

func (b Band) String() string {
	if b.ID == "" {
		return "the channel"
	}
	return fmt.Sprintf("channel %q at %.9g MHz", b.ID, b.Centre/1e6)
}

// ReportMissed tells of a sweep that left the channel out. That needs a warning where other
// channels keep the link up.
func (b Band) ReportMissed(out device.Sink[device.Reading], low, high units.Hertz) {
	problem := "the sweep does not cover " + b.String()
	out.Reject(problem, fmt.Appendf(nil, "%.0f to %.0f Hz", low, high))
	if b.ID != "" {
		out.Warn(problem)
	}
}
