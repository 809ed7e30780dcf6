// Package illumination works out, from geometry alone, how the transmitter's power reaches each
// cell of a site, and by way of which virtual scatterers.
//
// It traces two models. One follows rays, as physics has it among smooth, bare walls. The other
// follows only the dominant path, with the gentle empirical losses of a cluttered street.
package illumination

import (
	"context"

	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/site"
)

// Site is the illumination of a whole site.
type Site struct {
	// Scatterers are the candidates' positions, with Z above the ground. The first is the transmitter's.
	Scatterers []geo.Point
	OnRoof     []bool // per scatterer: it is a roof edge

	relief relief
	cells  []Cell // by geo.Grid.Index; nil without buildings
}

// At gives the cell with this index in the grid.
func (s *Site) At(cell int) Cell {
	if s.cells == nil {
		return Cell{}
	}
	return s.cells[cell]
}

// Mask has a bit for each cell. Nil has none set.
type Mask []uint64

// Has reports whether a cell's bit is set.
func (m Mask) Has(cell int) bool { return m != nil && m[cell/64]>>(cell%64)&1 != 0 }

// Indoors marks the cells whose centres are in a building.
func (s *Site) Indoors() Mask {
	if s.cells == nil {
		return nil
	}
	m := make(Mask, (len(s.cells)+63)/64)
	for cell := range s.cells {
		if s.cells[cell].Indoors {
			m[cell/64] |= 1 << (cell % 64)
		}
	}
	return m
}

// Offset is the vector from the transmitter to a point whose Z is above the ground.
func (s *Site) Offset(to geo.Point) geo.Point { return s.relief.raise(to).Sub(s.Scatterers[0]) }

// relief is the height of the terrain above the transmitter's foot.
type relief struct {
	ground.Surface
	footM float64
}

func (r relief) raise(p geo.Point) geo.Point {
	if r.Known() {
		p.Z += r.At(p) - r.footM
	}
	return p
}

// Detail says what to trace beside the direct path and the path over the roofs.
type Detail struct {
	Reflections      int // the most specular reflections that a ray is followed through
	Corners, Diffuse bool
	// Sources are added to the scatterers, after all the others.
	Sources []Source
	// Unlit traces nothing at all, and leaves only where the buildings stand.
	Unlit bool
}

// Full is all the detail there is.
func Full() Detail { return Detail{Reflections: 3, Corners: true, Diffuse: true} }

// Trace illuminates a site that has a transmitter.
func Trace(ctx context.Context, s site.Site, detail Detail, pool work.Pool) (*Site, error) {
	sc := newScene(s, detail)
	lit := &Site{Scatterers: sc.candidates.positions, OnRoof: sc.candidates.onRoof, relief: sc.relief}
	if len(sc.set.Walls) == 0 {
		return lit, ctx.Err()
	}
	lit.cells = make([]Cell, s.Grid.Len())
	parts, tracers := windows(s.Grid), make([]tracer, pool.Size())
	err := pool.Each(ctx, "tracing", len(parts), func(worker, i int) error {
		t := &tracers[worker]
		t.scene = sc
		if worker == 0 {
			t.progress = pool.Progress
		}
		if err := t.trace(ctx, parts[i].widened(s.Grid, smoothingReach*smoothingStride(s.Grid))); err != nil {
			return err
		}
		t.summarise(parts[i], lit.cells)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return lit, nil
}
