package rtltcp

import (
	"cmp"
	"math"
	"slices"

	"cgmap/model/units"
)

type tuner struct {
	name            string
	lowest, highest units.Hertz
	gains           []units.DB // none if they are not known
}

var r82xxGains = []units.DB{
	0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4,
	28, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48, 49.6,
}

// tuners is indexed by the type in the header.
var tuners = []tuner{
	{"unknown", 0, math.MaxUint32, nil},
	{"E4000", 52e6, 2200e6, []units.DB{-1, 1.5, 4, 6.5, 9, 11.5, 14, 16.5, 19, 21.5, 24, 29, 34, 42}},
	{"FC0012", 22e6, 948e6, []units.DB{-9.9, -4, 7.1, 17.9, 19.2}},
	{"FC0013", 22e6, 1100e6, []units.DB{
		-9.9, -7.3, -6.5, -6.3, -6, -5.8, -5.4, 5.8, 6.1, 6.3, 6.5, 6.7, 6.8, 7, 7.1, 17.9, 18.1, 18.2, 18.4, 18.6, 18.8, 19.1, 19.7,
	}},
	{"FC2580", 146e6, 924e6, nil},
	{"R820T", 24e6, 1766e6, r82xxGains},
	{"R828D", 0, 1766e6, r82xxGains},
}

// nearestGain is needed because the server passes any number on: an E4000 then keeps the gain that
// it had, and the others round up or down.
func (t tuner) nearestGain(wanted units.DB) units.DB {
	if len(t.gains) == 0 {
		return wanted
	}
	return slices.MinFunc(t.gains, func(a, b units.DB) int {
		return cmp.Compare(math.Abs(float64(a-wanted)), math.Abs(float64(b-wanted)))
	})
}
