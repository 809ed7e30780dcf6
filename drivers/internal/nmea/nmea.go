// Package nmea reads positions from NMEA 0183 sentences.
package nmea

import (
	"encoding/hex"
	"time"

	"cgmap/drivers/device"
)

// maxSentenceBytes is well above the standard's 82, which real receivers exceed.
const maxSentenceBytes = 512

// Driver is the nmea driver.
var Driver = device.GNSSDriver{
	Name:     "nmea",
	Defaults: device.LinkConfig{Baud: 9600, TimeoutS: 5},
	New:      func(device.GNSSConfig) (device.Protocol[device.Fix], error) { return run, nil },
}

func run(port device.Port, out device.Sink[device.Fix]) error {
	epochs := epochs{out: out}
	defer epochs.flush()
	scanner := scanner{found: epochs.add, reject: out.Reject}
	buffer := make([]byte, 4096)
	for {
		n, err := port.Read(buffer)
		scanner.scan(buffer[:n], port.Arrived())
		if err != nil {
			return err
		}
	}
}

// scanner finds sentences among other bytes. It starts again at every dollar sign and relies on the
// checksum, so it need not know the binary protocols that share the port.
type scanner struct {
	found  func(body []byte, began time.Time)
	reject func(reason string, input []byte)

	inside bool
	text   []byte // since the dollar sign
	began  time.Time
}

func (s *scanner) scan(input []byte, arrived time.Time) {
	for _, b := range input {
		switch {
		case b == '$':
			s.abandon()
			s.inside, s.text, s.began = true, s.text[:0], arrived
		case !s.inside, b == 0: // a log saved as UTF-16 has a zero beside every character
		case b < ' ' || b > '~' || len(s.text) == maxSentenceBytes:
			s.abandon()
		default:
			s.text = append(s.text, b)
			if star := len(s.text) - len("*00"); star >= 0 && s.text[star] == '*' {
				s.finish(s.text[:star], s.text[star+1:])
			}
		}
	}
}

func (s *scanner) finish(body, digits []byte) {
	var sum [1]byte
	_, err := hex.Decode(sum[:], digits)
	for _, b := range body {
		sum[0] ^= b
	}
	s.inside = false
	if err == nil && sum[0] == 0 {
		s.found(body, s.began)
	} else if s.hasAddress() {
		s.reject("wrong checksum", s.text)
	}
}

func (s *scanner) abandon() {
	if s.inside && s.hasAddress() {
		s.reject("the sentence is cut off or has no checksum", s.text)
	}
	s.inside = false
}

// hasAddress tells a damaged sentence from a dollar sign in a binary frame.
func (s *scanner) hasAddress() bool { return len(s.text) > addressBytes && s.text[addressBytes] == ',' }
