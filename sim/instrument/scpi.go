package instrument

import (
	"fmt"
	"strings"
	"time"
)

var (
	scpiModel = Model{
		Name: "scpi", Kind: Sensor, Transport: TCP, Driver: "scpi",
		New: func(Options) Emulator { return &scpiSensor{} },
	}
	scpiWattsModel = Model{
		Name: "scpi-watts", Kind: Sensor, Transport: Serial, Baud: 115200, Driver: "scpi",
		New: func(Options) Emulator { return &scpiSensor{onlyWatts: true} },
	}
)

// scpiSensor starts in watts and answers "average,peak". It says nothing to what it does not know,
// and queues an error instead. Until its filter is fixed, it averages a weak signal for 42 s.
type scpiSensor struct {
	onlyWatts bool

	commands     commandLines
	dBm, asked   bool
	errors       []string
	fixedFilter  bool
	averagedFrom time.Time
}

func (s *scpiSensor) Connect(out []byte) []byte {
	*s = scpiSensor{onlyWatts: s.onlyWatts, errors: []string{`-410,"Query INTERRUPTED"`}}
	return out
}

func (s *scpiSensor) Receive(out, in []byte) []byte {
	s.commands.add(in, func(line string) {
		if reply := s.execute(strings.ToUpper(line)); reply != "" {
			out = append(out, reply+"\n"...)
		}
	})
	return out
}

func (s *scpiSensor) execute(line string) (reply string) {
	const maxErrors = 10
	switch header, argument, _ := strings.Cut(line, " "); {
	case header == "*IDN?":
		return "cgmap,emulated power sensor,0,1.0"
	case header == "*CLS":
		s.errors = nil
	case header == "SYST:ERR?" && len(s.errors) == 0:
		return `+0,"No error"`
	case header == "SYST:ERR?":
		reply, s.errors = s.errors[0], s.errors[1:]
	case header == "UNIT:POW?" && s.dBm:
		return "DBM"
	case header == "UNIT:POW?":
		return "W"
	case header == "UNIT:POW" && !s.onlyWatts:
		s.dBm = argument == "DBM"
	case header == "READ?":
		s.asked, s.averagedFrom = true, time.Time{}
	case header == "SENS:AVER:COUN:AUTO?" && s.fixedFilter:
		return "0"
	case header == "SENS:AVER:COUN:AUTO?":
		return "1"
	case header == "SENS:AVER:COUN":
		s.fixedFilter = true
	case header == "INIT:CONT", header == "FORMAT", header == "SENS:FREQ", strings.HasPrefix(header, "SENS:AVER:"):
	case len(s.errors) < maxErrors:
		s.errors = append(s.errors, `-113,"Undefined header"`)
	}
	return reply
}

func (s *scpiSensor) Measure(out []byte, state State) []byte {
	const weak, longestAverage = -65, 42 * time.Second
	if s.averagedFrom.IsZero() {
		s.averagedFrom = state.Clock
	}
	if !s.asked || !s.fixedFilter && state.Power < weak && state.Clock.Sub(s.averagedFrom) < longestAverage {
		return out
	}
	s.asked = false
	switch peak := state.Power.Add(6); {
	case failed(state):
		return append(out, "9.91E37,9.91E37\n"...)
	case s.dBm:
		return fmt.Appendf(out, "%+.6E,%+.6E\n", state.Power, peak)
	default:
		return fmt.Appendf(out, "%+.6E,%+.6E\n", state.Power.MilliWatt()/1e3, peak.MilliWatt()/1e3)
	}
}
