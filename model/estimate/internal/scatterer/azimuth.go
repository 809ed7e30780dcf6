package scatterer

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/estimate/internal/locate"
	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

// patternShare is how much of a sector's pattern shows in the field, if it is rightly described.
const patternShare = 0.75

const azimuthStepDeg = 5

// azimuths holds a value for every azimuth, clockwise from north.
type azimuths [360 / azimuthStepDeg]float64

// sectorRecord is a stated sector, with the likelihood of each azimuth given its own cells.
type sectorRecord struct {
	at         geo.Point
	statedDeg  float64
	likelihood azimuths
}

func degreesApart(a, b float64) float64 { return math.Abs(math.Remainder(a-b, 360)) }

// turned is the prior with the antenna at another azimuth, and the same tracing.
func (p *prior) turned(azimuthDeg float64) *prior {
	q, transmitter, antenna := *p, *p.site.Transmitter, *p.site.Transmitter.Antenna
	antenna.AzimuthDeg, transmitter.Antenna, q.site.Transmitter, q.boresight = azimuthDeg, &antenna, &transmitter, locate.Boresight(azimuthDeg)
	return &q
}

// scanAzimuths gives the log likelihood of each, relative to that of the prior's own, about a trial of the prior.
func (p *prior) scanAzimuths(t *spatialgp.Trial, sample []radiomap.Observation) (gains azimuths) {
	offsets, own, change := make([]geo.Point, len(sample)), make([]float64, len(sample)), make([]float64, len(sample))
	for i, o := range sample {
		offsets[i] = p.lit.Offset(p.site.Grid.Centre(o.Cell))
		_, own[i] = p.pattern(offsets[i])
	}
	for k := range gains {
		other := p.turned(float64(k * azimuthStepDeg))
		for i, offset := range offsets {
			_, smooth := other.pattern(offset)
			change[i] = patternShare * (smooth - own[i])
		}
		gains[k] = gainOf(t, change)
	}
	return gains
}

// weighAzimuths gives the sector's record, or nil for a transmitter without one.
func (e *Estimator) weighAzimuths(ctx context.Context, p *prior, rough *spatialgp.Trial, sample []radiomap.Observation) (*sectorRecord, error) {
	const temperature = 1.2 // the model is rough
	if e.site.Transmitter.Antenna == nil {
		return nil, nil
	}
	record := &sectorRecord{at: p.lit.Scatterers[0], statedDeg: e.site.Transmitter.Antenna.AzimuthDeg}
	gains := p.scanAzimuths(rough, sample)
	// A wrong azimuth swells the terms that vary with direction, so the best one gets sizes of its own.
	if best := floats.MaxIdx(gains[:]); degreesApart(float64(best*azimuthStepDeg), record.statedDeg) > rightWithinDeg && gains[best] > 1 {
		p = p.turned(float64(best * azimuthStepDeg))
		other, err := e.tryRough(ctx, p, sample)
		if err != nil {
			return nil, err
		}
		if gain := other.LogEvidence - rough.LogEvidence; gain > 0 {
			floats.Scale(gain/gains[best], gains[:])
		}
	}
	top := floats.Max(gains[:])
	for k, gain := range gains {
		record.likelihood[k] = math.Exp(max((gain-top)/temperature, -200))
	}
	return record, nil
}

// The prior of an azimuth: the record is right, to within a deviation, unless it is wrong at random or
// the feeders are crossed with another sector's on the same site.
const (
	wrongShare, crossedShare = 0.05, 0.03
	recordDeviationDeg       = 15
	rightWithinDeg           = 45
	sameSiteM                = 30
)

// about is the distribution of an azimuth that a record rightly gives.
func about(azimuthDeg float64) (density azimuths) {
	for k := range density {
		z := degreesApart(float64(k*azimuthStepDeg), azimuthDeg) / recordDeviationDeg
		density[k] = math.Exp(-z * z / 2)
	}
	floats.Scale(1/floats.Sum(density[:]), density[:])
	return density
}

// uncrossed is the prior where the feeders are not crossed.
func (s *sectorRecord) uncrossed() azimuths {
	density := about(s.statedDeg)
	floats.AddConst(wrongShare/float64(len(density)), density[:])
	return density
}

// verdict is the probability that a stated azimuth is wrong, and the likeliest other with its 90 % half-width.
type verdict struct{ wrong, azimuthDeg, errorDeg float64 }

// certain reports whether the user is told.
func (v verdict) certain() bool { return v.wrong > 0.9 }

func (s *sectorRecord) judge(others []Evidence) (v verdict) {
	if s == nil {
		return v
	}
	posterior, mine := s.uncrossed(), about(s.statedDeg)
	for _, other := range others {
		if o := other.sector; o != nil && o.at.Sub(s.at).GroundNorm() < sameSiteM && degreesApart(o.statedDeg, s.statedDeg) > rightWithinDeg {
			// Crossed feeders need the other to point this one's way as well.
			theirs, uncrossed := about(o.statedDeg), o.uncrossed()
			floats.AddScaled(posterior[:], crossedShare*floats.Dot(o.likelihood[:], mine[:])/floats.Dot(o.likelihood[:], uncrossed[:]), theirs[:])
		}
	}
	floats.Mul(posterior[:], s.likelihood[:])
	floats.Scale(1/floats.Sum(posterior[:]), posterior[:])
	best := -1
	for k, probability := range posterior {
		if degreesApart(float64(k*azimuthStepDeg), s.statedDeg) > rightWithinDeg {
			v.wrong += probability
			if best < 0 || probability > posterior[best] {
				best = k
			}
		}
	}
	held, steps := posterior[best], 1
	for ; held < 0.9*v.wrong && steps < len(posterior)/2; steps++ {
		held += posterior[(best+steps)%len(posterior)] + posterior[(best-steps+len(posterior))%len(posterior)]
	}
	v.azimuthDeg, v.errorDeg = float64(best*azimuthStepDeg), float64(steps*azimuthStepDeg)
	return v
}

func (s *sectorRecord) finding(v verdict) radiomap.Finding {
	return radiomap.Finding{
		Subject: radiomap.TransmitterAzimuth, Stated: s.statedDeg, Found: v.azimuthDeg, Error: v.errorDeg,
		Text: fmt.Sprintf("points to about %.0f° (±%.0f°), not %.0f°", v.azimuthDeg, v.errorDeg, s.statedDeg),
	}
}

// turnedBy blends the other azimuth into the smoothed pattern, by its probability.
func (p *prior) turnedBy(v verdict) *prior {
	const negligible = 0.02
	if v.wrong < negligible {
		return p
	}
	q := *p
	q.rival, q.rivalShare = p.turned(v.azimuthDeg), v.wrong
	return &q
}

// aim gives the prior that follows from a verdict. A certain one is traced again.
func (e *Estimator) aim(ctx context.Context, v verdict) (*prior, error) {
	const closeDeg = 10
	p := e.prior
	if !v.certain() {
		return p.turnedBy(v), nil
	}
	s := p.turned(v.azimuthDeg).site
	if e.aimed == nil || e.aimedFrom != p || degreesApart(e.aimed.site.Transmitter.Antenna.AzimuthDeg, v.azimuthDeg) > closeDeg {
		aimed, err := e.trace(ctx, s, e.revision.scatterers())
		if err != nil {
			return nil, err
		}
		e.aimed, e.aimedFrom = aimed, p
	}
	return e.aimed, nil
}
