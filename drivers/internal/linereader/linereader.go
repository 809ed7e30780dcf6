// Package linereader splits an instrument's stream into lines, and never takes a fragment for one.
package linereader

import (
	"errors"
	"io"
	"time"

	"cgmap/drivers/device"
)

// Newline is the usual set of terminators.
const Newline = "\r\n"

const readSize = 16 << 10

// Options says what a line is.
type Options struct {
	Terminators string // any one of these bytes ends a line
	MaxBytes    int
	// SkipFirst drops what precedes the first terminator, which may be the end of a line.
	SkipFirst bool
	// MaxPause, if set, drops a line that stops for this long: a reset has cut it off, and whatever
	// comes next is not its end.
	MaxPause time.Duration
	// KeepLast returns the end of a capture without a terminator, for lines that show if they are whole.
	KeepLast bool
	// Reject is told of lines that are too long or cut off.
	Reject func(reason string, input []byte)
}

// Reader returns the lines of a port.
type Reader struct {
	port       device.Port
	options    Options
	terminates [256]bool
	buffer     []byte
	unread     []byte
	line       []byte
	skipping   bool
}

// NewReader returns a reader of port.
func NewReader(port device.Port, options Options) *Reader {
	r := &Reader{port: port, options: options, buffer: make([]byte, readSize), skipping: options.SkipFirst}
	for _, b := range []byte(options.Terminators) {
		r.terminates[b] = true
	}
	return r
}

// Next waits for a line that is not empty. It is valid until the next call, and has no terminator.
func (r *Reader) Next() ([]byte, error) {
	for {
		if line, err := r.NextWithin(time.Hour); line != nil || err != nil {
			return line, err
		}
	}
}

// NextWithin is Next, but returns nil if no line came in time.
func (r *Reader) NextWithin(wait time.Duration) ([]byte, error) {
	for {
		if line := r.split(); line != nil || wait <= 0 {
			return line, nil
		}
		patience, watching := wait, len(r.line) > 0 && r.options.MaxPause > 0
		if watching {
			patience = r.options.MaxPause
		}
		start := time.Now()
		n, err := r.port.ReadWithin(r.buffer, patience)
		wait -= time.Since(start)
		r.unread = r.buffer[:n]
		switch {
		case n > 0:
		case errors.Is(err, io.EOF) && len(r.line) > 0 && r.options.KeepLast:
			r.unread = []byte(r.options.Terminators[:1])
		case errors.Is(err, io.EOF) && len(r.line) > 0:
			r.drop("the last line has no terminator, so it may be cut off")
			return nil, err
		case err != nil:
			return nil, err
		case watching:
			r.drop("the line stopped before its terminator")
		}
	}
}

func (r *Reader) split() []byte {
	for i, b := range r.unread {
		switch {
		case r.terminates[b]:
			line := r.line
			r.line, r.skipping = r.line[:0], false
			if len(line) > 0 {
				r.unread = r.unread[i+1:]
				return line
			}
		case r.skipping:
		case len(r.line) == r.options.MaxBytes:
			r.drop("the line is longer than the limit")
		default:
			r.line = append(r.line, b)
		}
	}
	r.unread = nil
	return nil
}

func (r *Reader) drop(reason string) {
	r.options.Reject(reason, r.line)
	r.line, r.skipping = r.line[:0], true
}
