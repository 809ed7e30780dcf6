package instrument

import (
	"math"

	"cgmap/model/units"
)

// BehindSiK is an autopilot that is heard through a SiK radio, which adds its reports to the stream.
const BehindSiK Variant = "sik"

var (
	sikModel = Model{
		Name: "mavlink-rssi", Kind: Sensor, Transport: Serial, Baud: 57600, Driver: "mavlink-rssi",
		New: func(Options) Emulator { return &sikRadio{} },
	}

	mavRadioStatus = mavMessage{109, 185}
	mavRadio       = mavMessage{166, 21} // ArduPilot's older twin of it
	mavSiK         = mavSender{'3', 'D'}
)

// sikRadio reports in MAVLink 1, whatever it carries. The other end hears it 3 dB weaker. When the
// link is lost, it holds its own last level and gives the other's as 0.
type sikRadio struct {
	deaf
	frames autopilot
	own    byte
}

func (r *sikRadio) Measure(out []byte, state State) []byte {
	const weakerDB, freeBuffer, noise = 3, 100, 43
	register := func(power units.DBm) byte { return byte(min(max(math.Round(1.9*float64(power+127)), 1), 254)) }
	var other byte
	if !math.IsNaN(float64(state.Power)) {
		r.own, other = register(state.Power), register(state.Power-weakerDB)
	}
	for _, message := range []mavMessage{mavRadio, mavRadioStatus} {
		out = r.frames.appendFrame(out, mavSiK, message, [2]uint16{}, [5]byte{r.own, other, freeBuffer, noise, noise})
	}
	return out
}
