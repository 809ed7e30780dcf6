// Package rtltcp measures the power of channels in the IQ stream of an rtl_tcp server.
package rtltcp

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/link"
	"cgmap/drivers/internal/spectrum"
	"cgmap/model/units"
)

const (
	magic       = "RTL0"
	headerBytes = 12

	defaultBandwidth units.Hertz = 100e3
	defaultGain      units.DB    = 20.7
	defaultIntervalS             = 0.05
	// A low rate spares the network and the CPU. The higher one is for wide channels.
	lowRate, highRate units.Hertz = 1.024e6, 2.4e6
	// As shares of the sample rate: the tuner's flat band, and the widest channel that fits
	// between the DC spike and that band's edge when tuned a quarter of the rate below it.
	flatShare, offsetShare = 0.8, 0.3

	// retuneTime is dropped after the settings are sent, since nothing marks where they take effect.
	retuneTime = 500 * time.Millisecond
	// dwellS is how long each of several tunings is measured for.
	dwellS = 0.25
)

// The server's commands.
const (
	setFrequency  = 0x01
	setSampleRate = 0x02
	setManualGain = 0x03
	setGain       = 0x04
	setPPM        = 0x05
	setDigitalAGC = 0x08
)

// ErrNoSamples means that the server answers, but has nothing to send.
var ErrNoSamples = errors.New("rtl_tcp sends no samples: if its dongle was unplugged, restart rtl_tcp, which never opens it again")

// Driver is the rtltcp driver.
var Driver = device.SensorDriver{
	Name:     "rtltcp",
	Keys:     []string{"gain_db", "sample_rate_hz", "correction_ppm", "interval_s", "channels"},
	GivesIDs: spectrum.HasChannels,
	Defaults: device.LinkConfig{Port: "tcp://127.0.0.1:1234", TimeoutS: 5},
	Tuned:    true,
	Relative: func(device.SensorConfig) bool { return true },
	New:      newProtocol,
}

type receiver struct {
	device.SensorConfig
	gain    units.DB
	rate    units.Hertz
	bands   []spectrum.Band
	tunings []tuning // visited in turn
}

func newProtocol(config device.SensorConfig) (device.Protocol[device.Reading], error) {
	r := receiver{SensorConfig: config, gain: defaultGain, rate: lowRate, bands: bandsOf(config)}
	if config.GainDB != nil {
		r.gain = *config.GainDB
	}
	if slices.ContainsFunc(r.bands, func(b spectrum.Band) bool { return b.Width > offsetShare*lowRate }) ||
		len(plan(r.bands, highRate)) < len(plan(r.bands, lowRate)) {
		r.rate = highRate
	}
	r.rate = cmp.Or(config.SampleRateHz, r.rate)
	if !(r.rate > 225e3 && r.rate <= 300e3 || r.rate > 900e3 && r.rate <= 3.2e6) {
		return nil, device.KeyErrorf("sample_rate_hz", "is %.12g; allowed: 225001 to 300000, or 900001 to 3200000", r.rate)
	}
	for _, band := range r.bands {
		if err := checkBand(band, r.rate); err != nil {
			return nil, err
		}
	}
	r.tunings = plan(r.bands, r.rate)
	return r.run, cmp.Or(
		device.InRange("gain_db", r.gain, -10, 50),
		device.InRange("correction_ppm", r.CorrectionPPM, -500, 500),
		device.InRangeIfSet("interval_s", r.IntervalS, 0.001, 2),
	)
}

func (r receiver) blocksIn(seconds float64) int {
	return max(int(math.Round(seconds*float64(r.rate)/blockSamples)), 1)
}

func (r receiver) run(port device.Port, out device.Sink[device.Reading]) error {
	if port.Origin() == device.Capture {
		return r.decode(port, out)
	}
	if err := r.setUp(port, out); err != nil {
		return err
	}
	block := make([]byte, 2*blockSamples)
	if _, err := io.ReadFull(port, block); err != nil {
		return ErrNoSamples
	}
	err := r.measure(port, out, block)
	if errors.Is(err, link.ErrTimeout) {
		return ErrNoSamples
	}
	return err
}

func (r receiver) measure(port device.Port, out device.Sink[device.Reading], block []byte) error {
	// Whole blocks are dropped, which keeps I and Q paired. At a low rate, the server's buffer that
	// was being filled while the settings changed comes later than retuneTime.
	drop := max(retuneTime, device.Seconds(2*serverBufferSamples/float64(r.rate)))
	for settled := time.Now().Add(drop); time.Now().Before(settled); {
		if _, err := io.ReadFull(port, block); err != nil {
			return err
		}
	}
	s := stream{port: port, block: block, blocks: r.blocksIn(cmp.Or(r.IntervalS, defaultIntervalS))}
	s.clock = newSampleClock(s.blocks*blockSamples, r.rate)
	meters := make([]*meter, len(r.tunings))
	for i, t := range r.tunings {
		meters[i] = newMeter(t, r.rate)
	}
	readingsPerVisit := max(r.blocksIn(dwellS)/s.blocks, 1)
	for i := 0; ; i = (i + 1) % len(r.tunings) {
		for range readingsPerVisit {
			at, stale, err := s.next(meters[i].add)
			if err != nil {
				return err
			}
			for n, reading := range meters[i].take() {
				reading.At = at
				if stale {
					reading.State = device.Stale
				}
				out.Emit(r.tunings[i].bands[n].Label(reading))
			}
		}
		if len(r.tunings) > 1 {
			if err := s.retune(r.tunings[(i+1)%len(r.tunings)].frequency, drop); err != nil {
				return err
			}
		}
	}
}

func appendCommand(commands []byte, opcode byte, argument float64) []byte {
	return binary.BigEndian.AppendUint32(append(commands, opcode), uint32(int64(math.Round(argument))))
}

func (r receiver) setUp(port device.Port, out device.Sink[device.Reading]) error {
	header := make([]byte, headerBytes)
	if _, err := io.ReadFull(port, header); err != nil {
		return err
	}
	if string(header[:len(magic)]) != magic {
		return fmt.Errorf("not an rtl_tcp server: it began with %+q", header)
	}
	tuner := tuners[0]
	if kind := binary.BigEndian.Uint32(header[len(magic):]); kind < uint32(len(tuners)) {
		tuner = tuners[kind]
	}
	out.Identify("rtl_tcp, " + tuner.name + " tuner")
	for _, b := range r.bands {
		if b.Centre < tuner.lowest || b.Centre > tuner.highest {
			out.Warn(fmt.Sprintf("an %s tuner reaches about %g to %g MHz, not %g MHz: behind a converter, set frequency_hz to its output",
				tuner.name, tuner.lowest/1e6, tuner.highest/1e6, b.Centre/1e6))
		}
	}
	gain := tuner.nearestGain(r.gain)
	if r.GainDB != nil && gain != r.gain {
		out.Warn(fmt.Sprintf("an %s tuner has no gain of %g dB, so %g dB is used: set gain_db to that, and calibrate with it", tuner.name, r.gain, gain))
	}
	var commands []byte
	command := func(opcode byte, argument float64) { commands = appendCommand(commands, opcode, argument) }
	command(setSampleRate, float64(r.rate))
	command(setPPM, float64(r.CorrectionPPM))
	command(setFrequency, float64(r.tunings[0].frequency))
	command(setManualGain, 1)
	command(setGain, 10*float64(gain))
	command(setDigitalAGC, 0)
	_, err := port.Write(commands)
	return err
}
