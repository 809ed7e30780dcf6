package rtltcp

import (
	"cmp"
	"math"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/spectrum"
	"cgmap/model/units"
)

// tuning is a frequency to tune to, and the channels that are measured there.
type tuning struct {
	frequency units.Hertz
	bands     []spectrum.Band
}

// bandsOf gives a channel without a width the default, or as much as its neighbours leave.
func bandsOf(config device.SensorConfig) []spectrum.Band {
	bands := spectrum.Channels(config)
	for i, b := range bands {
		bands[i].Width = cmp.Or(b.Width, min(defaultBandwidth, b.Clearance()))
	}
	return bands
}

// plan takes as many neighbouring channels into each tuning as fit.
func plan(bands []spectrum.Band, rate units.Hertz) (tunings []tuning) {
	for len(bands) > 0 {
		t := tuning{frequency: bands[0].Centre, bands: bands[:1]}
		if bands[0].Width <= offsetShare*rate {
			t.frequency -= rate / 4
		}
		for n := 2; n <= len(bands); n++ {
			if frequency, fits := tuneAmong(bands[:n], rate); fits {
				t = tuning{frequency, bands[:n]}
			}
		}
		tunings, bands = append(tunings, t), bands[len(t.bands):]
	}
	return tunings
}

// tuneAmong finds the frequency nearest to the channels' middle that has them all in the flat band,
// and none under the DC spike.
func tuneAmong(bands []spectrum.Band, rate units.Hertz) (frequency units.Hertz, fits bool) {
	low, high := bands[0].Low(), bands[len(bands)-1].High()
	guard, middle := 4*lobeBins*rate/blockSamples, (low+high)/2
	leeway := (flatShare*rate - (high - low)) / 2
	from := units.Hertz(0)
	for i := range len(bands) + 1 {
		to := units.Hertz(math.Inf(1))
		if i < len(bands) {
			to = bands[i].Low() - guard
		}
		nearest := min(max(middle, from), to)
		if off := max(nearest-middle, middle-nearest); from <= to && off <= leeway {
			frequency, leeway, fits = nearest, off, true
		}
		if i < len(bands) {
			from = bands[i].High() + guard
		}
	}
	return frequency, fits
}

// checkBand refuses a channel that cannot be measured by itself.
func checkBand(b spectrum.Band, rate units.Hertz) error {
	switch resolved := (2*lobeBins + 0.5) * rate / blockSamples; {
	case b.ID == "":
		return cmp.Or(device.InRangeIfSet("frequency_hz", b.Centre, 1e6, math.MaxUint32), device.InRange("bandwidth_hz", b.Width, 0, flatShare*rate))
	case b.Centre < 1e6 || b.Centre > math.MaxUint32:
		return device.KeyErrorf("channels", "would have %s; allowed: 1 to 4294 MHz", b)
	case b.Width > flatShare*rate:
		return device.KeyErrorf("channels", "would have %s, which is %.0f Hz wide; allowed: up to %.0f at this sample_rate_hz", b, b.Width, flatShare*rate)
	case b.Clearance() < resolved:
		return device.KeyErrorf("channels", "would have %s within %.0f Hz of another; allowed: %.0f or more, which a lower sample_rate_hz reduces", b, b.Clearance(), resolved)
	}
	return nil
}
