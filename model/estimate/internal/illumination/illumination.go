// Package illumination works out, from geometry alone, how the transmitter's power reaches each
// cell of a site, and by way of which virtual scatterers.
//
// It gives two accounts. One follows rays, as physics has it among smooth, bare walls. The other
// follows only the dominant path, with the gentle empirical losses of a cluttered street.
package illumination

import (
	"context"
	"math"

	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/site"
)

// Mechanism is a way for power to arrive.
type Mechanism int

// The mechanisms of the ray account.
const (
	Direct Mechanism = iota
	Diffracted
	Reflected
	Diffuse
	mechanisms
)

// Feed is the gain that reaches a cell with one scatterer as its last hop.
type Feed struct {
	Scatterer int32
	Gain      float32
}

// Cell is what reaches one cell. Gains are power ratios to an isotropic transmitter in free space.
type Cell struct {
	// Gain and Feeds are the ray account: its parts, and its strongest scatterers other than the transmitter.
	Gain  [mechanisms]float32
	Feeds [3]Feed
	// Path is the dominant path to the part of the cell that is in shadow. It leaves the
	// transmitter towards the scatterer FirstHop.
	Path     Feed
	FirstHop int32
	// Clear is the share of the cell in line of sight.
	Clear float32
	// Crossed counts the footprints between the transmitter and the cell, whatever their height.
	Crossed float32
	// Indoors marks a cell whose centre is in a building. It has the gains of the nearest cell outside.
	Indoors bool
}

// Site is the illumination of a whole site.
type Site struct {
	// Scatterers are the candidates' positions. The first is the transmitter's.
	Scatterers []geo.Point
	OnRoof     []bool // per scatterer: it is a roof edge
	Cells      []Cell // by geo.Grid.Index

	packed []packedCell
}

// marginM is how far outside the area a building still reflects into it.
const marginM = 150

// scene is what all layers share.
type scene struct {
	set                 *buildings.Set
	grid                geo.Grid
	from                geo.Point
	antenna             *site.Antenna
	wavelengthM, rangeM float64
	reflections         int
	low, high           geo.Point // the region traced
	candidates          candidates
	progress            work.Progress
}

// tracer illuminates one layer.
type tracer struct {
	*scene
	heightM    float64
	cells      []Cell
	straightSq []float64 // per cell, the squared distance from the transmitter
	caught     []float64 // per candidate face, the power that falls on it
}

// Trace illuminates a site that has a transmitter, following up to so many specular reflections.
func Trace(ctx context.Context, s site.Site, reflections int, progress work.Progress) (*Site, error) {
	sc := newScene(s, reflections, progress)
	lit := &Site{Scatterers: sc.candidates.positions, OnRoof: sc.candidates.onRoof, Cells: make([]Cell, s.Grid.Len())}
	perLayer := s.Grid.Cols * s.Grid.Rows
	for layer, heightM := range s.Grid.HeightsM {
		t := tracer{
			scene: sc, heightM: heightM, cells: lit.Cells[layer*perLayer:][:perLayer],
			straightSq: make([]float64, perLayer), caught: make([]float64, len(lit.Scatterers)),
		}
		for i := range t.cells {
			centre := s.Grid.Centre(s.Grid.Cell(layer*perLayer + i))
			offset := centre.Sub(sc.from)
			t.straightSq[i], t.cells[i].Indoors = offset.Dot(offset)+1, sc.set.Indoors(centre)
		}
		for _, stage := range []func(context.Context) error{t.launch, t.bend, t.scatter} {
			if err := stage(ctx); err != nil {
				return nil, err
			}
		}
		t.fillIndoors()
	}
	return lit, nil
}

func newScene(s site.Site, reflections int, progress work.Progress) *scene {
	// A secondary path is followed for a number of cells, which keeps the cost in proportion to the area.
	const rangeCells, shortestRangeM = 80, 150
	set, margin := s.Buildings(), geo.Point{X: marginM, Y: marginM}
	sc := &scene{
		set: set, grid: s.Grid, from: outdoors(set, s.Transmitter.In(s.Grid.Frame)), antenna: s.Transmitter.Antenna,
		wavelengthM: s.Transmitter.Frequency.WavelengthM(), rangeM: max(rangeCells*s.Grid.CellM, shortestRangeM),
		reflections: reflections, progress: progress,
		low: margin.Scale(-1), high: geo.Point{X: s.Grid.WidthM(), Y: s.Grid.LengthM()}.Add(margin),
	}
	sc.candidates = newCandidates(set, sc.from)
	return sc
}

func (s *scene) covers(p geo.Point) bool {
	return p.X >= s.low.X && p.X <= s.high.X && p.Y >= s.low.Y && p.Y <= s.high.Y
}

// add credits a scatterer with gain. A full list of feeds gives up its weakest.
func (c *Cell) add(m Mechanism, scatterer int32, gain float64) {
	c.Gain[m] += float32(gain)
	weakest, least := 0, float32(math.MaxFloat32)
	for i := range c.Feeds {
		f := &c.Feeds[i]
		if f.Scatterer == scatterer {
			f.Gain += float32(gain)
			return
		}
		if f.Gain < least {
			weakest, least = i, f.Gain
		}
	}
	if float32(gain) > least {
		c.Feeds[weakest] = Feed{scatterer, float32(gain)}
	}
}

// fillIndoors copies outdoor cells inwards. A reading placed in a building was nearly always
// taken beside it, and moved by GNSS error or a wrong footprint.
func (t *tracer) fillIndoors() {
	filled, queue := make([]bool, len(t.cells)), make([]int, 0, len(t.cells))
	for i := range t.cells {
		if !t.cells[i].Indoors {
			filled[i], queue = true, append(queue, i)
		}
	}
	for next := 0; next < len(queue); next++ {
		from := t.grid.Cell(queue[next])
		for _, step := range [][2]int{{1, 0}, {-1, 0}, {0, 1}, {0, -1}} {
			to := geo.Cell{Col: from.Col + step[0], Row: from.Row + step[1]}
			if i := t.grid.Index(to); t.grid.Contains(to) && !filled[i] {
				t.cells[i] = t.cells[queue[next]]
				t.cells[i].Indoors, filled[i], queue = true, true, append(queue, i)
			}
		}
	}
}
