package scatterer

import (
	"context"

	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/estimate/internal/locate"
	"cgmap/model/estimate/internal/terrain"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/site"
)

// prior is what the geometry of a site says of every cell. It never changes.
type prior struct {
	site site.Site
	// revised means that the site is not the stated one.
	revised   bool
	lit       *illumination.Site
	terrain   *terrain.Losses
	ground    ground.Surface
	boresight geo.Point // level, and zero without an antenna
	// rival has another azimuth, and a share of the smoothed pattern.
	rival      *prior
	rivalShare float64

	// positions, with Z an altitude, stand in for a transmitter of unknown position. Nothing is traced then.
	positions []locate.Patch
	blurM     float64
	// guessed is how far they come from the levels, not from the prior: 0 for one cell and 1 for many.
	guessed float64
	// heardAt and heardM are the middle and the spread of the heard cells.
	heardAt geo.Point
	heardM  float64
}

func newPrior(ctx context.Context, s site.Site, detail illumination.Detail, pool work.Pool) (p *prior, err error) {
	p = &prior{site: s, ground: s.Terrain.In(s.Grid.Frame)}
	if a := s.Transmitter.Antenna; a != nil {
		p.boresight = locate.Boresight(a.AzimuthDeg)
	}
	if p.lit, err = illumination.Trace(ctx, s, detail, pool); err != nil || detail.Unlit {
		return p, err
	}
	if p.terrain, err = terrain.Trace(ctx, s, pool); err != nil {
		return nil, err
	}
	return p, nil
}

// pattern is the antenna's gain at an offset, in dB, as described and as scattering smooths it.
func (p *prior) pattern(offset geo.Point) (sharp, smooth float64) {
	a := p.site.Transmitter.Antenna
	if a == nil {
		return 0, 0
	}
	sharp = float64(illumination.Pattern(a, offset))
	cosine := illumination.FrontToBackDB * (offset.Dot(p.boresight)/(offset.Norm()+1e-9) - 1) / 2
	smooth = sharp + (cosine-sharp)/4
	if p.rival != nil {
		_, other := p.rival.pattern(offset)
		smooth += p.rivalShare * (other - smooth)
	}
	return sharp, smooth
}
