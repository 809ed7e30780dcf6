// Package units keeps absolute levels, ratios and linear powers apart.
package units

import "math"

// DBm is a power level in decibels above one milliwatt, or above an arbitrary
// reference where the survey's Level is Relative.
type DBm float64

// DB is a ratio of two powers in decibels.
type DB float64

// MilliWatt is a linear power. Powers are averaged in this unit, never in decibels.
type MilliWatt float64

// Hertz is a frequency.
type Hertz float64

// Level says whether a survey's powers are calibrated.
type Level string

// The values of Level, as they appear in every output.
const (
	Calibrated Level = "dbm"
	Relative   Level = "relative"
)

const speedOfLightMPerS = 299792458

// MilliWatt converts the level to linear power.
func (p DBm) MilliWatt() MilliWatt { return MilliWatt(DB(p).Ratio()) }

// Add applies a gain to the level.
func (p DBm) Add(gain DB) DBm { return p + DBm(gain) }

// DBm converts the power to a level. Zero gives minus infinity.
func (p MilliWatt) DBm() DBm { return DBm(FromRatio(float64(p))) }

// Ratio converts decibels to a linear power ratio.
func (g DB) Ratio() float64 { return math.Exp(float64(g) * (math.Ln10 / 10)) }

// FromRatio converts a linear power ratio to decibels.
func FromRatio(ratio float64) DB { return DB(10 * math.Log10(ratio)) }

// WavelengthM is the free-space wavelength in metres.
func (f Hertz) WavelengthM() float64 { return speedOfLightMPerS / float64(f) }

// GainAtOneMetre is the free-space gain between isotropic antennas one metre apart, (λ/4π)².
func (f Hertz) GainAtOneMetre() DB { return 2 * FromRatio(f.WavelengthM()/(4*math.Pi)) }
