package instrument

import (
	"fmt"
	"math"
	"math/rand/v2"

	"cgmap/model/units"
)

// sweepGain is by how much the programs' levels exceed dBm.
const sweepGain units.DB = 40

func sweepModel(name string, dialect sweepDialect) Model {
	return Model{
		Name: name, Kind: Sensor, Transport: TCP, Driver: "sweep",
		Settings: []string{fmt.Sprintf("calibration_offset_db: %g", -sweepGain)},
		New: func(options Options) Emulator {
			return &sweeper{Options: options, sweepDialect: dialect, random: rand.New(rand.NewPCG(options.Seed, 2))}
		},
	}
}

// sweepDialect is how one program prints a sweep.
type sweepDialect struct {
	stamp       string
	frequencies string // the format of low, high and step
	rowHz       units.Hertz
	order       []units.Hertz // of the rows
	bins        int
	// rtl marks the ways of rtl_power. It repeats a row's last value, overwrites the middle bin with
	// the next, and goes on printing its last spectrum once the dongle is lost.
	rtl     bool
	missing string
}

var (
	rtlPower = sweepDialect{
		stamp: "2006-01-02, 15:04:05", frequencies: ", %.0f, %.0f, %.2f",
		rowHz: 2e6, order: []units.Hertz{0, 1}, bins: 16, rtl: true, missing: "-1.#J",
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
	random *rand.Rand
	rows   [][]byte // the levels of the latest sweep, as printed
}

func (s *sweeper) Measure(out []byte, state State) []byte {
	start := units.Hertz(math.Round(float64(s.FrequencyHz))) - s.rowHz*units.Hertz(len(s.order))/2
	if s.Variant == CentredSweep {
		start += s.rowHz/2 - s.rowHz/units.Hertz(8*s.bins)
	}
	if !state.RadioLost {
		s.rows = s.rows[:0]
		for _, row := range s.order {
			s.rows = append(s.rows, s.measureRow(start+row*s.rowHz, state))
		}
	} else if !s.rtl {
		return out
	}
	for i, levels := range s.rows {
		low := start + s.order[i]*s.rowHz
		out = fmt.Appendf(state.Clock.UTC().AppendFormat(out, s.stamp), s.frequencies+", 8192%s\n", low, low+s.rowHz, s.rowHz/units.Hertz(s.bins), levels)
	}
	return out
}

func (s *sweeper) measureRow(low units.Hertz, state State) (printed []byte) {
	step := s.rowHz / units.Hertz(s.bins)
	levels := make([]units.DBm, s.bins)
	for bin := range levels {
		// The hertz keeps rounding from putting a tone on a border into both bins or neither.
		level := s.level(state.Power, low+(units.Hertz(bin)+0.5)*step-1, step)
		noise := analyserFloor.MilliWatt() * units.MilliWatt(s.random.Float64()-0.5)
		levels[bin] = (level.MilliWatt() + noise).DBm().Add(sweepGain)
	}
	if s.rtl {
		levels[s.bins/2] = levels[s.bins/2+1]
		levels = append(levels, levels[s.bins-1])
	}
	for _, level := range levels {
		if failed(state) {
			printed = append(printed, ", "+s.missing...)
		} else {
			printed = fmt.Appendf(printed, ", %.2f", level)
		}
	}
	return printed
}
