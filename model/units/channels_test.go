package units

import (
	"slices"
	"testing"
)

func TestChannelsHaveTheirWellKnownFrequencies(t *testing.T) {
	for name, c := range map[string]struct {
		convert func(int) Hertz
		wantMHz map[int]float64
	}{
		"LTE": {FromEARFCN, map[int]float64{
			-1: 0, 0: 2110, 300: 2140, 1300: 1815, 2300: 2145, 3050: 2650, 5000: 0, 5230: 751, 6300: 806, 9410: 778, 18300: 0,
			38000: 2595, 40620: 2593, 55990: 3625, 66786: 2145, 68761: 634.5, 1 << 30: 0,
		}},
		"NR":    {FromNRARFCN, map[int]float64{0: 0, 126400: 632, 428000: 2140, 600000: 3000, 640704: 3610.56, 2079167: 28000.08, 3279166: 0}},
		"UMTS":  {FromUARFCN, map[int]float64{0: 0, 10700: 2140, 9800: 1960, 4385: 877, 3011: 942.2, 437: 1937.5, 1062: 882.5, 2087: 2152.5}},
		"GSM":   {FromGSMARFCN, map[int]float64{1: 935.2, 124: 959.8, 125: 0, 251: 893.8, 885: 1879.8, 975: 925.2, 1023: 934.8}},
		"Wi-Fi": {FromWiFiChannel, map[int]float64{0: 0, 1: 2412, 6: 2437, 14: 2484, 15: 0, 36: 5180, 165: 5825}},
	} {
		for channel, want := range c.wantMHz {
			if got := float64(c.convert(channel)) / 1e6; got != want {
				t.Errorf("%s channel %d is at %v MHz, want %v", name, channel, got, want)
			}
		}
	}
}

// The bands' upper edges come from another table of the standard, 5.5-1.
func TestLTEBandsEndAtTheirEdges(t *testing.T) {
	edgesMHz := []float64{
		2170, 1990, 1880, 2155, 894, 885, 2690, 960, 1879.9, 2170, 1495.9, 746, 756, 768, 746, 875, 890, 821, 1510.9, 3590,
		2200, 1559, 1995, 894, 869, 803, 728, 2360, 467.5, 1496, 1920, 2025, 1910, 1990, 1930, 2620, 1920, 2400, 2690, 3600,
		3800, 803, 1467, 5925, 5925, 3700, 3700, 1517, 1432, 3400, 2495, 1675, 2200, 2200, 758, 783, 2620, 2020, 652, 466,
		465, 1518, 1517, 1432, 746, 425, 427, 758,
	}
	var got []float64
	for _, band := range lteBands {
		got = append(got, float64(FromEARFCN(band.last)+100e3)/1e6)
	}
	if !slices.Equal(got, edgesMHz) {
		t.Errorf("the bands end at %v", got)
	}
}
