package tinysa

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"

	"cgmap/drivers/device"
	"cgmap/model/units"
)

const (
	prompt        = "ch> "
	maxReplyBytes = 1024
	maxPoints     = 1 << 20
	stepsPerDB    = 32
	// wakePause lets a banner and the prompts of an earlier conversation pass.
	wakePause = 100 * time.Millisecond
)

var zeroReply = regexp.MustCompile(`zero \{level\}\s+(-?\d{1,3})dBm`)

// shell is the instrument's console: it echoes a command, answers, and prompts.
type shell struct {
	port device.Port
	in   *bufio.Reader
	text []byte // the end of what until has passed over
}

// sweep is the result of scanraw.
type sweep struct {
	levels []units.DBm // before the zero offset; none if it was damaged
}

func newShell(port device.Port) *shell { return &shell{port: port, in: bufio.NewReader(port)} }

// wake ends whatever is on the command line, and waits for an instrument that is still busy.
func (s *shell) wake() error {
	if _, err := io.WriteString(s.port, "\r"); err != nil {
		return err
	}
	if _, err := s.until(prompt); err != nil {
		return err
	}
	return device.Discard(s.port, wakePause)
}

// send waits for the echo, since whatever comes before it belongs to an earlier command.
func (s *shell) send(command string) error {
	if _, err := io.WriteString(s.port, command+"\r"); err != nil {
		return err
	}
	_, err := s.until(command + "\r\n")
	return err
}

func (s *shell) ask(command string) (string, error) {
	if err := s.send(command); err != nil {
		return "", err
	}
	reply, err := s.until(prompt)
	return strings.TrimSpace(string(reply)), err
}

func (s *shell) scan(command string) (sweep, error) {
	if err := s.send(command); err != nil {
		return sweep{}, err
	}
	if first, err := s.in.ReadByte(); err != nil || first == '{' {
		// The prompt is not waited for, because an interrupted sweep has none.
		return s.readSweep()
	}
	_ = s.in.UnreadByte() // cannot fail after a read
	reply, err := s.until(prompt)
	if err != nil {
		return sweep{}, err
	}
	return sweep{}, fmt.Errorf("the tinySA answered %q with %.60q", command, bytes.TrimSpace(reply))
}

// readSweep goes by position, since a value's bytes can be anything. It starts after the brace.
func (s *shell) readSweep() (sweep, error) {
	var result sweep
	for len(result.levels) < maxPoints {
		marker, err := s.in.ReadByte()
		if err != nil || marker != 'x' && marker != '}' {
			return sweep{}, err
		}
		if marker == '}' {
			return result, nil
		}
		var value [2]byte
		if _, err := io.ReadFull(s.in, value[:]); err != nil {
			return sweep{}, err
		}
		result.levels = append(result.levels, units.DBm(int(value[0])|int(value[1])<<8)/stepsPerDB)
	}
	return sweep{}, nil
}

// until returns the text before end, or the last of it if there is much.
func (s *shell) until(end string) ([]byte, error) {
	for s.text = s.text[:0]; ; {
		b, err := s.in.ReadByte()
		if err != nil {
			return nil, err
		}
		if len(s.text) == 2*maxReplyBytes {
			s.text = append(s.text[:0], s.text[maxReplyBytes:]...)
		}
		s.text = append(s.text, b)
		if text, found := bytes.CutSuffix(s.text, []byte(end)); found {
			return text, nil
		}
	}
}

func parseZero(reply string) (zero units.DB, told bool) {
	match := zeroReply.FindStringSubmatch(reply)
	if match == nil {
		return 0, false
	}
	level, _ := strconv.Atoi(match[1]) // the pattern admits only digits
	return units.DB(level), true
}
