package instrument

import (
	"math"
	"strconv"

	"cgmap/model/units"
)

var lineModel = Model{
	Name: "line", Kind: Sensor, Transport: Serial, Baud: 115200, Driver: "line",
	New: func(Options) Emulator { return lineMeter{} },
}

// lineMeter prints dBm as an Arduino's println does.
type lineMeter struct{ deaf }

func (lineMeter) Measure(out []byte, state State) []byte {
	return append(appendArduinoFloat(out, float64(state.Power), 2), "\r\n"...)
}

var lineIDsModel = Model{
	Name: "line-ids", Kind: Sensor, Transport: Serial, Baud: 115200, Driver: "line", Carries: CarriesIDs,
	Settings: []string{"field: 2", "id_field: 1", "scan_end: END"},
	New:      func(Options) Emulator { return &idMeter{} },
}

// idMeter prints a line of id and dBm for each signal, and END around the lines of a scan.
type idMeter struct {
	deaf
	scanning bool
}

func (m *idMeter) Measure(out []byte, state State) []byte {
	signals, scan := []Signal{{ID: "1", Power: state.Power}}, false
	if state.Network != nil {
		signals, scan = state.Network.Signals, state.Network.Scan
	}
	if len(signals) == 0 {
		signals = []Signal{{ID: "none", Power: units.DBm(math.NaN())}}
	}
	if scan {
		out = append(out, "END\r\n"...)
	} else if m.scanning {
		out = append(out, "scanning stopped\r\n"...)
	}
	for _, signal := range signals {
		out = append(out, signal.ID...)
		if signal.Channel != "" {
			out = append(out, "@"+signal.Channel...)
		}
		out = append(appendArduinoFloat(append(out, ','), float64(signal.Power), 2), "\r\n"...)
	}
	m.scanning = scan
	if scan {
		out = append(out, "END\r\n"...)
	}
	return out
}

func appendArduinoFloat(out []byte, value float64, decimals int) []byte {
	switch {
	case math.IsNaN(value):
		return append(out, "nan"...)
	case math.IsInf(value, 0):
		return append(out, "inf"...)
	}
	return strconv.AppendFloat(out, value, 'f', decimals, 64)
}
