package instrument

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"cgmap/model/units"
)

// sweepGain is by how much the programs' levels exceed dBm.
const sweepGain units.DB = 40

func sweepModel(name string, dialect sweepDialect) Model {
	return Model{
		Name: name, Kind: Sensor, Transport: TCP, Driver: "sweep", Carries: CarriesFrequencies,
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

// sweeper prints sweeps whose middle, a border between two rows, is the signal's frequency. For a
// network it is set to finer bins, and its range is repeated wherever a signal has been.
type sweeper struct {
	deaf
	Options
	sweepDialect
	random *rand.Rand
	fine   bool
	starts []units.Hertz // of the ranges, in order
	rows   []sweepRow    // of the latest sweep
}

type sweepRow struct {
	low    units.Hertz
	levels []byte // as printed
}

func (s *sweeper) Measure(out []byte, state State) []byte {
	if !state.RadioLost {
		s.cover(state)
		s.rows = s.rows[:0]
		for _, start := range s.starts {
			for _, row := range s.order {
				s.rows = append(s.rows, sweepRow{start + row*s.rowHz, s.measureRow(start+row*s.rowHz, state)})
			}
		}
	} else if !s.rtl {
		return out
	}
	for _, row := range s.rows {
		out = fmt.Appendf(state.Clock.UTC().AppendFormat(out, s.stamp), s.frequencies+", 8192%s\n", row.low, row.low+s.rowHz, s.rowHz/units.Hertz(s.bins), row.levels)
	}
	return out
}

// cover extends the ranges to the signals.
func (s *sweeper) cover(state State) {
	const finer = 4
	if state.Network != nil && !s.fine {
		s.fine, s.bins, s.starts = true, finer*s.bins, nil
	}
	width := s.rowHz * units.Hertz(len(s.order))
	origin := units.Hertz(math.Round(float64(s.FrequencyHz))) - width/2
	if s.Variant == CentredSweep {
		origin += s.rowHz/2 - s.rowHz/units.Hertz(8*s.bins)
	} else if s.fine {
		origin -= s.rowHz / 40 // so that the middles of the rows miss channels on a raster of 100 kHz
	}
	for _, signal := range append([]Signal{{FrequencyHz: s.FrequencyHz}}, s.signals(state)...) {
		margin := max(s.BandwidthHz/2, s.rowHz/8)
		if !s.fine {
			margin = 0
		}
		for n := math.Floor(float64((signal.FrequencyHz - margin - origin) / width)); origin+units.Hertz(n)*width <= signal.FrequencyHz+margin; n++ {
			start := origin + units.Hertz(n)*width
			if i, covered := slices.BinarySearch(s.starts, start); !covered && start >= 0 {
				s.starts = slices.Insert(s.starts, i, start)
			}
		}
	}
}

func (s *sweeper) measureRow(low units.Hertz, state State) (printed []byte) {
	step := s.rowHz / units.Hertz(s.bins)
	levels := make([]units.DBm, s.bins)
	for bin := range levels {
		// The hertz keeps rounding from putting a tone on a border into both bins or neither.
		level := s.level(state, low+(units.Hertz(bin)+0.5)*step-1, step)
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
