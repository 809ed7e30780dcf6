package instrument

import (
	"bytes"
	"math"

	"cgmap/model/units"
)

// analyserFloor is the noise that the spectrum analysers show beside the signal.
const analyserFloor units.DBm = -125

// level is what an ideal filter of the given centre and width passes of a signal of this power.
func (o Options) level(power units.DBm, centre, width units.Hertz) units.DBm {
	var share float64
	if offset := o.FrequencyHz - centre; o.BandwidthHz > 0 {
		share = float64(max(min(offset+o.BandwidthHz/2, width/2)-max(offset-o.BandwidthHz/2, -width/2), 0) / o.BandwidthHz)
	} else if offset >= -width/2 && offset < width/2 {
		share = 1
	}
	return (power.MilliWatt()*units.MilliWatt(share) + analyserFloor.MilliWatt()).DBm()
}

func failed(state State) bool { return math.IsNaN(float64(state.Power)) }

func clamp(value, low, high float64) float64 { return min(max(value, low), high) }

// commandLines collects the host's bytes into lines.
type commandLines struct{ pending []byte }

func (c *commandLines) add(in []byte, each func(line string)) {
	const maxLineBytes = 1024
	for _, b := range in {
		if b == '\n' {
			each(string(bytes.TrimSpace(c.pending)))
			c.pending = c.pending[:0]
		} else if len(c.pending) < maxLineBytes {
			c.pending = append(c.pending, b)
		}
	}
}
