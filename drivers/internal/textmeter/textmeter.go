// Package textmeter reads meters that print one reading a line.
package textmeter

import (
	"cmp"
	"io"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/linereader"
)

const (
	maxLineBytes = 1024
	maxPause     = 500 * time.Millisecond
	// commandPause is left after each setup command: small meters take one at a time.
	commandPause = 200 * time.Millisecond
)

// Driver is the line driver.
var Driver = device.SensorDriver{
	Name:     "line",
	Keys:     []string{"field", "id_field", "scan_end", "pattern", "terminator", "unit", "slope", "offset", "setup", "query", "interval_s"},
	Defaults: device.LinkConfig{Baud: 115200, TimeoutS: 10},
	Text:     true,
	Relative: func(config device.SensorConfig) bool { return unitNamed(config.Unit) == relative },
	GivesIDs: func(config device.SensorConfig) bool {
		f, _ := newFormat(config)
		return f.givesIDs()
	},
	New: newProtocol,
}

type meter struct {
	format      format
	terminators string
	setup       []string
	query       string
	interval    time.Duration
	scanEnd     string
	lastScan    uint64 // runs on over the openings, so that no two scans merge
}

func newProtocol(config device.SensorConfig) (device.Protocol[device.Reading], error) {
	format, err := newFormat(config)
	if err = cmp.Or(err, device.InRangeIfSet("interval_s", config.IntervalS, 0.001, 60)); err != nil {
		return nil, err
	}
	if config.IntervalS != 0 && config.Query == "" {
		return nil, device.KeyErrorf("interval_s", "is the time between queries; allowed: only with query")
	}
	if config.ScanEnd != "" && !format.givesIDs() {
		return nil, device.KeyErrorf("scan_end", "needs ids; allowed: only with id_field, or (?P<id>...) in pattern")
	}
	m := &meter{
		scanEnd:     config.ScanEnd,
		format:      format,
		terminators: cmp.Or(config.Terminator, linereader.Newline),
		setup:       config.Setup,
		query:       config.Query,
		interval:    device.Seconds(cmp.Or(config.IntervalS, 0.2)),
	}
	return m.run, nil
}

func (m *meter) run(port device.Port, out device.Sink[device.Reading]) error {
	if err := m.setUp(port); err != nil {
		return err
	}
	scan := scan{out: out, number: &m.lastScan}
	defer scan.abandon()
	reader := linereader.NewReader(port, linereader.Options{
		Terminators: m.terminators,
		MaxBytes:    maxLineBytes,
		SkipFirst:   port.Origin() == device.MidStream || port.Origin() == device.Started && len(m.setup) > 0,
		MaxPause:    maxPause,
		Reject:      scan.reject,
	})
	var nextQuery time.Time
	for {
		wait := maxPause
		if m.query != "" {
			if !time.Now().Before(nextQuery) {
				nextQuery = time.Now().Add(m.interval)
				if _, err := io.WriteString(port, m.query); err != nil {
					return err
				}
			}
			wait = min(wait, time.Until(nextQuery))
		}
		line, err := reader.NextWithin(wait)
		if err != nil {
			return err
		}
		scan.expire(port)
		line = trim(line)
		if len(line) == 0 {
			continue
		}
		if string(line) == m.scanEnd {
			scan.end()
			continue
		}
		if reading, problem := m.format.parse(line); problem == "" {
			reading.At = port.Arrived()
			scan.add(reading)
		} else {
			scan.reject(problem, line)
		}
	}
}

// setUp sends the setup commands, and drops what the meter measured before they took effect.
func (m *meter) setUp(port device.Port) error {
	if port.Origin() == device.Capture {
		return nil
	}
	for _, command := range m.setup {
		if _, err := io.WriteString(port, command); err != nil {
			return err
		}
		if err := device.Discard(port, commandPause); err != nil {
			return err
		}
	}
	return nil
}
