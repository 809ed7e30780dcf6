// Package tinysa reads the tinySA and tinySA Ultra spectrum analysers. It never turns their signal
// generator on, and takes no commands from the settings, so that a user cannot either.
package tinysa

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"cgmap/drivers/device"
	"cgmap/model/units"
)

const (
	zeroSpanPoints = 8
	maxSweepS      = 2

	basicLowInputTop  units.Hertz = 350e6
	basicHighInputTop units.Hertz = 960e6
	ultraModeFrom     units.Hertz = 800e6
)

// resolutions are the bandwidths that both models have.
var resolutions = []units.Hertz{3e3, 10e3, 30e3, 100e3, 300e3, 600e3}

// Driver is the tinysa driver.
var Driver = device.SensorDriver{
	Name:     "tinysa",
	Keys:     []string{"rbw_hz", "attenuation_db", "lna", "zero_db"},
	Defaults: device.LinkConfig{Baud: 115200, TimeoutS: 10},
	Tuned:    true,
	New:      newProtocol,
}

type analyser struct {
	device.SensorConfig
	points int
	step   units.Hertz // zero if the channel fits in one resolution bandwidth
}

func newProtocol(config device.SensorConfig) (device.Protocol[device.Reading], error) {
	a := analyser{SensorConfig: config, points: zeroSpanPoints}
	if a.RBWHz == 0 {
		widest, _ := slices.BinarySearch(resolutions, cmp.Or(a.BandwidthHz, 100e3))
		a.RBWHz = resolutions[min(widest, len(resolutions)-1)]
	}
	if !slices.Contains(resolutions, a.RBWHz) {
		return nil, device.KeyErrorf("rbw_hz", "is %.12g; allowed: %.0f", a.RBWHz, resolutions)
	}
	if a.BandwidthHz > a.RBWHz {
		a.points = int(math.Ceil(float64(2 * a.BandwidthHz / a.RBWHz)))
		a.step = units.Hertz(math.Floor(float64(a.BandwidthHz) / float64(a.points)))
		kHz := float64(a.RBWHz) / 1e3
		if seconds := float64(a.BandwidthHz)/20000/(kHz*kHz) + float64(a.points)/500; seconds > maxSweepS {
			return nil, device.KeyErrorf("bandwidth_hz", "takes about %.0f s to sweep at an rbw_hz of %.0f; allowed: up to %d s, so narrow it or widen rbw_hz", seconds, a.RBWHz, maxSweepS)
		}
	}
	return a.run, cmp.Or(
		device.InRange("attenuation_db", a.AttenuationDB, 0, 31),
		device.InRange("zero_db", a.ZeroDB, 0, 300),
	)
}

func (a analyser) run(port device.Port, out device.Sink[device.Reading]) error {
	shell := newShell(port)
	if port.Origin() == device.Capture {
		return a.decode(shell, out)
	}
	zero, err := a.setUp(shell, out)
	if err != nil {
		return err
	}
	// Give the screen back. On a link that is lost there is nobody to tell.
	defer func() { _, _ = io.WriteString(port, "resume\r") }()

	// Points lie in the middle of equal parts of the channel, and the stop itself is not measured.
	start := a.FrequencyHz - a.step*units.Hertz(a.points-1)/2
	start = units.Hertz(math.Round(float64(start)))
	scan := fmt.Sprintf("scanraw %.0f %.0f %d", start, start+a.step*units.Hertz(a.points), a.points)
	for {
		asked := time.Now()
		sweep, err := shell.scan(scan)
		if err != nil {
			return err
		}
		if sweep.points != a.points {
			out.Reject("the sweep was interrupted", fmt.Appendf(nil, "%d of %d points", sweep.points, a.points))
			continue
		}
		out.Emit(device.Reading{At: device.Midway(asked, port, out), Power: a.power(sweep, zero), State: device.Good})
	}
}

func (a analyser) power(s sweep, zero units.DB) units.DBm {
	mean := s.sum / units.MilliWatt(s.points)
	return mean.DBm().Add(units.FromRatio(max(float64(a.BandwidthHz/a.RBWHz), 1)) - zero)
}

// setUp fixes every setting that changes levels, and returns the offset in the sweeps' values.
func (a analyser) setUp(shell *shell, out device.Sink[device.Reading]) (units.DB, error) {
	if err := shell.wake(); err != nil {
		return 0, err
	}
	version, err := shell.ask("version")
	if err != nil {
		return 0, err
	}
	version, _, _ = strings.Cut(version, "\r")
	if !strings.HasPrefix(version, "tinySA") {
		return 0, fmt.Errorf("not a tinySA: its version is %.40q", version)
	}
	out.Identify(version)
	commands, err := a.commands(isUltra(version))
	if err != nil {
		return 0, err
	}
	for _, command := range commands {
		reply, err := shell.ask(command)
		if err != nil {
			return 0, err
		}
		if strings.HasSuffix(reply, "?") || strings.HasPrefix(reply, "usage") {
			out.Warn(fmt.Sprintf("the tinySA answered %q with %.60q: check that setting on its screen", command, reply))
		}
	}
	reply, err := shell.ask("zero")
	if zero, told := parseZero(reply); told || err != nil {
		return zero, err
	}
	if a.ZeroDB == 0 {
		out.Warn("the tinySA does not tell its zero offset, so its model's default is assumed: set zero_db if it was changed")
	}
	return cmp.Or(a.ZeroDB, defaultZero(version)), nil
}

func (a analyser) commands(ultra bool) ([]string, error) {
	top := a.FrequencyHz + a.BandwidthHz/2
	commands := []string{"mode low input"} // which also stops a generator that was left on
	switch {
	case ultra && top > ultraModeFrom:
		commands = append(commands, "ultra on")
	case ultra:
	case a.LNA:
		return nil, errors.New("lna is set, but only the tinySA Ultra has one")
	case top > basicHighInputTop:
		return nil, fmt.Errorf("the channel reaches %.0f MHz, but the basic tinySA only %.0f MHz", top/1e6, basicHighInputTop/1e6)
	case top > basicLowInputTop:
		commands = []string{"mode high input"}
	}
	commands = append(commands, "pause", fmt.Sprintf("rbw %.0f", a.RBWHz/1e3), fmt.Sprintf("attenuate %.0f", a.AttenuationDB))
	if a.LNA {
		return append(commands, "lna on"), nil
	} else if ultra {
		return append(commands, "lna off"), nil
	}
	return commands, nil
}

func isUltra(version string) bool { return strings.HasPrefix(version, "tinySA4") }

func defaultZero(version string) units.DB {
	if isUltra(version) {
		return 174
	}
	return 128
}
