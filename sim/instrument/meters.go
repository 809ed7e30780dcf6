package instrument

import (
	"fmt"
	"math"
	"strings"
)

// Meters that the line driver reads with a few settings. Unlike the real ones, they are linear over
// the whole range that their formats can express.
var (
	arduinoModel = Model{
		Name: "arduino", Kind: Sensor, Transport: Serial, Baud: 9600, Driver: "line",
		Settings: []string{"field: 2", "unit: raw", "slope: -40", "offset: 20"},
		New:      func(Options) Emulator { return &arduino{} },
	}
	immersionRCModel = Model{
		Name: "immersionrc", Kind: Sensor, Transport: Serial, Baud: 9600, Driver: "line",
		Settings: []string{`query: "D\n"`, "interval_s: 0.01"},
		New:      func(Options) Emulator { return &immersionRC{} },
	}
	power8000Model = Model{
		Name: "rf-power8000", Kind: Sensor, Transport: Serial, Baud: 9600, Driver: "line",
		Settings: []string{`terminator: "$"`, `pattern: '^(.*)dBm.*Vpp'`},
		New:      func(Options) Emulator { return power8000{} },
	}
	meterV5Model = Model{
		Name: "meter-v5", Kind: Sensor, Transport: Serial, Baud: 460800, Driver: "line",
		Settings: []string{"terminator: umw", `pattern: '([+-]\d{3})\d{5}$'`, "slope: 0.1", "invalid_below_dbm: -99.85"},
		New:      func(Options) Emulator { return &meterV5{} },
	}
)

// arduino prints a banner, then a counter and the voltage of an AD8318, which falls as power rises.
type arduino struct {
	deaf
	count int
}

func (a *arduino) Connect(out []byte) []byte {
	a.count = 0
	return append(out, "\x00\xF8\r\nAD8318 meter v1.2\r\n"...)
}

func (a *arduino) Measure(out []byte, state State) []byte {
	const voltsPerDB, interceptDBm = -0.025, 20
	a.count++
	out = appendArduinoFloat(fmt.Appendf(out, "%d\t", a.count), voltsPerDB*(float64(state.Power)-interceptDBm), 3)
	return append(out, " V\r\n"...)
}

// immersionRC answers D with a number and a second line.
type immersionRC struct {
	commands commandLines
	asked    bool
}

func (m *immersionRC) Connect(out []byte) []byte {
	*m = immersionRC{}
	return out
}

func (m *immersionRC) Receive(out, in []byte) []byte {
	m.commands.add(in, func(command string) {
		m.asked = m.asked || command == "D"
		if strings.HasPrefix(command, "F") {
			out = append(out, "OK\r\n"...)
		}
	})
	return out
}

func (m *immersionRC) Measure(out []byte, state State) []byte {
	if !m.asked || failed(state) {
		return out
	}
	m.asked = false
	return fmt.Appendf(out, "%.2f\r\nOK\r\n", state.Power)
}

// power8000 sends records between dollar signs, with no newline.
type power8000 struct{ deaf }

func (power8000) Measure(out []byte, state State) []byte {
	if failed(state) {
		return out
	}
	const ohms = 50
	microVoltsPeakToPeak := 1e6 * math.Sqrt(8*ohms*float64(state.Power.MilliWatt())/1e3)
	return fmt.Appendf(out, "$%6.1f dBm %6.1f uVpp$", state.Power, microVoltsPeakToPeak)
}

// meterV5 sends ten-byte records with no newline, and a marker after every 500. It shows a failure,
// and anything weaker, as -99.9.
type meterV5 struct {
	deaf
	count int
}

func (m *meterV5) Measure(out []byte, state State) []byte {
	if failed(state) {
		state.Power = -99.9
	}
	power, unit := 1e3*float64(state.Power.MilliWatt()), 'u'
	if power >= 1000 {
		power, unit = power/1000, 'm'
	}
	out = fmt.Appendf(out, "%+04.0f%05.0f%c", clamp(10*float64(state.Power), -999, 999), min(100*power, 99999), unit)
	m.count++
	if m.count%500 == 0 {
		out = append(out, "Aa"...)
	}
	return out
}
