package scatterer

import (
	"cmp"
	"context"
	"math"

	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/estimate/internal/locate"
	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// plausiblePositions is how many the map of a transmitter of unknown position is averaged over.
const plausiblePositions = 12

// The position is guessed from the same cells as the map is fitted to, and a peak in those need not be
// the transmitter. These allow for that. They were set on the public measured networks, so that the
// intervals hold on the side of an area that was not surveyed.
const (
	blurShare      = 0.35 // of the 90 % radius: the distance within which the trend is flat
	spreadFactor   = 1.35 // on the trend's deviation between the positions
	exponentShare  = 0.55 // of the usual path loss exponent
	reachFactor    = 6    // of the spread of the heard cells: beyond it, a usual path loss is added
	regionalFactor = 2    // on the regional term, which takes up a trend about the wrong place
	beamFactor     = 1.5  // on the broad term over azimuth, since no antenna is stated
	lobesFactor    = 0.7  // on the narrow one, which a wrong position smears
)

func (p *prior) allowForGuessing(h *spatialgp.Hypothesis) {
	share := 1 - p.guessed*(1-exponentShare)
	h.Trend[1].Mean, h.Trend[1].Deviation = share*h.Trend[1].Mean, math.Sqrt(share)*h.Trend[1].Deviation
	h.Sizes[spatialgp.Regional].MedianDB *= regionalFactor
	h.Sizes[spatialgp.Beam].MedianDB *= beamFactor
	h.Sizes[spatialgp.Lobes].MedianDB *= lobesFactor
}

// place locates the transmitter, by the geometry too if thorough, and returns the prior that follows.
func (e *Estimator) place(ctx context.Context, r *revision, cells []radiomap.Observation, thorough bool) (p *prior, err error) {
	if r.geometry != nil && !thorough {
		return e.prior, nil
	}
	last := r.geometry
	r.geometry = nil
	if r.located, err = locate.ByLevels(ctx, e.site, cells, e.pool.Progress); err != nil {
		return nil, err
	}
	if p = e.prior; p == nil || p.positions == nil {
		if p, err = newPrior(ctx, e.standingAt(locate.Patch{}), illumination.Detail{Unlit: true}, e.pool); err != nil {
			return nil, err
		}
		e.indoors, p.revised = p.lit.Indoors(), true
	}
	p = p.over(r.located)
	if !thorough || len(e.site.Footprints) == 0 && e.site.Terrain == nil || e.without.Illumination || mostTrials(e.site) < fewestTrials {
		return p, nil
	}
	return e.placeBySight(ctx, r, p, last, cells)
}

// standingAt is the site with its transmitter on a patch, and the antenna that is likeliest there.
func (e *Estimator) standingAt(p locate.Patch) site.Site {
	s := e.site
	s.Transmitter = &site.Transmitter{Position: s.Grid.Frame.LatLon(p.At), HeightM: p.At.Z, Frequency: cmp.Or(s.Frequency(), site.DefaultFrequency)}
	if p.Sector > 0.5 {
		s.Transmitter.Antenna = locate.UsualSector(p.Facing.Azimuth() * 180 / math.Pi)
	}
	return s
}

// patchOf is the inverse of standingAt.
func patchOf(s site.Site) locate.Patch {
	p := locate.Patch{At: s.Transmitter.In(s.Grid.Frame), SideM: 1}
	if a := s.Transmitter.Antenna; a != nil {
		p.Sector, p.Facing = 1, locate.Boresight(a.AzimuthDeg)
	}
	return p
}

// over is the prior of a transmitter that stands somewhere in a posterior.
func (p *prior) over(located *locate.Posterior) *prior {
	q := *p
	// A map that let it stand far off would promise its level all the way there.
	located = located.Near()
	const fewCells = 5
	q.heardAt, q.heardM = located.Extent()
	q.guessed = float64(located.Heard) / float64(located.Heard+fewCells)
	q.blurM = math.Hypot(q.guessed*blurShare*located.RadiusM, p.site.Grid.CellM/4)
	q.positions = located.Draw(plausiblePositions)
	for i := range q.positions {
		q.positions[i].At.Z *= q.guessed // one that is heard in a few cells is more often low
		q.positions[i].At = q.ground.Raise(q.positions[i].At)
	}
	return &q
}

// averagePositions fills in the means of the features over the plausible positions, and the variance that they leave.
func (p *prior) averagePositions(v *featureValues, point *spatialgp.Point) {
	const exponent = 3
	at, share, squares := p.ground.Raise(point.At), 1/float64(len(p.positions)), 0.0
	for i := range p.positions {
		from := &p.positions[i]
		offset := at.Sub(from.At)
		// Each stands for a part of the region, so none may put a peak on the map.
		squared := offset.Dot(offset) + p.blurM*p.blurM
		bearing, loss := offset.Scale(1/math.Sqrt(squared)), -5/math.Ln10*math.Log(squared/(referenceM*referenceM))
		v[distance], squares = v[distance]+share*loss, squares+share*loss*loss
		point.Bearing = point.Bearing.Add(bearing.Scale(share))
	}
	point.TrendVariance = spreadFactor * spreadFactor * exponent * exponent * max(squares-v[distance]*v[distance], 0)
	// Levels that are flat over a short route say nothing of the loss far beyond it.
	if beyond := point.At.Sub(p.heardAt).GroundNorm() / (reachFactor * p.heardM); beyond > 1 {
		point.OffsetDB = -exponent * float64(units.FromRatio(beyond))
		point.TrendVariance += point.OffsetDB * point.OffsetDB / 4
	}
}
