// Package scpi reads power sensors and meters that speak SCPI.
package scpi

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/linereader"
	"cgmap/model/units"
)

const (
	defaultTimeoutS = 10
	maxReplyBytes   = 4096
	// replyWait is the patience for a setup query, which an instrument may not know.
	replyWait = 2 * time.Second
	// notANumber and beyond are SCPI's codes for no result and for infinity.
	notANumber = 9e37
	// fixedAverages replaces an automatic filter, which takes up to 40 s over a weak signal.
	fixedAverages = "SENS:AVER:COUN 4"

	dBm   = "dbm"
	watts = "w"
)

// Driver is the scpi driver.
var Driver = device.SensorDriver{
	Name:     "scpi",
	Keys:     []string{"unit", "setup", "query", "interval_s"},
	Defaults: device.LinkConfig{Baud: 9600, TimeoutS: defaultTimeoutS},
	Text:     true,
	New: func(config device.SensorConfig) (device.Protocol[device.Reading], error) {
		config.Unit = strings.ToLower(config.Unit)
		if config.Unit != "" && config.Unit != dBm && config.Unit != watts {
			return nil, device.KeyErrorf("unit", "is %q; allowed: dbm, w", config.Unit)
		}
		return func(port device.Port, out device.Sink[device.Reading]) error {
			replies := linereader.NewReader(port, linereader.Options{Terminators: linereader.Newline, MaxBytes: maxReplyBytes, Reject: out.Reject})
			return (&session{SensorConfig: config, port: port, out: out, replies: replies}).run()
		}, device.InRangeIfSet("interval_s", config.IntervalS, 0.001, 60)
	},
}

type session struct {
	device.SensorConfig
	port         device.Port
	out          device.Sink[device.Reading]
	replies      *linereader.Reader
	noErrorQueue bool
}

func (s *session) run() error {
	if s.port.Origin() == device.Capture {
		return s.decode()
	}
	if err := s.setUp(); err != nil {
		return err
	}
	query := cmp.Or(s.Query, "READ?")
	for {
		asked := time.Now()
		reply, err := s.ask(query, device.Seconds(cmp.Or(s.TimeoutS, defaultTimeoutS)/2))
		if err != nil {
			return err
		}
		if reply == nil {
			// Asking again could pair a late answer with the wrong time, so the link starts afresh.
			complaint, err := s.complaint()
			return cmp.Or(err, fmt.Errorf("no answer to %q: %s", query, cmp.Or(complaint, "nothing received")))
		}
		s.take(reply, device.Midway(asked, s.port, s.out))
		if err := s.idle(time.Until(asked.Add(device.Seconds(s.IntervalS)))); err != nil {
			return err
		}
	}
}

// idle waits, and drops answers that nothing asked for: they would put all later ones a query behind.
func (s *session) idle(wait time.Duration) error {
	for end := time.Now().Add(wait); ; {
		line, err := s.replies.NextWithin(time.Until(end))
		if line == nil || err != nil {
			return err
		}
		s.out.Reject("an answer that was not asked for", line)
	}
}

func (s *session) decode() error {
	for {
		reply, err := s.replies.Next()
		if err != nil {
			return err
		}
		if unit := unitIn(reply); unit != "" {
			s.Unit = unit
		} else {
			s.take(reply, time.Time{})
		}
	}
}

func (s *session) setUp() error {
	if err := s.send("*CLS"); err != nil {
		return err
	}
	identity, err := s.ask("*IDN?", replyWait)
	if err != nil {
		return err
	}
	s.out.Identify(string(identity))

	automatic, err := s.averagesAutomatically()
	if err != nil {
		return err
	}
	commands := []string{"INIT:CONT OFF", "FORMAT ASCII"}
	if automatic {
		commands = append(commands, "SENS:AVER:COUN:AUTO OFF", fixedAverages)
	}
	if s.FrequencyHz != 0 {
		commands = append(commands, fmt.Sprintf("SENS:FREQ %.0f", s.FrequencyHz))
	}
	setUnit := "UNIT:POW " + strings.ToUpper(cmp.Or(s.Unit, dBm))
	unitRefused := false
	for _, command := range append(append(commands, setUnit), s.Setup...) {
		if err := s.send(command); err != nil {
			return err
		}
		complaint, err := s.complaint()
		if err != nil {
			return err
		}
		if complaint != "" {
			unitRefused = unitRefused || command == setUnit
			s.out.Warn(fmt.Sprintf("the instrument answered %q with %s", command, complaint))
		}
	}
	reply, err := s.ask("UNIT:POW?", replyWait)
	s.Unit = cmp.Or(unitIn(reply), s.Unit)
	if err == nil && s.Unit == "" && unitRefused {
		return errors.New("the instrument neither takes nor tells its unit: set unit to dbm or w")
	}
	return err
}

// averagesAutomatically follows its query with one of the error queue, which answers at once for an
// instrument that does not know the first.
func (s *session) averagesAutomatically() (bool, error) {
	if err := s.send("SENS:AVER:COUN:AUTO?"); err != nil {
		return false, err
	}
	reply, err := s.ask("SYST:ERR?", replyWait)
	answer := strings.ToUpper(string(bytes.Trim(reply, " +")))
	s.noErrorQueue = reply == nil
	if err != nil || reply == nil || strings.ContainsAny(answer, `" `) {
		return false, err
	}
	reply, err = s.replies.NextWithin(replyWait)
	s.noErrorQueue = reply == nil
	return answer == "1" || answer == "ON", err
}

func (s *session) send(command string) error {
	_, err := io.WriteString(s.port, strings.TrimSpace(command)+"\n")
	return err
}

// ask returns nil if there is no reply in time, as is usual for a query that fails.
func (s *session) ask(query string, wait time.Duration) ([]byte, error) {
	if err := s.send(query); err != nil {
		return nil, err
	}
	return s.replies.NextWithin(wait)
}

// complaint is the oldest entry in the error queue, quoted, or empty.
func (s *session) complaint() (string, error) {
	if s.noErrorQueue {
		return "", nil
	}
	reply, err := s.ask("SYST:ERR?", replyWait)
	s.noErrorQueue = reply == nil
	code, _, _ := bytes.Cut(reply, []byte(","))
	if len(bytes.Trim(code, " +0")) == 0 {
		return "", err
	}
	return fmt.Sprintf("%.80q", reply), err
}

func unitIn(reply []byte) string {
	if unit := strings.ToLower(strings.Trim(string(reply), ` "`)); unit == dBm || unit == watts {
		return unit
	}
	return ""
}

// take emits the first field of "average,peak". All must be numbers, or `0,"No error"` would be 0 dBm.
func (s *session) take(reply []byte, at time.Time) {
	var first device.Optional[float64]
	for field := range bytes.SplitSeq(reply, []byte(",")) {
		value, err := strconv.ParseFloat(string(bytes.TrimSpace(field)), 64)
		if err != nil {
			s.out.Reject("not a number", reply)
			return
		}
		first = first.Or(device.Some(value))
	}
	reading := device.Reading{At: at, Power: units.DBm(first.Value), State: device.Good}
	if s.Unit == watts {
		reading.Power = units.MilliWatt(1e3 * first.Value).DBm()
	}
	// Near its noise a sensor also reports watts of zero or less.
	if !(math.Abs(first.Value) < notANumber) || s.Unit == watts && first.Value <= 0 {
		reading.Power, reading.State = 0, device.Invalid
	}
	s.out.Emit(reading)
}
