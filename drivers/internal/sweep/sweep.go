// Package sweep reads the CSV rows of rtl_power, hackrf_sweep and soapy_power.
package sweep

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/frozen"
	"cgmap/drivers/internal/linereader"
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
	Keys:     []string{"channels"},
	GivesIDs: spectrum.HasChannels,
	Tuned:    true,
	Text:     true,
	Relative: func(device.SensorConfig) bool { return true },
	New: func(config device.SensorConfig) (device.Protocol[device.Reading], error) {
		return func(port device.Port, out device.Sink[device.Reading]) error {
			d := decoder{port: port, out: out, lowest: units.Hertz(math.Inf(1))}
			for _, band := range spectrum.Channels(config) {
				d.channels = append(d.channels, &channel{Channel: spectrum.Channel{Band: band}})
			}
			return d.run()
		}, nil
	},
}

type decoder struct {
	port     device.Port
	out      device.Sink[device.Reading]
	channels []*channel

	lowest, highest units.Hertz // of all rows so far
	levels          []units.DBm // of the latest row
}

// channel is one channel's part of the sweep in progress.
type channel struct {
	spectrum.Channel
	reported       bool      // it has had its reading
	erased         bool      // it has lost the bin that holds the signal
	rows, mostRows int       // in the channel, of this sweep and of any
	at, printed    time.Time // of its latest row
}

func (d *decoder) run() error {
	// A row that has lost its start has no time, so the first needs no special care.
	reader := linereader.NewReader(d.port, linereader.Options{Terminators: linereader.Newline, MaxBytes: maxRowBytes, Reject: d.out.Reject})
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
		if !ok && i < row.bins && slices.ContainsFunc(d.channels, func(c *channel) bool { return c.Overlap(low, low+row.step, row.step) > 0 }) {
			return "a level is not a number"
		}
		d.levels = append(d.levels, level)
	}
	frozen.Show(d.out, row.low, d.levels[:row.bins])
	for _, c := range d.channels {
		if !c.reported && c.Overlap(row.low, row.high, row.step) > 0 {
			d.addTo(c, row)
		}
	}
	return ""
}

func (d *decoder) addTo(c *channel, row row) {
	for i, level := range d.levels[:row.bins] {
		c.Add(row.low+units.Hertz(i)*row.step, row.step, row.step, level)
	}
	d.checkMiddle(c, row)
	c.at, c.printed = d.port.Arrived(), row.printed()
	if c.printed.IsZero() && d.port.Origin() == device.Capture {
		d.out.Warn("times are left out where the date is not written as 2026-12-31")
	}
	c.rows++
	// A child shares our clock, and hackrf_sweep's stamps are fine enough to undo its buffering.
	if age := c.at.Sub(c.printed); d.port.Origin() == device.Started && c.printed.Nanosecond() != 0 && age > 0 && age < maxAge {
		c.at = c.at.Add(-age)
	}
	if c.Complete() {
		d.report(c)
	}
}

// checkMiddle looks for a channel that is centred on the bin which rtl_power erases.
func (d *decoder) checkMiddle(c *channel, r row) {
	if c.Centre == 0 || math.Abs(float64(c.Centre-(r.low+r.high)/2)) >= float64(r.step) || !r.erasesMiddle(d.levels) {
		return
	}
	outcome := "a carrier there reads far too low, though a wide signal does not"
	if c.Width <= narrowBins*r.step {
		c.erased, outcome = true, "the readings are invalid"
	}
	d.out.Warn(fmt.Sprintf("rtl_power erases the bin in the middle of its range, which is the centre of %s, so %s: move the range by about %.0f kHz",
		c.Band, outcome, (r.high-r.low)/4e3))
}

// endSweep reports what there is. Only a sweep seen whole can be blamed for missing the channel.
func (d *decoder) endSweep(whole bool) {
	for _, c := range d.channels {
		d.endChannel(c, whole)
	}
}

func (d *decoder) endChannel(c *channel, whole bool) {
	if c.Centre == 0 && c.rows > 0 && c.rows < c.mostRows {
		// The sum over a part of the range is no reading of the whole.
		c.Take()
		d.out.Reject("the sweep is incomplete", fmt.Appendf(nil, "%d of %d rows", c.rows, c.mostRows))
	} else if !c.reported {
		d.report(c)
		if !c.reported && whole && c.Centre != 0 {
			c.ReportMissed(d.out, d.lowest, d.highest)
		}
	}
	c.reported, c.erased, c.rows, c.mostRows = false, false, 0, max(c.rows, c.mostRows)
}

func (d *decoder) report(c *channel) {
	if warning := c.Unresolved(); warning != "" {
		d.out.Warn(warning)
	}
	if reading, covered := c.Take(); covered {
		c.reported = true
		reading.At, reading.Printed = c.at, c.printed
		if c.erased {
			reading.State = device.Invalid
		}
		d.out.Emit(reading)
	}
}
