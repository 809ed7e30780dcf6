// Package sweep reads the CSV rows of rtl_power, hackrf_sweep and soapy_power.
package sweep

import (
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/lines"
	"cgmap/drivers/internal/spectrum"
	"cgmap/model/units"
)

const (
	maxRowBytes = 4 << 20
	// maxAge is the longest that a row is believed to have waited in its program's output buffer.
	maxAge = 10 * time.Second
)

// Driver is the sweep driver. Its timeout allows for rtl_power's default interval of ten seconds.
var Driver = device.SensorDriver{
	Name:     "sweep",
	Defaults: device.LinkConfig{TimeoutS: 25},
	Tuned:    true,
	Text:     true,
	Relative: func(device.SensorConfig) bool { return true },
	New: func(config device.SensorConfig) (device.Protocol[device.Reading], error) {
		return func(port device.Port, out device.Sink[device.Reading]) error {
			d := decoder{port: port, out: out, lowest: units.Hertz(math.Inf(1))}
			d.channel = spectrum.Channel{Centre: config.FrequencyHz, Width: config.BandwidthHz}
			return d.run()
		}, nil
	},
}

type decoder struct {
	port    device.Port
	out     device.Sink[device.Reading]
	channel spectrum.Channel

	lowest, highest units.Hertz // of all rows so far
	reported        bool        // the sweep in progress has had its reading
	rows, mostRows  int         // in the channel, of that sweep and of any
	at, printed     time.Time   // of its latest row in the channel
}

func (d *decoder) run() error {
	// A row that has lost its start has no time, so the first needs no special care.
	reader := lines.NewReader(d.port, lines.Options{Terminators: lines.Newline, MaxBytes: maxRowBytes, Reject: d.out.Reject})
	for {
		line, err := reader.Next()
		if errors.Is(err, io.EOF) {
			d.endSweep(d.highest > 0)
		}
		if err != nil {
			return err
		}
		if problem := d.add(line); problem != "" {
			d.out.Reject(problem, line)
		}
	}
}

func (d *decoder) add(line []byte) (problem string) {
	row, problem := parseRow(line)
	if problem != "" {
		return problem
	}
	// Rows come in no fixed order, but each sweep begins with the lowest.
	if row.low <= d.lowest {
		d.endSweep(row.low == d.lowest)
		d.lowest = row.low
	}
	d.highest = max(d.highest, row.high)
	if d.reported || d.channel.Overlap(row.low, row.high, row.step) == 0 {
		return ""
	}
	before := d.channel
	for i := range row.bins {
		low, value := row.low+units.Hertz(i)*row.step, row.next()
		if d.channel.Overlap(low, low+row.step, row.step) == 0 {
			continue
		}
		level, ok := row.level(value)
		if !ok {
			d.channel = before
			return "a level is not a number"
		}
		d.channel.Add(low, row.step, row.step, level)
	}
	d.at, d.printed = d.port.Arrived(), row.printed()
	if d.printed.IsZero() && d.port.Origin() == device.Capture {
		d.out.Warn("times are left out where the date is not written as 2026-12-31")
	}
	d.rows++
	// A child shares our clock, and hackrf_sweep's stamps are fine enough to undo its buffering.
	if age := d.at.Sub(d.printed); d.port.Origin() == device.Started && d.printed.Nanosecond() != 0 && age > 0 && age < maxAge {
		d.at = d.at.Add(-age)
	}
	if d.channel.Complete() {
		d.report()
	}
	return ""
}

// endSweep reports what there is. Only a sweep seen whole can be blamed for missing the channel.
func (d *decoder) endSweep(whole bool) {
	if d.channel.Centre == 0 && d.rows > 0 && d.rows < d.mostRows {
		// The sum over a part of the range is no reading of the whole.
		d.channel.Take()
		d.out.Reject("the sweep is incomplete", fmt.Appendf(nil, "%d of %d rows", d.rows, d.mostRows))
	} else if !d.reported {
		if d.report(); !d.reported && whole && d.channel.Centre != 0 {
			d.out.Reject("the sweep does not cover the channel", fmt.Appendf(nil, "%.0f to %.0f Hz", d.lowest, d.highest))
		}
	}
	d.reported, d.rows, d.mostRows = false, 0, max(d.rows, d.mostRows)
}

func (d *decoder) report() {
	if reading, covered := d.channel.Take(); covered {
		d.reported = true
		reading.At, reading.Printed = d.at, d.printed
		d.out.Emit(reading)
	}
}
