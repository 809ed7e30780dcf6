package drivers

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/frozen"
	"cgmap/drivers/internal/link"
	"cgmap/drivers/internal/mavlink"
)

// Summary is what a capture held.
type Summary struct {
	Instrument        string
	Records, Rejected uint64
	FirstRejection    string // its cause and the input
	Warnings          []string
}

// IsText reports whether a driver's captures are text, which an editor may have encoded otherwise.
func IsText(driver string) bool {
	return slices.ContainsFunc(sensorDrivers, func(d device.SensorDriver) bool { return d.Name == driver && d.Text }) ||
		slices.ContainsFunc(gnssDrivers, func(d device.GNSSDriver) bool { return d.Name == driver && d.Text })
}

// IsTlog reports whether a file that starts so is a MAVLink ground station's log.
func IsTlog(head []byte) bool { return mavlink.IsTlog(head) }

// DecodeSensor emits the readings in a recording of a sensor's output, corrected as live ones are.
// They have no At. Without a frequency, a sweep's reading is of its whole range.
func DecodeSensor(config SensorConfig, capture io.Reader, emit func(device.Reading)) (Summary, error) {
	_, protocol, err := sensorProtocol(config)
	if err != nil {
		return Summary{}, err
	}
	config.LatencyS = 0
	return decode(protocol, capture, correction(config), &frozen.Watch{Floor: config.NoiseFloorDBm}, emit)
}

// DecodeGNSS emits the epochs in a recording of a receiver's output. They have no At.
func DecodeGNSS(config GNSSConfig, capture io.Reader, emit func(device.Fix)) (Summary, error) {
	_, protocol, err := gnssProtocol(config)
	if err != nil {
		return Summary{}, err
	}
	calendar := calendar{earliest: earliestCapture}
	return decode(protocol, capture, calendar.correct, unscreened{}, emit)
}

func decode[T record](protocol device.Protocol[T], capture io.Reader, correct func(T) T, screen screen[T], emit func(T)) (Summary, error) {
	sink := captureSink[T]{screen: screen, correct: correct, emit: emit}
	err := contained(func() error { return protocol(link.Capture{Reader: capture}, &sink) })
	screen.End(emit)
	if !errors.Is(err, io.EOF) {
		return sink.Summary, err
	}
	return sink.Summary, nil
}

type captureSink[T record] struct {
	Summary
	screen[T]
	correct func(T) T
	emit    func(T)
}

func (s *captureSink[T]) Emit(record T) {
	s.Records++
	if verdict := s.Pass(s.correct(record), time.Time{}, s.emit); verdict != nil {
		s.Warn(verdict.Error())
	}
}

func (s *captureSink[T]) Reject(reason string, input []byte) {
	s.Rejected++
	if s.Rejected == 1 {
		s.FirstRejection = fmt.Sprintf("%s: %s", reason, excerpt(input))
	}
}

func (s *captureSink[T]) Identify(instrument string) { s.Instrument = instrument }

func (s *captureSink[T]) Warn(advice string) { s.Warnings, _ = addWarning(s.Warnings, advice) }
