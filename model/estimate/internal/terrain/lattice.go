package terrain

import (
	"context"
	"math"

	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
)

// MostPaths is how many are traced in a layer. A larger grid is interpolated between them.
const MostPaths = 160_000

// Losses are the obstructions from a site's transmitter to its cells. Nil has none.
type Losses struct {
	grid               geo.Grid
	stride, cols, rows int // a node at every stride-th cell
	nodes              []node
}

type node struct{ diffractionDB, foliageM float32 }

// Trace returns nil for a site with neither terrain nor vegetation.
func Trace(ctx context.Context, s site.Site, pool work.Pool) (*Losses, error) {
	if s.Terrain == nil && s.Vegetation == nil {
		return nil, nil
	}
	grid := s.Grid
	l := &Losses{grid: grid, stride: int(math.Ceil(math.Sqrt(float64(grid.Cols*grid.Rows) / MostPaths)))}
	l.cols, l.rows = (grid.Cols-1)/l.stride+2, (grid.Rows-1)/l.stride+2
	l.nodes = make([]node, l.cols*l.rows*len(grid.HeightsM))
	tracers, from := make([]*Tracer, pool.Size()), s.Transmitter.In(grid.Frame)
	for i := range tracers {
		tracers[i] = NewTracer(s.Terrain.In(grid.Frame), s.Vegetation.In(grid.Frame), s.Transmitter.Frequency)
	}
	return l, pool.Each(ctx, "tracing the terrain", l.rows*len(grid.HeightsM), func(worker, line int) error {
		for col := range l.cols {
			o := tracers[worker].Between(from, grid.Centre(geo.Cell{Layer: line / l.rows, Col: col * l.stride, Row: line % l.rows * l.stride}))
			l.nodes[line*l.cols+col] = node{float32(o.Diffraction), float32(o.FoliageM)}
		}
		return nil
	})
}

// At is the obstruction of the path to the cell with this index in the grid.
func (l *Losses) At(cell int) (o Obstruction) {
	if l == nil {
		return o
	}
	c := l.grid.Cell(cell)
	first := (c.Layer*l.rows+c.Row/l.stride)*l.cols + c.Col/l.stride
	east, north := float64(c.Col%l.stride)/float64(l.stride), float64(c.Row%l.stride)/float64(l.stride)
	for i, weight := range [...]float64{(1 - east) * (1 - north), east * (1 - north), (1 - east) * north, east * north} {
		n := l.nodes[first+i/2*l.cols+i%2]
		o.Diffraction += units.DB(weight * float64(n.diffractionDB))
		o.FoliageM += weight * float64(n.foliageM)
	}
	return o
}
