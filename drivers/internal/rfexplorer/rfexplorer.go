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
	// narrowestSpan is one that every module can sweep.
	narrowestSpan units.Hertz = 2e6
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
	Tuned:    true,
	New: func(config device.SensorConfig) (device.Protocol[device.Reading], error) {
		return func(port device.Port, out device.Sink[device.Reading]) error {
			s := session{port: port, out: out, channel: spectrum.Channel{Centre: config.FrequencyHz, Width: config.BandwidthHz}}
			return s.run()
		}, nil
	},
}

type session struct {
	port    device.Port
	out     device.Sink[device.Reading]
	channel spectrum.Channel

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

// span is the range to sweep: the channel and a margin, within what the module can do.
func (s *session) span() (start, stop units.Hertz) {
	span := min(max(1.25*s.channel.Width, narrowestSpan), s.setup.widestSpan)
	start = max(min(s.channel.Centre-span/2, s.setup.highest-span), s.setup.lowest)
	return start, start + span
}

// tuned reports whether sweeps are of the range that was asked for, as levels depend on it.
func (s *session) tuned() bool {
	if s.setup.points == 0 || s.port.Origin() == device.Capture || s.requests > maxRequests {
		return s.setup.points > 0
	}
	start, stop := s.span()
	slack := float64(stop-start) / 20
	return s.requests > 0 && math.Abs(float64(s.setup.start-start)) < slack && math.Abs(float64(s.setup.stop()-stop)) < slack
}

// tune sends the next command that is needed, once the instrument will heed it.
func (s *session) tune() error {
	if s.port.Origin() == device.Capture || s.tuned() {
		return nil
	}
	if s.setup.points == 0 || s.requests > 0 {
		if time.Since(s.lastSent) < 2*commandPause {
			return nil
		}
		if s.setup.points == 0 {
			return s.send(requestConfiguration)
		}
	}
	half := s.channel.Width / 2
	if s.channel.Centre-half < s.setup.lowest || s.channel.Centre+half > s.setup.highest || s.channel.Width > s.setup.widestSpan {
		return fmt.Errorf("the channel does not fit the active module, which sweeps up to %g MHz between %g and %g MHz",
			s.setup.widestSpan/1e6, s.setup.lowest/1e6, s.setup.highest/1e6)
	}
	if s.requests++; s.requests == 1 {
		// Holding peaks would smear a moving survey.
		if err := cmp.Or(s.send(calculatorNormal), device.Discard(s.port, commandPause)); err != nil {
			return err
		}
	}
	start, stop := s.span()
	return s.send(fmt.Sprintf("C2-F:%07.0f,%07.0f,-010,-120", start/1e3, stop/1e3))
}

func (s *session) takeLine(line []byte) {
	name, values, _ := bytes.Cut(line, []byte(":"))
	switch string(name) {
	case "#C2-F", "#C2-f":
		var problem string
		if s.setup, problem = parseConfiguration(values); problem != "" {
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
	offset, step := s.setup.offset+s.stageOffset(), s.setup.step
	clipped := false
	s.levels = s.levels[:0]
	for i, value := range sweep {
		low := s.setup.start + (units.Hertz(i)-0.5)*step
		s.levels = append(s.levels, (units.DBm(value) / -2).Add(offset))
		s.channel.Add(low, step, s.setup.resolution, s.levels[i])
		clipped = clipped || value == 0 && s.channel.Overlap(low, low+step, step) > 0
	}
	frozen.Show(s.out, s.setup.start, s.levels)
	reading, covered := s.channel.Take()
	if !covered {
		s.out.Reject("the sweep does not cover the channel", fmt.Appendf(nil, "%.0f to %.0f Hz", s.setup.start, s.setup.stop()))
		return
	}
	if reading.At = s.port.Arrived(); clipped {
		reading.State = device.Clipped
	}
	s.out.Emit(reading)
}
