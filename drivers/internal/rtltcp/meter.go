package rtltcp

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"cgmap/drivers/device"
	"cgmap/model/units"
)

const (
	blockSamples = 1024
	// lobeBins is how far a Hann window spreads a tone, the DC spike included, to each side.
	lobeBins = 2
	// clippedShare of bytes at the ends of the range makes a reading clipped.
	clippedShare = 0.001
	midScale     = 127.5
)

// meter averages the power of IQ samples, relative to full scale.
type meter struct {
	// Without an FFT it measures the whole band.
	fft      *fourier.CmplxFFT
	window   []float64
	weights  [][]float64 // for each channel, what each bin's squared magnitude adds to a block's energy
	spectrum []complex128

	energies          []float64 // of each bin, or of the whole band
	samples, extremes int64
}

func newBandMeter() *meter { return &meter{weights: [][]float64{{1}}, energies: []float64{0}} }

// newMeter measures the channels of a tuning.
func newMeter(t tuning, rate units.Hertz) *meter {
	m := &meter{
		fft:      fourier.NewCmplxFFT(blockSamples),
		window:   make([]float64, blockSamples),
		energies: make([]float64, blockSamples),
		spectrum: make([]complex128, blockSamples),
	}
	var windowEnergy float64
	for i := range m.window {
		m.window[i] = 0.5 - 0.5*math.Cos(2*math.Pi*float64(i)/blockSamples)
		windowEnergy += m.window[i] * m.window[i]
	}
	for _, band := range t.bands {
		weights := make([]float64, blockSamples)
		centre := float64((band.Centre-t.frequency)/rate) * blockSamples
		half := max(float64(band.Width/rate)*blockSamples/2, lobeBins+0.5)
		var kept float64
		for i := range weights {
			if bin := m.fft.Freq(i) * blockSamples; math.Abs(bin) >= lobeBins {
				weights[i] = max(min(bin+0.5, centre+half)-max(bin-0.5, centre-half), 0)
				kept += weights[i]
			}
		}
		// The part of a channel that lies under the DC spike is taken to be like the rest.
		floats.Scale(2*half/kept/windowEnergy, weights)
		m.weights = append(m.weights, weights)
	}
	return m
}

// add takes interleaved I and Q. For a channel, that must be one whole block.
func (m *meter) add(iq []byte) {
	m.samples += int64(len(iq) / 2)
	for _, b := range iq {
		if b == 0 || b == math.MaxUint8 {
			m.extremes++
		}
	}
	if m.fft == nil {
		for _, b := range iq {
			m.energies[0] += (float64(b) - midScale) * (float64(b) - midScale)
		}
		return
	}
	for i, w := range m.window {
		m.spectrum[i] = complex(w*(float64(iq[2*i])-midScale), w*(float64(iq[2*i+1])-midScale))
	}
	for i, bin := range m.fft.Coefficients(m.spectrum, m.spectrum) {
		m.energies[i] += real(bin)*real(bin) + imag(bin)*imag(bin)
	}
}

// take returns each channel's mean since it was last called. An overload spoils them all.
func (m *meter) take() []device.Reading {
	state := device.Good
	if float64(m.extremes) > clippedShare*float64(2*m.samples) {
		state = device.Clipped
	}
	readings := make([]device.Reading, len(m.weights))
	for i, weights := range m.weights {
		power := units.MilliWatt(floats.Dot(weights, m.energies) / float64(m.samples) / (midScale * midScale))
		readings[i] = device.Reading{Power: power.DBm(), State: state}
	}
	clear(m.energies)
	m.samples, m.extremes = 0, 0
	return readings
}
