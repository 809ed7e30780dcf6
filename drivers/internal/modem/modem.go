// Package modem reads the RSRP of the cells that a Quectel or SIMCom module hears. It only ever asks,
// and takes no commands from the settings, since the modem may be the vehicle's own link.
package modem

import (
	"cmp"
	"io"
	"strings"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/linereader"
	"cgmap/model/units"
)

const (
	maxLineBytes     = 512
	defaultIntervalS = 0.5
	// replyTime is several times the 300 ms that Quectel allows itself.
	replyTime = 2 * time.Second
	// retryPause lets an answer to an earlier question pass.
	retryPause = 300 * time.Millisecond
)

// dialect is how one maker's modules are asked.
type dialect struct{ serving, neighbours string }

var dialects = []dialect{
	{serving: `AT+QENG="servingcell"`, neighbours: `AT+QENG="neighbourcell"`},
	{serving: "AT+CPSI?"},
}

// Driver is the modem driver.
var Driver = device.SensorDriver{
	Name:     "modem",
	Keys:     []string{"interval_s"},
	Defaults: device.LinkConfig{Baud: 115200, TimeoutS: 10},
	Quantity: units.RSRP,
	Text:     true,
	GivesIDs: func(device.SensorConfig) bool { return true },
	New: func(config device.SensorConfig) (device.Protocol[device.Reading], error) {
		var lastScan uint64 // runs on over the openings, so that no two scans merge
		return func(port device.Port, out device.Sink[device.Reading]) error {
			s := session{port: port, poll: poll{out: out, lastScan: &lastScan}}
			s.reader = linereader.NewReader(port, linereader.Options{Terminators: linereader.Newline, MaxBytes: maxLineBytes, Reject: s.poll.reject})
			if port.Origin() == device.Capture {
				return s.decode()
			}
			return s.run(device.Seconds(cmp.Or(config.IntervalS, defaultIntervalS)))
		}, device.InRangeIfSet("interval_s", config.IntervalS, 1e-6, 5)
	},
}

type session struct {
	port   device.Port
	reader *linereader.Reader
	poll   poll
}

// decode needs neither the commands' echoes nor their result codes, which loggers often leave out.
func (s *session) decode() error {
	for {
		line, err := s.reader.Next()
		if err != nil {
			s.poll.emit()
			return err
		}
		s.poll.take(strings.TrimSpace(string(line)), time.Time{})
	}
}

// run tries the dialects in turn for as long as it gets no report, as from a module that is starting.
func (s *session) run(interval time.Duration) error {
	for tried := 0; ; {
		d, began := dialects[tried%len(dialects)], time.Now()
		result, err := s.ask(d.serving)
		if err == nil && d.neighbours != "" && len(s.poll.cells) > 0 {
			_, err = s.ask(d.neighbours)
		}
		next := began.Add(interval)
		if !s.poll.begun {
			tried, next = tried+1, time.Now().Add(retryPause)
			if result != "" && tried >= len(dialects) {
				s.poll.reject("no cell in the answer to "+d.serving, []byte(result))
			}
		}
		s.poll.emit()
		if err == nil {
			err = s.idle(next)
		}
		if err != nil {
			return err
		}
	}
}

// ask returns the command's result code, which is empty if none came in time.
func (s *session) ask(command string) (result string, err error) {
	if _, err := io.WriteString(s.port, command+"\r"); err != nil {
		return "", err
	}
	for deadline := time.Now().Add(replyTime); ; {
		raw, err := s.reader.NextWithin(time.Until(deadline))
		if raw == nil {
			return "", err
		}
		line := strings.TrimSpace(string(raw))
		s.poll.take(line, s.port.Arrived())
		if line == "OK" || isError(line) {
			return line, nil
		}
	}
}

// idle drops whole lines, such as a late answer, which the next poll would take for its own.
func (s *session) idle(until time.Time) error {
	for {
		if line, err := s.reader.NextWithin(time.Until(until)); line == nil {
			return err
		}
	}
}

func isError(line string) bool { return line == "ERROR" || strings.HasPrefix(line, "+CME ERROR") }
