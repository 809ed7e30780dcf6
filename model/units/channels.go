package units

// Each function here gives the downlink frequency of a channel number, or zero if there is no such channel.

// channelRange is a run of evenly spaced channels.
type channelRange struct {
	first, last int
	firstKHz    int
}

func frequencyIn(ranges []channelRange, stepKHz, channel int) Hertz {
	for _, r := range ranges {
		if channel >= r.first && channel <= r.last {
			return Hertz(r.firstKHz+stepKHz*(channel-r.first)) * 1e3
		}
	}
	return 0
}

// lteBands are the downlink and TDD bands of 3GPP TS 36.101, table 5.7.3-1, in the order of their numbers.
var lteBands = []channelRange{
	{0, 599, 2110_000}, {600, 1199, 1930_000}, {1200, 1949, 1805_000}, {1950, 2399, 2110_000}, // 1 to 4
	{2400, 2649, 869_000}, {2650, 2749, 875_000}, {2750, 3449, 2620_000}, {3450, 3799, 925_000}, // 5 to 8
	{3800, 4149, 1844_900}, {4150, 4749, 2110_000}, {4750, 4949, 1475_900}, {5010, 5179, 729_000}, // 9 to 12
	{5180, 5279, 746_000}, {5280, 5379, 758_000}, {5730, 5849, 734_000}, {5850, 5999, 860_000}, // 13, 14, 17, 18
	{6000, 6149, 875_000}, {6150, 6449, 791_000}, {6450, 6599, 1495_900}, {6600, 7399, 3510_000}, // 19 to 22
	{7500, 7699, 2180_000}, {7700, 8039, 1525_000}, {8040, 8689, 1930_000}, {8690, 9039, 859_000}, // 23 to 26
	{9040, 9209, 852_000}, {9210, 9659, 758_000}, {9660, 9769, 717_000}, {9770, 9869, 2350_000}, // 27 to 30
	{9870, 9919, 462_500}, {9920, 10359, 1452_000}, {36000, 36199, 1900_000}, {36200, 36349, 2010_000}, // 31 to 34
	{36350, 36949, 1850_000}, {36950, 37549, 1930_000}, {37550, 37749, 1910_000}, {37750, 38249, 2570_000}, // 35 to 38
	{38250, 38649, 1880_000}, {38650, 39649, 2300_000}, {39650, 41589, 2496_000}, {41590, 43589, 3400_000}, // 39 to 42
	{43590, 45589, 3600_000}, {45590, 46589, 703_000}, {46590, 46789, 1447_000}, {46790, 54539, 5150_000}, // 43 to 46
	{54540, 55239, 5855_000}, {55240, 56739, 3550_000}, {56740, 58239, 3550_000}, {58240, 59089, 1432_000}, // 47 to 50
	{59090, 59139, 1427_000}, {59140, 60139, 3300_000}, {60140, 60254, 2483_500}, {60255, 60304, 1670_000}, // 51 to 54
	{65536, 66435, 2110_000}, {66436, 67335, 2110_000}, {67336, 67535, 738_000}, {67536, 67835, 753_000}, // 65 to 68
	{67836, 68335, 2570_000}, {68336, 68585, 1995_000}, {68586, 68935, 617_000}, {68936, 68985, 461_000}, // 69 to 72
	{68986, 69035, 460_000}, {69036, 69465, 1475_000}, {69466, 70315, 1432_000}, {70316, 70365, 1427_000}, // 73 to 76
	{70366, 70545, 728_000}, {70546, 70595, 420_000}, {70596, 70645, 422_000}, {70646, 70655, 757_000}, // 85, 87, 88, 103
}

// FromEARFCN converts an LTE channel.
func FromEARFCN(channel int) Hertz { return frequencyIn(lteBands, 100, channel) }

// FromNRARFCN converts a 5G NR channel, on the global raster of 3GPP TS 38.104, table 5.4.2.1-1.
func FromNRARFCN(channel int) Hertz {
	return frequencyIn([]channelRange{{1, 599_999, 5}}, 5, channel) +
		frequencyIn([]channelRange{{600_000, 2_016_666, 3000_000}}, 15, channel) +
		frequencyIn([]channelRange{{2_016_667, 3_279_165, 24250_080}}, 60, channel)
}

// umtsBands are the general downlink channels of 3GPP TS 25.101, tables 5.1 and 5.2.
var umtsBands = []channelRange{
	{10562, 10838, 2112_400}, {9662, 9938, 1932_400}, {1162, 1513, 1807_400}, {1537, 1738, 2112_400}, // I to IV
	{4357, 4458, 871_400}, {2237, 2563, 2622_400}, {2937, 3088, 927_400}, {9237, 9387, 1847_400}, // V with VI, VII to IX
	{3112, 3388, 2112_400}, {3712, 3787, 1478_400}, {712, 763, 877_400}, {4512, 4638, 793_400}, // X, XI, XIX, XX
}

// FromUARFCN converts a UMTS channel.
func FromUARFCN(channel int) Hertz {
	// Bands II, IV and V have additional channels, 100 kHz off the raster.
	additional := []channelRange{{412, 687, 1932_500}, {1887, 2087, 2112_500}, {1007, 1087, 871_500}}
	return frequencyIn(umtsBands, 200, channel) + frequencyIn(additional, 200, channel)
}

// FromGSMARFCN converts a GSM channel, by 3GPP TS 45.005, clause 2. Channels 512 to 810 are taken to
// be of DCS 1800: in PCS 1900 they are 125 MHz higher.
func FromGSMARFCN(channel int) Hertz {
	return frequencyIn([]channelRange{{0, 124, 935_000}, {128, 251, 869_200}, {512, 885, 1805_200}, {955, 1023, 921_200}}, 200, channel)
}

// FromWiFiChannel converts a channel at 2.4 or 5 GHz. Those at 6 GHz reuse the same numbers.
func FromWiFiChannel(channel int) Hertz {
	return frequencyIn([]channelRange{{1, 13, 2412_000}, {14, 14, 2484_000}, {32, 177, 5160_000}}, 5000, channel)
}
