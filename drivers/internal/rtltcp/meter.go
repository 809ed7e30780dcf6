package rtltcp

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"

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
	weights  []float64 // what each bin's squared magnitude adds to the block's energy in the channel
	spectrum []complex128

	energy            float64
	samples, extremes int64
}

// newMeter measures the channel whose centre is offset from the tuned frequency.
func newMeter(offset, bandwidth, rate units.Hertz) *meter {
	m := &meter{
		fft:      fourier.NewCmplxFFT(blockSamples),
		window:   make([]float64, blockSamples),
		weights:  make([]float64, blockSamples),
		spectrum: make([]complex128, blockSamples),
	}
	var windowEnergy float64
	for i := range m.window {
		m.window[i] = 0.5 - 0.5*math.Cos(2*math.Pi*float64(i)/blockSamples)
		windowEnergy += m.window[i] * m.window[i]
	}
	centre := float64(offset/rate) * blockSamples
	half := max(float64(bandwidth/rate)*blockSamples/2, lobeBins+0.5)
	var kept float64
	for i := range m.weights {
		if bin := m.fft.Freq(i) * blockSamples; math.Abs(bin) >= lobeBins {
			m.weights[i] = max(min(bin+0.5, centre+half)-max(bin-0.5, centre-half), 0)
			kept += m.weights[i]
		}
	}
	// The part of a channel that lies under the DC spike is taken to be like the rest.
	for i := range m.weights {
		m.weights[i] *= 2 * half / kept / windowEnergy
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
			m.energy += (float64(b) - midScale) * (float64(b) - midScale)
		}
		return
	}
	for i, w := range m.window {
		m.spectrum[i] = complex(w*(float64(iq[2*i])-midScale), w*(float64(iq[2*i+1])-midScale))
	}
	for i, bin := range m.fft.Coefficients(m.spectrum, m.spectrum) {
		m.energy += m.weights[i] * (real(bin)*real(bin) + imag(bin)*imag(bin))
	}
}

// take returns the mean since it was last called.
func (m *meter) take() device.Reading {
	power := units.MilliWatt(m.energy / float64(m.samples) / (midScale * midScale))
	reading := device.Reading{Power: power.DBm(), State: device.Good}
	if float64(m.extremes) > clippedShare*float64(2*m.samples) {
		reading.State = device.Clipped
	}
	m.energy, m.samples, m.extremes = 0, 0, 0
	return reading
}
