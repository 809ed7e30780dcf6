package instrument

import (
	"encoding/binary"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"time"

	"cgmap/model/units"
)

// rtlFullScale is the input that fills the converter's range at a gain of 0 dB.
const rtlFullScale units.DBm = -10

var rtlTCPModel = Model{
	Name: "rtltcp", Kind: Sensor, Transport: TCP, Driver: "rtltcp", Carries: CarriesFrequencies,
	Settings: []string{"gain_db: 20.7", "calibration_offset_db: -30.7", "bandwidth_hz: 10000", "interval_s: 0.005"},
	New:      func(options Options) Emulator { return &rtlTCP{Options: options} },
}

// rtlTCP streams a tone for each signal in real time, in eight bits with noise and a DC spike. Until both of its gain
// controls are set to manual, every signal comes out equally strong. Once it has lost its dongle it
// greets every client, and sends no samples ever again.
type rtlTCP struct {
	Options
	random *rand.Rand
	input  []byte

	tuned, rate        units.Hertz
	gain               units.DB
	manual, digitalAGC bool
	dead               bool

	sentUntil time.Time
	samples   int64 // sent so far
}

func (r *rtlTCP) Connect(out []byte) []byte {
	*r = rtlTCP{Options: r.Options, dead: r.dead, random: rand.New(rand.NewPCG(r.Seed, 1)), tuned: 100e6, rate: 2.048e6, digitalAGC: true}
	var tuner, gainSteps uint32 = 5, 29 // an R820T
	if r.Variant == E4000 {
		tuner, gainSteps = 1, uint32(len(e4000Gains))
	} else if r.FrequencyHz > 1766e6 {
		tuner = 0 // of no known type, since none reaches this far
	}
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(append(out, "RTL0"...), tuner), gainSteps)
}

func (r *rtlTCP) Receive(out, in []byte) []byte {
	for r.input = append(r.input, in...); len(r.input) >= 5; r.input = r.input[5:] {
		switch argument := binary.BigEndian.Uint32(r.input[1:]); r.input[0] {
		case 0x01:
			r.tuned = units.Hertz(argument)
		case 0x02:
			if argument > 225000 && argument <= 300000 || argument > 900000 && argument <= 3200000 {
				r.rate = units.Hertz(argument)
			}
		case 0x03:
			r.manual = argument == 1
		case 0x04:
			r.setGain(int32(argument))
		case 0x08:
			r.digitalAGC = argument == 1
		}
	}
	return out
}

// Gains in tenths of a decibel.
var (
	e4000Gains = []int32{-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420}
	r820TGains = []int32{0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254, 280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496}
)

// setGain rounds up on an R820T. An E4000 ignores a gain that it does not have.
func (r *rtlTCP) setGain(tenths int32) {
	if r.Variant != E4000 {
		step, _ := slices.BinarySearch(r820TGains, tenths)
		r.gain = units.DB(r820TGains[min(step, len(r820TGains)-1)]) / 10
	} else if slices.Contains(e4000Gains, tenths) {
		r.gain = units.DB(tenths) / 10
	}
}

func (r *rtlTCP) Measure(out []byte, state State) []byte {
	const (
		dcSpike   = 3 + 2i
		maxBuffer = 2 * time.Second // beyond which samples are lost, and nothing marks the place
	)
	r.dead = r.dead || state.RadioLost
	if r.dead || r.random == nil { // the latter until a client comes
		return out
	}
	if state.Clock.Sub(r.sentUntil) > maxBuffer {
		r.sentUntil = state.Clock
	}
	samples := int(state.Clock.Sub(r.sentUntil).Seconds() * float64(r.rate))
	r.sentUntil = r.sentUntil.Add(time.Duration(math.Round(float64(samples) / float64(r.rate) * 1e9)))

	tones := r.tones(state)
	for range samples {
		// Noise one step wide, which is enough to carry a weak tone through the rounding.
		bits := r.random.Uint64()
		v := dcSpike + complex(127.5+float64(uint32(bits))/(1<<32), 127.5+float64(bits>>32)/(1<<32))
		for i := range tones {
			v += tones[i].value
			tones[i].value *= tones[i].turn
		}
		out = append(out, byte(min(max(int(real(v)), 0), 255)), byte(min(max(int(imag(v)), 0), 255)))
	}
	r.samples += int64(samples)
	return out
}

// phasor is a tone's value at the next sample, and its turn from one to the next.
type phasor struct{ value, turn complex128 }

func (r *rtlTCP) tones(state State) (tones []phasor) {
	for _, signal := range r.signals(state) {
		offset := float64((signal.FrequencyHz - r.tuned) / r.rate)
		amplitude := 127.5 * math.Sqrt(units.DB(signal.Power.Add(r.gain)-rtlFullScale).Ratio())
		if !r.manual || r.digitalAGC {
			amplitude = 40
		}
		if !failed(state) && math.Abs(offset) <= 0.5 {
			tones = append(tones, phasor{cmplx.Rect(amplitude, 2*math.Pi*math.Mod(offset*float64(r.samples), 1)), cmplx.Rect(1, 2*math.Pi*offset)})
		}
	}
	return tones
}
