package tinysa

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/spectrum"
	"cgmap/model/units"
)

const (
	zeroSpanPoints = 8
	maxSweepS      = 2
)

// resolutions are the bandwidths that both models have.
var resolutions = []units.Hertz{3e3, 10e3, 30e3, 100e3, 300e3, 600e3}

// basicResolutions are the filters that the basic model takes for them.
var basicResolutions = []units.Hertz{3.1e3, 10.6e3, 32.2e3, 112.1e3, 335.5e3, 620.7e3}

// scan is how one channel is swept. Each has its own, since the instrument measures a point at a
// time, and one sweep over all would spend most of it between them.
type scan struct {
	spectrum.Band
	rbw    units.Hertz
	points int
	step   units.Hertz // zero if the channel fits in one resolution bandwidth
}

func newScan(band spectrum.Band, rbw units.Hertz) (scan, error) {
	s := scan{Band: band, rbw: cmp.Or(rbw, defaultResolution(band)), points: zeroSpanPoints}
	if !slices.Contains(resolutions, s.rbw) {
		return s, device.KeyErrorf("rbw_hz", "is %.12g; allowed: %.0f", s.rbw, resolutions)
	}
	if s.rbw > s.Clearance() {
		return s, device.KeyErrorf("rbw_hz", "is %.0f, which lets a neighbour into %s; allowed: up to %.0f", s.rbw, band, s.Clearance())
	}
	if s.Width > s.rbw {
		s.points = int(math.Ceil(float64(2 * s.Width / s.rbw)))
		s.step = units.Hertz(math.Floor(float64(s.Width) / float64(s.points)))
		kHz := float64(s.rbw) / 1e3
		if seconds := float64(s.Width)/20000/(kHz*kHz) + float64(s.points)/500; seconds > maxSweepS {
			return s, device.KeyErrorf("bandwidth_hz", "takes about %.0f s to sweep at an rbw_hz of %.0f; allowed: up to %d s, so narrow it or widen rbw_hz", seconds, s.rbw, maxSweepS)
		}
	}
	return s, nil
}

// defaultResolution is the narrowest that holds the channel, unless its skirts would reach a neighbour.
func defaultResolution(band spectrum.Band) units.Hertz {
	i, _ := slices.BinarySearch(resolutions, cmp.Or(band.Width, 100e3))
	i = min(i, len(resolutions)-1)
	for i > 0 && resolutions[i] > band.Clearance()/2 {
		i--
	}
	return resolutions[i]
}

// start is the first point. They lie in the middle of equal parts of the channel.
func (s scan) start() units.Hertz {
	return units.Hertz(math.Round(float64(s.Centre - s.step*units.Hertz(s.points-1)/2)))
}

// command allows for the stop itself not being measured.
func (s scan) command() string {
	return fmt.Sprintf("scanraw %.0f %.0f %d", s.start(), s.start()+s.step*units.Hertz(s.points), s.points)
}

func (s scan) rbwCommand() string { return fmt.Sprintf("rbw %.0f", s.rbw/1e3) }
