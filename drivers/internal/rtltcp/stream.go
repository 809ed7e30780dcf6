package rtltcp

import (
	"errors"
	"io"
	"time"

	"cgmap/drivers/device"
	"cgmap/model/units"
)

// stream reads the samples of one reading after another.
type stream struct {
	port   device.Port
	block  []byte
	blocks int // in a reading
	clock  *sampleClock
}

func (s stream) next(use func(block []byte)) (at time.Time, stale bool, err error) {
	if s.clock.hopeless() {
		// Only a new connection empties the server's queue.
		return at, false, errors.New("samples arrive too slowly, so they queue up: lower sample_rate_hz, or run rtl_tcp on this computer")
	}
	for range s.blocks {
		if _, err := io.ReadFull(s.port, s.block); err != nil {
			return at, false, err
		}
		use(s.block)
	}
	at, stale = s.clock.stamp(s.port.Arrived())
	return at, stale, nil
}

// retune drops samples by when they were taken and not by when they arrive, since those that wait in
// a queue are still of the last frequency.
func (s stream) retune(frequency units.Hertz, settling time.Duration) error {
	_, err := s.port.Write(appendCommand(nil, setFrequency, float64(frequency)))
	for settled := time.Now().Add(settling); err == nil && s.clock.end.Before(settled); {
		_, _, err = s.next(func([]byte) {})
	}
	return err
}
