// Package rfexplorer reads RF Explorer spectrum analysers.
package rfexplorer

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/frozen"
	"cgmap/drivers/internal/spectrum"
	"cgmap/model/units"
)

const (
	// commandPause is how long the instrument may ignore commands after one.
	commandPause = 500 * time.Millisecond
	// maxRequests is how often the range is asked for before a different one is put up with.
	maxRequests = 4

	requestConfiguration = "C0"
	calculatorNormal     = "C+\x00"
)

// Driver is the rfexplorer driver.
var Driver = device.SensorDriver{
	Name:     "rfexplorer",
	Defaults: device.LinkConfig{Baud: 500000, TimeoutS: 10},
	Keys:     []string{"channels"},
	GivesIDs: spectrum.HasChannels,
	Tuned:    true,
	New: func(config device.SensorConfig) (device.Protocol[device.Reading], error) {
		return func(port device.Port, out device.Sink[device.Reading]) error {
			s := session{port: port, out: out, bands: spectrum.Channels(config)}
			return s.run()
		}, nil
	},
}

type session struct {
	port    device.Port
	out     device.Sink[device.Reading]
	bands   []spectrum.Band
	spans   []span // visited in turn; none until the module is known
	current int    // of the spans
	swept   bool   // it has been, on this visit

	setup        configuration // zero until the instrument has sent it
	models       [2]int        // of the main and the expansion module
	uncalibrated [2]bool       // the module has said that it holds no calibration
	inputStage   int
	levels       []units.DBm // of the latest sweep
	requests     int
	lastSent     time.Time
}

func (s *session) run() error {
	if err := s.send(requestConfiguration); err != nil {
		return err
	}
	frames := newFramer(s.port, s.out.Reject)
	for {
		line, sweep, err := frames.next(s.setup.points)
		switch {
		case err != nil:
		case line != nil:
			s.takeLine(line)
		case s.tuned():
			s.takeSweep(sweep)
		}
		if err = cmp.Or(err, s.tune()); err != nil {
			return err
		}
	}
}

func (s *session) send(body string) error {
	s.lastSent = time.Now()
	_, err := s.port.Write(append([]byte{'#', byte(2 + len(body))}, body...))
	return err
}

// tuned reports whether sweeps are of the range that was asked for, as levels depend on it.
func (s *session) tuned() bool {
	if s.setup.points == 0 || s.port.Origin() == device.Capture || s.requests > maxRequests {
		return s.setup.points > 0
	}
	if s.requests == 0 {
		return false
	}
	start, stop := s.spans[s.current].start, s.spans[s.current].stop
	slack := float64(stop-start) / 20
	return math.Abs(float64(s.setup.start-start)) < slack && math.Abs(float64(s.setup.stop()-stop)) < slack
}

// tune sends the next command that is needed, once the instrument will heed it.
func (s *session) tune() error {
	switch waited := time.Since(s.lastSent); {
	case s.port.Origin() == device.Capture:
		return nil
	case s.tuned() && len(s.spans) > 1 && s.swept && waited >= commandPause:
		s.current, s.requests, s.swept = (s.current+1)%len(s.spans), 0, false
	case s.tuned(), (s.setup.points == 0 || s.requests > 0) && waited < 2*commandPause:
		return nil
	case s.setup.points == 0:
		return s.send(requestConfiguration)
	}
	first := s.spans == nil
	spans, err := planSpans(s.bands, s.setup) // anew, since the other module may have been chosen
	if err != nil {
		return err
	}
	s.spans, s.current = spans, s.current%len(spans)
	if first {
		// Holding peaks would smear a moving survey.
		if err := cmp.Or(s.send(calculatorNormal), device.Discard(s.port, commandPause)); err != nil {
			return err
		}
	}
	s.requests++
	return s.send(fmt.Sprintf("C2-F:%07.0f,%07.0f,-010,-120", spans[s.current].start/1e3, spans[s.current].stop/1e3))
}

func (s *session) takeLine(line []byte) {
	name, values, _ := bytes.Cut(line, []byte(":"))
	switch string(name) {
	case "#C2-F", "#C2-f":
		var problem string
		s.setup, problem = parseConfiguration(values)
		if problem != "" {
			s.out.Reject(problem, line)
		}
	case "#C2-M":
		if numbers := parseNumbers(values); len(numbers) >= 2 {
			s.models = [2]int{int(numbers[0]), int(numbers[1])}
			s.out.Identify("RF Explorer " + string(values))
		}
	case "#CAL":
		s.uncalibrated = [2]bool{bytes.HasPrefix(values, []byte("0")), len(values) > 1 && values[1] == '0'}
	case "#a0", "#a1", "#a2", "#a3", "#a4":
		s.inputStage = int(line[2] - '0')
	}
}

// stageOffset undoes the attenuator or amplifier, unless the module has done so itself.
func (s *session) stageOffset() units.DB {
	const modelIoT, modelProAudio, model2400Plus = 5, 11, 12
	switch model := s.models[s.setup.module]; {
	case s.inputStage == 0 || model == modelIoT || model == modelProAudio || model == model2400Plus:
	case s.uncalibrated[s.setup.module]:
		s.out.Warn("the RF Explorer's module holds no calibration, so its input stage is not allowed for, as in its maker's software: set the input to direct")
	case s.inputStage == 1:
		return 30
	case s.inputStage == 2:
		return -25
	case s.inputStage == 3:
		return 60
	default:
		s.out.Warn("the RF Explorer's input stage is one whose gain is not known: allow for it in calibration_offset_db")
	}
	return 0
}

func (s *session) takeSweep(sweep []byte) {
	if s.setup.holdsPeaks {
		s.out.Warn("the RF Explorer's calculator is not in normal mode, which smears a moving survey: change it in its menu")
	}
	offset := s.setup.offset + s.stageOffset()
	s.levels, s.swept = s.levels[:0], true
	for _, value := range sweep {
		s.levels = append(s.levels, (units.DBm(value) / -2).Add(offset))
	}
	frozen.Show(s.out, s.setup.start, s.levels)
	bands := s.bands
	if s.spans != nil {
		bands = s.spans[s.current].bands
	}
	var missed []spectrum.Band
	for _, band := range bands {
		if reading, covered := s.measure(band, sweep); covered {
			s.out.Emit(reading)
		} else {
			missed = append(missed, band)
		}
	}
	// In a capture, a sweep may be of any of the spans.
	if s.spans != nil || len(missed) == len(bands) {
		for _, band := range missed {
			band.ReportMissed(s.out, s.setup.start, s.setup.stop())
		}
	}
}

func (s *session) measure(band spectrum.Band, sweep []byte) (reading device.Reading, covered bool) {
	channel, step := spectrum.Channel{Band: band}, s.setup.step
	clipped := false
	for i, value := range sweep {
		low := s.setup.start + (units.Hertz(i)-0.5)*step
		channel.Add(low, step, s.setup.resolution, s.levels[i])
		clipped = clipped || value == 0 && channel.Overlap(low, low+step, step) > 0
	}
	if warning := channel.Unresolved(); warning != "" {
		s.out.Warn(warning)
	}
	reading, covered = channel.Take()
	reading.At = s.port.Arrived()
	if clipped && reading.State == device.Good {
		reading.State = device.Clipped
	}
	return reading, covered
}
