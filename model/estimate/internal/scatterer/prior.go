package scatterer

import (
	"context"
	"math"

	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/estimate/internal/scatter"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
)

// prior is the illumination, with what the hypotheses derive from it for every cell.
type prior struct {
	site  site.Site
	lit   *illumination.Site
	cells []priorCell
	front geo.Point // the unit vector along the antenna's azimuth, or zero
}

// priorCell is in dB. Gains are relative to free space.
type priorCell struct {
	distance float32 // 10 log10 of the metres from the transmitter
	pattern  float32 // the antenna's gain towards the cell
	ripple   float32 // the ground reflection's effect on the direct path's share of the power
	// rays and path are the two accounts' gains, and their edges how fast they vary nearby.
	rays, path         float32
	raysEdge, pathEdge float32
	// These are averaged over the neighbourhood, so that a few metres of error change them little.
	smoothPath, smoothCrossed, density float32
}

// faintest, as a power ratio, is what reaches even a closed courtyard, by ways that are not traced.
const faintest = 2e-6

func raysGain(c *illumination.Cell) float64 {
	sum := faintest
	for _, gain := range c.Gain {
		sum += float64(gain)
	}
	return sum
}

// shadedGain is the dominant path's gain to the shaded part of a cell, times that part's share.
func shadedGain(c *illumination.Cell, distanceDB float32) float64 {
	// Out of sight, loss grows a little faster with distance.
	const extraExponent = 0.3
	return float64(max(1-c.Clear, 0)*c.Path.Gain)*units.DB(-extraExponent*distanceDB).Ratio() + faintest
}

func newPrior(ctx context.Context, s site.Site, lit *illumination.Site, progress work.Progress) (*prior, error) {
	p := &prior{site: s, lit: lit}
	if a := s.Transmitter.Antenna; a != nil {
		p.front = geo.Point(scatter.Angles(a.AzimuthDeg*math.Pi/180, 0))
	}
	if err := p.derive(ctx, progress); err != nil {
		return nil, err
	}
	return p, nil
}

// derive fills in the cells, unless they are there.
func (p *prior) derive(ctx context.Context, progress work.Progress) error {
	if p.cells != nil {
		return nil
	}
	p.lit.Unpack()
	p.cells = make([]priorCell, len(p.lit.Cells))
	for _, stage := range []func(int){p.level, p.survey} {
		for cell := range p.cells {
			if cell%4096 == 0 {
				if err := progress.Step(ctx, "building the prior", cell, len(p.cells)); err != nil {
					p.cells = nil
					return err
				}
			}
			stage(cell)
		}
	}
	return nil
}

func (p *prior) level(cell int) {
	c, out := &p.lit.Cells[cell], &p.cells[cell]
	offset := p.site.Grid.Centre(p.site.Grid.Cell(cell)).Sub(p.lit.Scatterers[0])
	// The mean power of the cell that holds the transmitter is that at about a quarter of its width.
	nearestM := max(p.site.Grid.CellM/4, 1)
	out.distance = float32(units.FromRatio(max(offset.Norm(), nearestM)))
	out.pattern = float32(illumination.Pattern(p.site.Transmitter.Antenna, offset))
	out.rays = float32(units.FromRatio(raysGain(c)))
	ripple := illumination.GroundRipple(p.lit.Scatterers[0], p.lit.Scatterers[0].Add(offset), p.site.Grid.CellM, p.site.Transmitter.Frequency.WavelengthM())
	out.ripple = float32(units.FromRatio(1 + (ripple.Ratio()-1)*float64(c.Gain[illumination.Direct])/raysGain(c)))
	out.path = float32(units.FromRatio(float64(c.Gain[illumination.Direct]) + shadedGain(c, out.distance)))
}

// survey fills in what depends on a cell's neighbours.
func (p *prior) survey(cell int) {
	const reach, smoothingM = 3, 10
	grid, out := p.site.Grid, &p.cells[cell]
	centre, stride := grid.Cell(cell), max(int(math.Round(smoothingM/grid.CellM/2)), 1)
	var path, crossed, weights, raysSq, pathSq float32
	for down := -reach; down <= reach; down++ {
		for across := -reach; across <= reach; across++ {
			at := geo.Cell{Layer: centre.Layer, Col: centre.Col + across*stride, Row: centre.Row + down*stride}
			if !grid.Contains(at) {
				continue
			}
			other, steps := grid.Index(at), across*across+down*down
			if p.lit.Cells[other].Indoors && steps > 0 {
				out.density += 1.0 / ((2*reach + 1) * (2*reach + 1))
				continue
			}
			weight, near := 1/float32(4+steps), &p.cells[other]
			path += weight * near.path
			crossed += weight * float32(math.Sqrt(float64(p.lit.Cells[other].Crossed)))
			weights += weight
			if steps <= 2 {
				raysSq += (near.rays - out.rays) * (near.rays - out.rays)
				pathSq += (near.path - out.path) * (near.path - out.path)
			}
		}
	}
	out.smoothPath, out.smoothCrossed = path/weights, crossed/weights
	out.raysEdge, out.pathEdge = float32(math.Sqrt(float64(raysSq/8))), float32(math.Sqrt(float64(pathSq/8)))
}
