package instrument

import (
	"fmt"
	"math"
	"time"

	"cgmap/model/units"
)

var rfExplorerModel = Model{
	Name: "rfexplorer", Kind: Sensor, Transport: Serial, Baud: 500000, Driver: "rfexplorer", Carries: CarriesFrequencies,
	New: func(options Options) Emulator { return &rfExplorer{Options: options} },
}

const (
	rfExplorerPoints = 112
	// Its owner has set an amplitude offset and switched the amplifier in, and it leaves both to the host.
	rfExplorerOffset, rfExplorerLNA units.DB = 3, 25
)

// rfExplorer is silent until asked for its configuration. It starts on another band and holding
// peaks, ignores a command that closely follows a setting, and cancels a sweep whose measurement failed.
type rfExplorer struct {
	Options
	input             []byte
	sweeping, holding bool
	startKHz, stepHz  int64
	held              [rfExplorerPoints]byte
	now, deafUntil    time.Time
}

func (r *rfExplorer) Connect(out []byte) []byte {
	*r = rfExplorer{Options: r.Options, holding: true, startKHz: 431000, stepHz: 90090}
	return append(out, "RF Explorer 03.39\r\n"...)
}

func (r *rfExplorer) Receive(out, in []byte) []byte {
	for _, b := range in {
		if len(r.input) > 0 || b == '#' {
			r.input = append(r.input, b)
		}
		if len(r.input) >= 2 && len(r.input) >= int(r.input[1]) {
			if !r.now.Before(r.deafUntil) {
				out = r.execute(out, string(r.input[2:]))
			}
			r.input = r.input[:0]
		}
	}
	return out
}

func (r *rfExplorer) execute(out []byte, command string) []byte {
	var startKHz, stopKHz int64
	var top, bottom int
	switch _, err := fmt.Sscanf(command, "C2-F:%d,%d,%d,%d", &startKHz, &stopKHz, &top, &bottom); {
	case command == "C0":
		r.sweeping = true
		model := 14
		if r.Variant == ProAudio {
			model = 11
		}
		return r.appendConfiguration(fmt.Appendf(out, "#Sn0000000000000000\r\n#C2-M:%03d,255,03.39\r\n#CAL:10\r\n#a2\r\n", model))
	case command == "CH":
		r.sweeping = false
	case command == "C+\x00", command == "C+\x04":
		r.holding, r.deafUntil = command[2] != 0, r.now.Add(100*time.Millisecond)
	case err == nil && len(command) == 30 && stopKHz > startKHz:
		r.startKHz, r.stepHz = startKHz, 1000*(stopKHz-startKHz)/(rfExplorerPoints-1)
		r.held = [rfExplorerPoints]byte{}
		return r.appendConfiguration(out)
	}
	return out
}

func (r *rfExplorer) rbwKHz() int64 { return r.stepHz*3/2000 + 1 }

func (r *rfExplorer) appendConfiguration(out []byte) []byte {
	calculator := 0
	if r.holding {
		calculator = 4
	}
	return fmt.Appendf(out, "#C2-F:%07d,%07d,-010,-120,%04d,0,000,0000050,6100000,0959950,%05d,%04.0f,%03d\r\n",
		r.startKHz, r.stepHz, rfExplorerPoints, r.rbwKHz(), rfExplorerOffset, calculator)
}

func (r *rfExplorer) Measure(out []byte, state State) []byte {
	r.now = state.Clock
	if !r.sweeping {
		return out
	}
	out = append(out, '$', 'S', rfExplorerPoints)
	if failed(state) {
		return append(out, "\xC8\xC8\r\n$\xC8\xFF\xFE\xFF\xFE\x00"...)
	}
	gain := rfExplorerLNA
	if r.Variant == ProAudio {
		gain = 0
	}
	for i := range r.held {
		level := r.level(state, units.Hertz(1000*r.startKHz+int64(i)*r.stepHz), units.Hertz(1000*r.rbwKHz()))
		value := byte(clamp(math.Round(-2*float64(level.Add(gain-rfExplorerOffset))), 0, 254))
		if !r.holding || r.held[i] == 0 || value < r.held[i] {
			r.held[i] = value
		}
	}
	return append(append(out, r.held[:]...), "\r\n"...)
}
