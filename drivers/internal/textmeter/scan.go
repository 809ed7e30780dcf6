package textmeter

import (
	"time"

	"cgmap/drivers/device"
)

const (
	maxScanReadings = 4096
	maxScanTime     = 2 * time.Second
)

// scan holds the readings that follow one scan's end until the next. A listing that may lack a line
// is no scan, since whoever was on that line would pass for unheard. Its readings still count.
type scan struct {
	out    device.Sink[device.Reading]
	number *uint64
	whole  bool // nothing has been lost since a scan ended
	held   []device.Reading
}

func (s *scan) add(r device.Reading) {
	if r.State == device.Invalid || len(s.held) == maxScanReadings {
		s.abandon()
	}
	if s.whole {
		s.held = append(s.held, r)
	} else {
		s.out.Emit(r)
	}
}

func (s *scan) reject(reason string, input []byte) {
	s.abandon()
	s.out.Reject(reason, input)
}

// expire gives up on a listing that takes too long to be of one place.
func (s *scan) expire(port device.Port) {
	if len(s.held) > 0 && port.Origin() != device.Capture && time.Since(s.held[0].At) > maxScanTime {
		s.abandon()
	}
}

func (s *scan) end() {
	if len(s.held) > 0 {
		*s.number++
	}
	s.release(*s.number)
	s.whole = true
}

func (s *scan) abandon() {
	s.release(0)
	s.whole = false
}

func (s *scan) release(number uint64) {
	for _, r := range s.held {
		r.Scan = number
		s.out.Emit(r)
	}
	s.held = s.held[:0]
}
