package instrument

import (
	"math"
	"strconv"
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

func appendArduinoFloat(out []byte, value float64, decimals int) []byte {
	switch {
	case math.IsNaN(value):
		return append(out, "nan"...)
	case math.IsInf(value, 0):
		return append(out, "inf"...)
	}
	return strconv.AppendFloat(out, value, 'f', decimals, 64)
}
