package tinysa

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"time"

	"cgmap/drivers/device"
	"cgmap/model/units"
)

var (
	versionReply = regexp.MustCompile(`tinySA4?_[!-~]+`)
	scanEcho     = regexp.MustCompile(`scanraw \S+ \S+ (\d{1,7})`)
)

// scanOf tells a network's channels apart by the echo of their command.
func (a analyser) scanOf(command string) (of scan, known bool) {
	for _, s := range a.scans {
		if s.ID == "" || s.command() == command {
			return s, true
		}
	}
	return of, false
}

// decode reads a recording of what the instrument sent. Each sweep is taken to span the channel.
func (a analyser) decode(shell *shell, out device.Sink[device.Reading]) error {
	var told, assumed units.DB
	var asked int
	var command string
	for {
		text, err := shell.until("{x")
		if err != nil {
			return err
		}
		if version := versionReply.Find(text); version != nil {
			out.Identify(string(version))
			assumed, a.basic = defaultZero(string(version)), !isUltra(string(version))
		}
		if zero, ok := parseZero(string(text)); ok {
			told = zero
		}
		if match := scanEcho.FindSubmatch(text); match != nil {
			command = string(match[0])
			asked, _ = strconv.Atoi(string(match[1])) // the pattern admits only digits
		}
		zero := cmp.Or(told, a.ZeroDB, assumed)
		if zero == 0 {
			return errors.New("the capture shows neither the zero offset nor the model: set zero_db, which is 128 on a basic tinySA and 174 on an Ultra unless changed")
		}
		_ = shell.in.UnreadByte() // the x; cannot fail after a read
		sweep, err := shell.readSweep()
		if points := len(sweep.levels); points == 0 || asked != 0 && points != asked {
			out.Reject("the sweep was interrupted", fmt.Appendf(nil, "%d of %d points", points, asked))
		} else if of, known := a.scanOf(command); known {
			a.report(out, of, sweep, zero, time.Time{})
		} else {
			out.Reject("the sweep is of none of the channels", []byte(command))
		}
		if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
			return err
		}
	}
}
