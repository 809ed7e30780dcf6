package instrument

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"

	"cgmap/model/units"
)

var (
	tinySAModel = Model{
		Name: "tinysa", Kind: Sensor, Transport: Serial, Baud: 115200, Driver: "tinysa", Carries: CarriesFrequencies,
		New: func(options Options) Emulator { return &tinySA{Options: options, ultra: true} },
	}
	tinySABasicModel = Model{
		Name: "tinysa-basic", Kind: Sensor, Transport: Serial, Baud: 115200, Driver: "tinysa", Carries: CarriesFrequencies,
		New: func(options Options) Emulator { return &tinySA{Options: options} },
	}
)

const tinySAPrompt = "ch> "

// tinySA is the instrument's shell. Its owner has changed the zero offset from the default, and left
// an external gain, a trigger and the Ultra's amplifier on. A failed
// measurement interrupts the sweep, which then ends early and without a prompt.
type tinySA struct {
	Options
	ultra bool

	line                      []byte
	queued                    []byte // typed during a sweep
	rbw                       units.Hertz
	highInput, ultraOn        bool
	lna, triggered            bool
	externalGain, attenuation units.DB

	start, step units.Hertz
	points      int // of the sweep that was asked for; zero if none
}

func (t *tinySA) Connect(out []byte) []byte {
	*t = tinySA{Options: t.Options, ultra: t.ultra, rbw: 3e3, lna: t.ultra, triggered: true, externalGain: -10}
	return append(out, "\r\ntinySA Shell\r\n"+tinySAPrompt...)
}

func (t *tinySA) zero() units.DB {
	if t.ultra {
		return 170
	}
	return 132
}

func (t *tinySA) Receive(out, in []byte) []byte {
	const maxLineBytes, maxQueuedBytes = 47, 256
	for _, b := range in {
		switch {
		case t.points > 0:
			if len(t.queued) < maxQueuedBytes {
				t.queued = append(t.queued, b)
			}
		case b == '\r':
			out = append(out, "\r\n"+t.execute(strings.Fields(string(t.line)))...)
			t.line = t.line[:0]
			if t.points == 0 {
				out = append(out, tinySAPrompt...)
			}
		case b >= ' ' && len(t.line) < maxLineBytes:
			t.line, out = append(t.line, b), append(out, b)
		}
	}
	return out
}

func (t *tinySA) execute(words []string) (reply string) {
	if len(words) == 0 {
		return ""
	}
	argument := strings.Join(words[1:], " ")
	number, _ := strconv.ParseFloat(argument, 64) // as in the firmware, anything else is zero
	switch command := words[0]; {
	case command == "version" && t.ultra:
		return "tinySA4_v1.4-197-gaa78ccc\r\nHW Version:V0.4.5.1 \r\n"
	case command == "version":
		return "tinySA_v1.4-175-g1419a93\r\n"
	case command == "zero":
		return fmt.Sprintf("usage: zero {level}\r\n%.0fdBm\r\n", t.zero())
	case command == "mode":
		t.highInput = argument == "high input"
	case command == "ultra" && t.ultra:
		t.ultraOn = argument == "on"
	case command == "rbw":
		if number < 2 || number > 600 {
			return "usage: rbw 2..600|auto\r\n"
		}
		t.rbw = t.filter(units.Hertz(1e3 * number))
	case command == "ext_gain":
		t.externalGain = units.DB(number)
	case command == "trigger":
		t.triggered = argument != "auto"
	case command == "lna" && t.ultra:
		t.lna = argument == "on"
	case command == "attenuate":
		t.attenuate(units.DB(number))
	case command == "scanraw":
		return t.beginSweep(argument)
	case command == "pause", command == "resume":
	default:
		return command + "?\r\n"
	}
	return ""
}

// filter is the bandwidth that is used for one that is asked for. Only those of the basic model's
// filters are here that round numbers lead to.
func (t *tinySA) filter(asked units.Hertz) units.Hertz {
	for _, width := range []units.Hertz{3.1e3, 10.6e3, 32.2e3, 112.1e3, 335.5e3, 620.7e3} {
		if !t.ultra && width >= asked {
			return width
		}
	}
	return asked
}

func (t *tinySA) attenuate(by units.DB) {
	switch {
	case t.lna:
		t.attenuation = 0
	case t.highInput && by > 0:
		t.attenuation = 29
	default:
		t.attenuation = by
	}
}

func (t *tinySA) beginSweep(arguments string) (reply string) {
	var start, stop int64
	var points int
	if _, err := fmt.Sscan(arguments, &start, &stop, &points); err != nil || points < 1 || points > 1<<16 {
		return "usage: scanraw {start(Hz)} {stop(Hz)} [points] [options]\r\n"
	}
	if start > stop {
		return "frequency range is invalid\r\n"
	}
	t.start, t.step, t.points = units.Hertz(start), units.Hertz((stop-start)/int64(points)), points
	return ""
}

// hears reports whether the chosen input reaches a frequency. If not, it shows only noise.
func (t *tinySA) hears(f units.Hertz) bool {
	switch {
	case t.ultra:
		return f <= 800e6 || t.ultraOn
	case t.highInput:
		return f >= 240e6 && f <= 960e6
	default:
		return f <= 350e6
	}
}

func (t *tinySA) Measure(out []byte, state State) []byte {
	if t.points == 0 || t.triggered && t.step == 0 { // a steady signal never crosses the trigger
		return out
	}
	points, end := t.points, "}"+tinySAPrompt
	if failed(state) {
		points, end = points/2, "}"
	}
	if failed(state) || !t.hears(t.start) {
		state.Network = &Reception{}
	}
	out = append(out, '{')
	for i := range points {
		level := max(t.level(state, t.start+units.Hertz(i)*t.step, t.rbw), analyserFloor.Add(t.attenuation)).Add(t.zero() - t.externalGain)
		out = binary.LittleEndian.AppendUint16(append(out, 'x'), uint16(clamp(math.Round(32*float64(level)), 0, math.MaxInt16)))
	}
	queued := t.queued
	t.points, t.queued = 0, nil
	return t.Receive(append(out, end...), queued)
}
