package instrument

import (
	"bytes"
	"math"

	"cgmap/model/units"
)

// analyserFloor is the noise that the spectrum analysers show beside the signal.
const analyserFloor units.DBm = -125

// signals are those at the input of an instrument that knows only their frequencies.
func (o Options) signals(state State) []Signal {
	if state.Network == nil {
		return []Signal{{FrequencyHz: o.FrequencyHz, Power: state.Power}}
	}
	return state.Network.Signals
}

// level is what an ideal filter of the given centre and width passes of them.
func (o Options) level(state State, centre, width units.Hertz) units.DBm {
	sum := analyserFloor.MilliWatt()
	for _, signal := range o.signals(state) {
		var share float64
		if offset := signal.FrequencyHz - centre; o.BandwidthHz > 0 {
			share = float64(max(min(offset+o.BandwidthHz/2, width/2)-max(offset-o.BandwidthHz/2, -width/2), 0) / o.BandwidthHz)
		} else if offset >= -width/2 && offset < width/2 {
			share = 1
		}
		if share > 0 {
			sum += signal.Power.MilliWatt() * units.MilliWatt(share)
		}
	}
	return sum.DBm()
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
