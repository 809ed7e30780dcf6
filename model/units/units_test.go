package units

import (
	"math"
	"testing"
)

func TestKnownValues(t *testing.T) {
	for name, c := range map[string]struct{ got, want float64 }{
		"30 dBm in mW":            {float64(DBm(30).MilliWatt()), 1000},
		"1 pW in dBm":             {float64(MilliWatt(1e-9).DBm()), -90},
		"a gain":                  {float64(DBm(-70).Add(-3)), -73},
		"wavelength at 2.6 GHz":   {Hertz(2.6e9).WavelengthM(), 0.115305},
		"one metre's gain, 1 GHz": {float64(Hertz(1e9).GainAtOneMetre()), -32.4478},
	} {
		if math.Abs(c.got-c.want) > 1e-5*math.Abs(c.want) {
			t.Errorf("%s: got %g, want %g", name, c.got, c.want)
		}
	}
}
