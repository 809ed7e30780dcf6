package units

import (
	"math"
	"slices"
	"testing"
)

func TestScreenKeepsLevelsAndDropsCodes(t *testing.T) {
	for name, c := range map[string]struct {
		screen     Screen
		given, are []DBm
	}{
		"usual codes":          {Screen{}, []DBm{0, -80, 0, 0, -1, 99, -200, 255, -999, DBm(math.NaN()), -81}, []DBm{-80, -81}},
		"beside a transmitter": {Screen{}, []DBm{-60, -3.5, 0, -1, 4, 99}, []DBm{-60, -3.5, 0, -1, 4}},
		"RSRP":                 {Screen{Quantity: RSRP}, []DBm{-24, -31, -156, -164}, []DBm{-31, -156}},
		"further codes":        {Screen{Codes: []DBm{-113}}, []DBm{-112, -113}, []DBm{-112}},
		"a lower limit":        {Screen{Above: new(DBm(-20))}, []DBm{-21, -20}, []DBm{-21}},
		"a higher limit":       {Screen{Quantity: RSRP, Above: new(DBm(-10))}, []DBm{-24, 0}, []DBm{-24}},
		"uncalibrated":         {Screen{Quantity: Uncalibrated}, []DBm{0, -30, -1, -70, 0, 80, 99}, []DBm{0, -30, -1, -70, 80, 99}},
	} {
		var got []DBm
		for _, level := range c.given {
			if !c.screen.NoValue(level) {
				got = append(got, level)
			}
		}
		if !slices.Equal(got, c.are) {
			t.Errorf("%s: kept %v, want %v", name, got, c.are)
		}
	}
}
