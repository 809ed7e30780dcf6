// Package tinysa reads the tinySA and tinySA Ultra spectrum analysers. It never turns their signal
// generator on, and takes no commands from the settings, so that a user cannot either.
package tinysa

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/frozen"
	"cgmap/drivers/internal/spectrum"
	"cgmap/model/units"
)

const (
	basicLowInputTop   units.Hertz = 350e6
	basicHighInputFrom units.Hertz = 240e6
	basicHighInputTop  units.Hertz = 960e6
	ultraModeFrom      units.Hertz = 800e6
)

// Driver is the tinysa driver.
var Driver = device.SensorDriver{
	Name:     "tinysa",
	Keys:     []string{"rbw_hz", "attenuation_db", "lna", "zero_db", "channels"},
	GivesIDs: spectrum.HasChannels,
	Defaults: device.LinkConfig{Baud: 115200, TimeoutS: 10},
	Tuned:    true,
	New:      newProtocol,
}

type analyser struct {
	device.SensorConfig
	basic bool   // the instrument has said that it is no Ultra
	scans []scan // taken in turn
}

func newProtocol(config device.SensorConfig) (device.Protocol[device.Reading], error) {
	a := analyser{SensorConfig: config}
	for _, band := range spectrum.Channels(config) {
		s, err := newScan(band, config.RBWHz)
		if err != nil {
			return nil, err
		}
		a.scans = append(a.scans, s)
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

	rbw := a.scans[0].rbw
	for i := 0; ; i = (i + 1) % len(a.scans) {
		s := a.scans[i]
		if s.rbw != rbw {
			if _, err := shell.ask(s.rbwCommand()); err != nil {
				return err
			}
			rbw = s.rbw
		}
		asked := time.Now()
		sweep, err := shell.scan(s.command())
		if err != nil {
			return err
		}
		if len(sweep.levels) != s.points {
			out.Reject("the sweep was interrupted", fmt.Appendf(nil, "%d of %d points", len(sweep.levels), s.points))
			continue
		}
		a.report(out, s, sweep, zero, device.Midway(asked, port, out))
	}
}

func (a analyser) report(out device.Sink[device.Reading], of scan, s sweep, zero units.DB, at time.Time) {
	var sum units.MilliWatt
	for _, level := range s.levels {
		sum += level.MilliWatt()
	}
	resolution := of.rbw
	if a.basic {
		resolution = basicResolutions[slices.Index(resolutions, of.rbw)]
	}
	mean := sum / units.MilliWatt(len(s.levels))
	frozen.Show(out, of.Centre, s.levels)
	out.Emit(of.Label(device.Reading{At: at, Power: mean.DBm().Add(units.FromRatio(max(float64(of.Width/resolution), 1)) - zero), State: device.Good}))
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
	top := a.scans[len(a.scans)-1].High()
	commands := []string{"mode low input"} // which also stops a generator that was left on
	switch {
	case !a.basic && top > ultraModeFrom:
		commands = append(commands, "ultra on")
	case !a.basic:
	case a.LNA:
		return nil, errors.New("lna is set, but only the tinySA Ultra has one")
	case top > basicHighInputTop:
		return nil, fmt.Errorf("the channel reaches %.0f MHz, but the basic tinySA only %.0f MHz", top/1e6, basicHighInputTop/1e6)
	case top > basicLowInputTop && len(a.scans) > 1 && a.scans[0].Low() < basicHighInputFrom:
		return nil, errors.New("the basic tinySA measures below 240 MHz and above 350 MHz at different sockets, so it cannot take these channels together")
	case top > basicLowInputTop:
		commands = []string{"mode high input"}
		out.Warn("above 350 MHz the basic tinySA measures at its HIGH socket: connect the antenna there, and check its level, which is calibrated apart from LOW's")
		if a.AttenuationDB > 0 {
			out.Warn("the basic tinySA's HIGH socket has no step attenuator: any attenuation_db above 0 switches in about 29 dB, and raises the noise floor as much")
		}
	}
	// Choosing the mode that is already in force resets nothing, and the external gain survives any.
	commands = append(commands, "ext_gain 0", "trigger auto", "pause", a.scans[0].rbwCommand())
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
