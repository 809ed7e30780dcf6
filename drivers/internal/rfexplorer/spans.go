package rfexplorer

import (
	"fmt"

	"cgmap/drivers/internal/spectrum"
	"cgmap/model/units"
)

const (
	// narrowestSpan is one that every module can sweep.
	narrowestSpan units.Hertz = 2e6
	// A sweep has at least 112 points, and a filter up to two of them wide. A span of widthsPerSpan
	// times a width therefore resolves it.
	widthsPerSpan = 40
	// carrierWidth bounds the filter around a narrow channel, and so the noise and the strangers in it.
	carrierWidth units.Hertz = 250e3
)

// span is a range to sweep, and the channels that are taken from it.
type span struct {
	start, stop units.Hertz
	bands       []spectrum.Band
}

// planSpans takes as many neighbouring channels into each sweep as it can resolve.
func planSpans(bands []spectrum.Band, module configuration) (spans []span, err error) {
	for _, b := range bands {
		if b.Low() < module.lowest || b.High() > module.highest || b.Width > module.widestSpan {
			return nil, fmt.Errorf("%s does not fit the active module, which sweeps up to %g MHz between %g and %g MHz",
				b, module.widestSpan/1e6, module.lowest/1e6, module.highest/1e6)
		}
	}
	for len(bands) > 0 {
		n := 1
		for n < len(bands) && widthFor(bands[:n+1]) <= widestFor(bands[:n+1], module) {
			n++
		}
		width, middle := min(widthFor(bands[:n]), module.widestSpan), (bands[0].Low()+bands[n-1].High())/2
		start := max(min(middle-width/2, module.highest-width), module.lowest)
		spans, bands = append(spans, span{start, start + width, bands[:n]}), bands[n:]
	}
	return spans, nil
}

// widthFor is that of the channels and a margin.
func widthFor(bands []spectrum.Band) units.Hertz {
	return max(1.25*(bands[len(bands)-1].High()-bands[0].Low()), narrowestSpan)
}

func widestFor(bands []spectrum.Band, module configuration) units.Hertz {
	widest := module.widestSpan
	for _, b := range bands {
		widest = min(widest, max(widthsPerSpan*min(b.Clearance(), max(b.Width, carrierWidth)), narrowestSpan))
	}
	return widest
}
