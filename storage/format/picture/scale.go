package picture

import (
	"image/color"
	"math"
	"slices"
)

// Palette is a run of colours that stays in order for colour-blind readers.
type Palette int

// The palettes.
const (
	Power       Palette = iota // viridis
	Uncertainty                // magma, reversed: the less sure, the darker
	Difference                 // blue through white to red, about zero
)

var paletteStops = map[Palette][]uint32{
	Power:       {0x440154, 0x482878, 0x3e4989, 0x31688e, 0x26828e, 0x1f9e89, 0x35b779, 0x6ece58, 0xb5de2b, 0xfde725},
	Uncertainty: {0xfcfdbf, 0xfeca8d, 0xfd9668, 0xf1605d, 0xcd4071, 0x9e2f7f, 0x721f81, 0x440f76},
	Difference:  {0x2166ac, 0x67a9cf, 0xd1e5f0, 0xf7f7f7, 0xfddbc7, 0xef8a62, 0xb2182b},
}

// Scale turns values into colours. Where Min and Max are equal, they are fitted to the values.
type Scale struct {
	Palette  Palette
	Min, Max float64
}

// Fitted returns the scale with round limits about the values, unless it has limits already. The
// few most extreme values are left beyond them, so that they do not wash out the rest.
func (s Scale) Fitted(layers ...[]float32) Scale {
	if s.Min != s.Max {
		return s
	}
	const extremeShare = 0.005
	finite := sampled(layers)
	if len(finite) > 0 {
		slices.Sort(finite)
		cut := int(extremeShare * float64(len(finite)))
		s.Min, s.Max = finite[cut], finite[len(finite)-1-cut]
	}
	if s.Palette == Difference {
		s.Max = max(-s.Min, s.Max)
		s.Min = -s.Max
	}
	step := roundStep(max(s.Max-s.Min, 1) / 10)
	s.Min, s.Max = math.Floor(s.Min/step)*step, math.Ceil(s.Max/step)*step
	if s.Min == s.Max {
		s.Min, s.Max = s.Min-1, s.Max+1
	}
	return s
}

// sampled is an even sample of the finite values, of bounded size.
func sampled(layers [][]float32) []float64 {
	const enough = 100_000
	var sample []float64
	seen, stride := 0, 1
	for _, values := range layers {
		for _, v := range values {
			if math.IsNaN(float64(v)) || math.IsInf(float64(v), 0) {
				continue
			}
			seen++
			if seen%stride == 0 {
				sample = append(sample, float64(v))
			}
			if len(sample) == 2*enough {
				for i := range enough {
					sample[i] = sample[2*i]
				}
				sample, stride = sample[:enough], 2*stride
			}
		}
	}
	return sample
}

// Colour is the value's colour, which is transparent for NaN.
func (s Scale) Colour(value float64) color.RGBA {
	stops := paletteStops[s.Palette]
	share := min(max((value-s.Min)/(s.Max-s.Min), 0), 1)
	if math.IsNaN(share) || stops == nil {
		return color.RGBA{}
	}
	along := share * float64(len(stops)-1)
	i := min(int(along), len(stops)-2)
	mix := func(shift uint) uint8 {
		from, to := float64(stops[i]>>shift&0xff), float64(stops[i+1]>>shift&0xff)
		return uint8(from + (to-from)*(along-float64(i)) + 0.5)
	}
	return color.RGBA{R: mix(16), G: mix(8), B: mix(0), A: 0xff}
}

// roundStep is the greatest of 1, 2 and 5 times a power of ten that is no more than limit.
func roundStep(limit float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(limit)))
	for _, k := range []float64{5, 2} {
		if k*decade <= limit {
			return k * decade
		}
	}
	return decade
}
