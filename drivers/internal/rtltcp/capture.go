package rtltcp

import (
	"bufio"
	"errors"
	"io"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/spectrum"
)

// decode reads a recording, with or without the server's header. Unless the settings say otherwise,
// it gives one reading of the whole file and band. A channel is taken to be in the band's centre.
func (r receiver) decode(port device.Port, out device.Sink[device.Reading]) error {
	if len(r.Channels) > 0 {
		return errors.New("a capture does not hold the frequency that it was tuned to, so channels cannot be found in it: decode it without them")
	}
	if r.SampleRateHz == 0 && (r.BandwidthHz != 0 || r.IntervalS != 0) {
		return errors.New("a capture does not hold its sample rate, which bandwidth_hz and interval_s need: set sample_rate_hz")
	}
	in := bufio.NewReader(port)
	if header, _ := in.Peek(headerBytes); len(header) == headerBytes && string(header[:len(magic)]) == magic {
		_, _ = in.Discard(headerBytes) // they are buffered
	}
	meter := newBandMeter()
	if r.BandwidthHz != 0 {
		meter = newMeter(tuning{bands: []spectrum.Band{{Width: r.BandwidthHz}}}, r.rate)
	}
	block := make([]byte, 2*blockSamples)
	for {
		n, err := io.ReadFull(in, block)
		if err == nil || meter.fft == nil {
			meter.add(block[:n&^1])
		}
		due := r.IntervalS != 0 && meter.samples >= int64(r.blocksIn(r.IntervalS))*blockSamples
		if meter.samples > 0 && (due || err != nil) {
			out.Emit(meter.take()[0])
		}
		if errors.Is(err, io.ErrUnexpectedEOF) {
			return io.EOF
		} else if err != nil {
			return err
		}
	}
}
