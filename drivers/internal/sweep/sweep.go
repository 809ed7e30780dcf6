// Package sweep reads the CSV rows of rtl_power, hackrf_sweep and soapy_power.
package sweep

import (
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/frozen"
	"cgmap/drivers/internal/lines"
	"cgmap/drivers/internal/spectrum"
	"cgmap/model/units"
)

const (
	maxRowBytes = 4 << 20
	// maxAge is the longest that a row is believed to have waited in its program's output buffer.
	maxAge = 10 * time.Second
	// A channel of up to narrowBins cannot spare one.
	narrowBins = 4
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
	erased          bool        // it has lost the bin that holds the signal
	levels          []units.DBm // of the latest row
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
	d.levels = d.levels[:0]
	for i := range row.values {
		low := row.low + units.Hertz(i)*row.step
		level, ok := row.level(row.next())
		if !ok && i < row.bins && d.channel.Overlap(low, low+row.step, row.step) > 0 {
			return "a level is not a number"
		}
		d.levels = append(d.levels, level)
	}
	frozen.Show(d.out, row.low, d.levels[:row.bins])
	if d.reported || d.channel.Overlap(row.low, row.high, row.step) == 0 {
		return ""
	}
	for i, level := range d.levels[:row.bins] {
		d.channel.Add(row.low+units.Hertz(i)*row.step, row.step, row.step, level)
	}
	d.checkMiddle(row)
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

// checkMiddle looks for a channel that is centred on the bin which rtl_power erases.
func (d *decoder) checkMiddle(r row) {
	if d.channel.Centre == 0 || math.Abs(float64(d.channel.Centre-(r.low+r.high)/2)) >= float64(r.step) || !r.erasesMiddle(d.levels) {
		return
	}
	outcome := "a carrier there reads far too low, though a wide signal does not"
	if d.channel.Width <= narrowBins*r.step {
		d.erased, outcome = true, "the readings are invalid"
	}
	d.out.Warn(fmt.Sprintf("rtl_power erases the bin in the middle of its range, which is the channel's centre, so %s: move the range by about %.0f kHz",
		outcome, (r.high-r.low)/4e3))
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
	d.reported, d.erased, d.rows, d.mostRows = false, false, 0, max(d.rows, d.mostRows)
}

func (d *decoder) report() {
	if reading, covered := d.channel.Take(); covered {
		d.reported = true
		reading.At, reading.Printed = d.at, d.printed
		if d.erased {
			reading.State = device.Invalid
		}
		d.out.Emit(reading)
	}
}
