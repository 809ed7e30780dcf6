package rfexplorer

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"strconv"

	"cgmap/model/units"
)

const (
	maxLineBytes = 256
	maxPoints    = 65535
)

var (
	endOfFrame = []byte("\r\n")
	cancelled  = []byte("\xFF\xFE\xFF\xFE\x00")
)

// framer finds text lines and binary sweeps in the stream.
type framer struct {
	in     *bufio.Reader
	reject func(reason string, input []byte)
	line   []byte
}

func newFramer(r io.Reader, reject func(string, []byte)) *framer {
	return &framer{in: bufio.NewReaderSize(r, 2*maxPoints+64), reject: reject}
}

// next returns a line or a sweep, valid until the next call. Points is the length of a sweep, or
// zero if that is not known yet; sweeps are then returned empty.
func (f *framer) next(points int) (line, sweep []byte, err error) {
	for {
		marker, err := f.in.ReadByte()
		switch marker {
		case '#':
			line, err = f.readLine()
		case '$':
			sweep, err = f.readSweep(points)
		}
		if line != nil || sweep != nil || err != nil {
			return line, sweep, err
		}
	}
}

func (f *framer) readLine() ([]byte, error) {
	for f.line = append(f.line[:0], '#'); len(f.line) < maxLineBytes; {
		b, err := f.in.ReadByte()
		switch {
		case err != nil:
			return nil, err
		case b == '\r':
			return f.line, nil
		case b < ' ' || b > '~' || b == '#' || b == '$':
			return nil, f.in.UnreadByte()
		}
		f.line = append(f.line, b)
	}
	return nil, nil
}

// readSweep consumes nothing unless it finds a whole sweep, since the dollar sign may be a level in
// one that was joined halfway.
func (f *framer) readSweep(points int) ([]byte, error) {
	head, err := f.in.Peek(3)
	if err != nil {
		return nil, err
	}
	headBytes, count := 2, points
	switch head[0] {
	case 'S':
		count = int(head[1])
	case 'z':
		headBytes, count = 3, int(head[1])<<8|int(head[2])
	case 's': // its count is in sixteens, but clients disagree on whether from 0 or 1
	default:
		return nil, nil
	}
	if points == 0 {
		return []byte{}, nil
	}
	if count != points {
		f.reject("the sweep's length is not the configured one", head)
		return nil, nil
	}
	length := headBytes + points + len(endOfFrame)
	frame, err := f.in.Peek(length)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(frame) < length || !bytes.HasSuffix(frame, endOfFrame) {
		f.reject("the sweep is cut off", frame)
		return nil, nil
	}
	if at := bytes.Index(frame, cancelled); at >= 0 {
		f.reject("the sweep was cancelled", frame)
		_, err = f.in.Discard(at + len(cancelled))
		return nil, err
	}
	_, err = f.in.Discard(len(frame))
	return frame[headBytes : headBytes+points], err
}

// configuration is what the instrument says about its sweeps.
type configuration struct {
	start, step, resolution     units.Hertz
	lowest, highest, widestSpan units.Hertz
	points                      int
	module                      int // 0 main, 1 expansion
	offset                      units.DB
	holdsPeaks                  bool
}

func (c configuration) stop() units.Hertz { return c.start + units.Hertz(c.points-1)*c.step }

func parseConfiguration(values []byte) (c configuration, problem string) {
	const kHz = 1e3
	n := parseNumbers(values)
	if len(n) < 10 || n[1] <= 0 || n[4] < 1 || n[4] > maxPoints {
		return c, "the configuration is damaged"
	}
	if n[6] != 0 {
		return c, "the instrument is not in spectrum analyser mode, which its menu chooses"
	}
	n = append(n, 0, 0, 0) // old firmware leaves these out
	return configuration{
		start: units.Hertz(n[0] * kHz), step: units.Hertz(n[1]), points: int(n[4]), module: int(n[5]) & 1,
		lowest: units.Hertz(n[7] * kHz), highest: units.Hertz(n[8] * kHz), widestSpan: units.Hertz(n[9] * kHz),
		resolution: units.Hertz(cmp.Or(max(n[10], 0)*kHz, n[1])), offset: units.DB(n[11]), holdsPeaks: n[12] != 0,
	}, ""
}

// parseNumbers stops at the first field that is not a whole number.
func parseNumbers(values []byte) []float64 {
	var numbers []float64
	for field := range bytes.SplitSeq(values, []byte(",")) {
		number, err := strconv.ParseInt(string(field), 10, 32)
		if err != nil {
			break
		}
		numbers = append(numbers, float64(number))
	}
	return numbers
}
