package instrument

import (
	"fmt"
	"math"

	"cgmap/model/units"
)

// sweepGain is by how much the programs' levels exceed dBm.
const sweepGain units.DB = 40

func sweepModel(name string, dialect sweepDialect) Model {
	return Model{
		Name: name, Kind: Sensor, Transport: TCP, Driver: "sweep",
		Settings: []string{fmt.Sprintf("calibration_offset_db: %g", -sweepGain)},
		New:      func(options Options) Emulator { return sweeper{Options: options, sweepDialect: dialect} },
	}
}

// sweepDialect is how one program prints a sweep.
type sweepDialect struct {
	stamp       string
	frequencies string // the format of low, high and step
	rowHz       units.Hertz
	order       []units.Hertz // of the rows
	bins        int
	repeatsLast bool
	missing     string
}

var (
	rtlPower = sweepDialect{
		stamp: "2006-01-02, 15:04:05", frequencies: ", %.0f, %.0f, %.2f",
		rowHz: 2e6, order: []units.Hertz{0, 1}, bins: 16, repeatsLast: true, missing: "-1.#J",
	}
	hackRFSweep = sweepDialect{
		stamp: "2006-01-02, 15:04:05.000000", frequencies: ", %.0f, %.0f, %.2f",
		rowHz: 5e6, order: []units.Hertz{0, 2, 1, 3}, bins: 11, missing: "-inf",
	}
	soapyPower = sweepDialect{
		stamp: "2006-01-02, 15:04:05", frequencies: ", %.1f, %.1f, %.1f",
		rowHz: 2e6, order: []units.Hertz{0, 1}, bins: 16, missing: "nan",
	}
)

// sweeper prints sweeps whose middle, a border between two rows, is the signal's frequency.
type sweeper struct {
	deaf
	Options
	sweepDialect
}

func (s sweeper) Measure(out []byte, state State) []byte {
	start := units.Hertz(math.Round(float64(s.FrequencyHz))) - s.rowHz*units.Hertz(len(s.order))/2
	step := s.rowHz / units.Hertz(s.bins)
	for _, row := range s.order {
		low := start + row*s.rowHz
		out = fmt.Appendf(state.Clock.UTC().AppendFormat(out, s.stamp), s.frequencies+", 8192", low, low+s.rowHz, step)
		var last int
		for bin := range s.bins {
			if last = len(out); failed(state) {
				out = append(out, ", "+s.missing...)
				continue
			}
			// The hertz keeps rounding from putting a tone on a border into both bins or neither.
			out = fmt.Appendf(out, ", %.2f", s.level(state.Power, low+(units.Hertz(bin)+0.5)*step-1, step).Add(sweepGain))
		}
		if s.repeatsLast {
			out = append(out, out[last:]...)
		}
		out = append(out, '\n')
	}
	return out
}
