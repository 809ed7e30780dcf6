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
	"cgmap/drivers/internal/frozen"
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

// basicResolutions are the filters that the basic model takes for them.
var basicResolutions = []units.Hertz{3.1e3, 10.6e3, 32.2e3, 112.1e3, 335.5e3, 620.7e3}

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
	basic  bool // the instrument has said that it is no Ultra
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
		if len(sweep.levels) != a.points {
			out.Reject("the sweep was interrupted", fmt.Appendf(nil, "%d of %d points", len(sweep.levels), a.points))
			continue
		}
		a.report(out, sweep, zero, device.Midway(asked, port, out))
	}
}

func (a analyser) report(out device.Sink[device.Reading], s sweep, zero units.DB, at time.Time) {
	var sum units.MilliWatt
	for _, level := range s.levels {
		sum += level.MilliWatt()
	}
	resolution := a.RBWHz
	if a.basic {
		resolution = basicResolutions[slices.Index(resolutions, a.RBWHz)]
	}
	mean := sum / units.MilliWatt(len(s.levels))
	frozen.Show(out, a.FrequencyHz, s.levels)
	out.Emit(device.Reading{At: at, Power: mean.DBm().Add(units.FromRatio(max(float64(a.BandwidthHz/resolution), 1)) - zero), State: device.Good})
}

// setUp fixes every setting that changes levels, and returns the offset in the sweeps' values.
func (a *analyser) setUp(shell *shell, out device.Sink[device.Reading]) (units.DB, error) {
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
	a.basic = !isUltra(version)
	commands, err := a.commands(out)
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

func (a analyser) commands(out device.Sink[device.Reading]) ([]string, error) {
	top := a.FrequencyHz + a.BandwidthHz/2
	commands := []string{"mode low input"} // which also stops a generator that was left on
	switch {
	case !a.basic && top > ultraModeFrom:
		commands = append(commands, "ultra on")
	case !a.basic:
	case a.LNA:
		return nil, errors.New("lna is set, but only the tinySA Ultra has one")
	case top > basicHighInputTop:
		return nil, fmt.Errorf("the channel reaches %.0f MHz, but the basic tinySA only %.0f MHz", top/1e6, basicHighInputTop/1e6)
	case top > basicLowInputTop:
		commands = []string{"mode high input"}
		out.Warn("above 350 MHz the basic tinySA measures at its HIGH socket: connect the antenna there, and check its level, which is calibrated apart from LOW's")
		if a.AttenuationDB > 0 {
			out.Warn("the basic tinySA's HIGH socket has no step attenuator: any attenuation_db above 0 switches in about 29 dB, and raises the noise floor as much")
		}
	}
	// Choosing the mode that is already in force resets nothing, and the external gain survives any.
	commands = append(commands, "ext_gain 0", "trigger auto", "pause", fmt.Sprintf("rbw %.0f", a.RBWHz/1e3))
	// The attenuator cannot be set while the amplifier is on.
	if a.LNA {
		commands = append(commands, "lna on")
	} else if !a.basic {
		commands = append(commands, "lna off")
	}
	if a.LNA && a.AttenuationDB > 0 {
		out.Warn("the tinySA does not attenuate while lna is set, so attenuation_db has no effect")
	}
	return append(commands, fmt.Sprintf("attenuate %.0f", a.AttenuationDB)), nil
}

func isUltra(version string) bool { return strings.HasPrefix(version, "tinySA4") }

func defaultZero(version string) units.DB {
	if isUltra(version) {
		return 174
	}
	return 128
}
