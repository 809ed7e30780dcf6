package units

import (
	"math"
	"slices"
)

// Quantity is what a level measures, which bounds what it can be.
type Quantity int

// The quantities.
const (
	AnyPower     Quantity = iota // in dBm, as a meter or an analyser gives it
	RSSI                         // a receiver's own estimate, in dBm
	RSRP                         // of LTE or NR
	RSCP                         // of UMTS
	Uncalibrated                 // in dB above anything
)

// Range is the widest in which the quantity is reported. For RSRP it is that of 3GPP TS 38.133.
func (q Quantity) Range() (lowest, highest DBm) {
	const lowestLevel = -250
	switch q {
	case RSSI:
		return -174, 20
	case RSRP:
		return -156, -31
	case RSCP:
		return -130, -24
	case Uncalibrated:
		return lowestLevel, 200
	default:
		return lowestLevel, 70
	}
}

// usualCodes are what loggers and modems write for "no value".
var usualCodes = []DBm{0, -1, 99, 127, -200}

// Screen tells levels from codes for "no value", in the readings of one signal as the instrument
// gave them. In linear power, one such code would rule its cell.
type Screen struct {
	Quantity Quantity
	// Codes are never levels.
	Codes []DBm
	// Above, if set, replaces the top of the quantity's range. A reading at or above it is no level.
	Above *DBm

	latest    DBm // that was believed
	hasLatest bool
}

// NoValue reports whether the next reading is no level. A usual code, such as 0, is believed only
// where the signal has come close to it, as it does beside a transmitter.
func (s *Screen) NoValue(level DBm) bool {
	lowest, highest := s.Quantity.Range()
	possible := level >= lowest && level <= highest
	if s.Above != nil {
		possible = level >= lowest && level < *s.Above
	}
	if !possible || slices.Contains(s.Codes, level) || slices.Contains(usualCodes, level) && !s.near(level) {
		return true
	}
	s.latest, s.hasLatest = level, true
	return false
}

func (s *Screen) near(level DBm) bool {
	const fadeDB, uncalibratedLeapDB = 15, 40
	leap := math.Abs(float64(level - s.latest))
	if s.Quantity == Uncalibrated { // no number is unlikely in itself
		return !s.hasLatest || leap <= uncalibratedLeapDB
	}
	return s.hasLatest && leap <= fadeDB
}
