package illumination

import (
	"context"
	"math"

	"cgmap/model/geo"
)

// Source is a virtual scatterer that the footprints do not account for. It radiates alike in all directions.
type Source struct {
	At geo.Point
	// SRC is its power at 1 m as a ratio to the transmitter's.
	SRC float64
}

// Gain is SRC/d². A source stands for a patch of wall, so its power stays finite close by.
func (s Source) Gain(distanceM float64) float64 {
	return s.SRC / (distanceM*distanceM + patchM*patchM/4)
}

// radiate adds the sources to the cells that they see.
func (t *tracer) radiate(ctx context.Context) error {
	view := newViewshed(1024)
	for i, s := range t.Sources {
		scatterer := int32(len(t.candidates.positions) - len(t.Sources) + i)
		view.cast(&t.obstacles, s.At, t.heightM, t.rangeM)
		view.cells(t.window, t.grid.CellM, func(cell int, _, _, groundM float64) {
			c, squared := &t.cells[cell], float64(t.straightSq[cell])
			gain := s.Gain(math.Hypot(groundM, s.At.Z-t.heightM)) * squared
			c.add(diffuse, scatterer, gain)
			along := float32(gain * math.Pow(squared, shadedExponent/2))
			if along > c.path.gain {
				c.path.scatterer, c.firstHop = scatterer, scatterer
			}
			c.path.gain += along
		})
	}
	return ctx.Err()
}
