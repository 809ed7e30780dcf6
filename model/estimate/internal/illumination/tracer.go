package illumination

import (
	"context"
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/site"
)

// marginM is how far outside a window a building still reflects into it.
const marginM = 150

// scene is what all windows share.
type scene struct {
	Detail
	set         *buildings.Set
	grid        geo.Grid
	from        geo.Point
	antenna     *site.Antenna
	wavelengthM float64
	candidates  candidates
	relief      relief
	footM       []float64 // per building, the relief that it stands on
}

func newScene(s site.Site, detail Detail) *scene {
	set := s.Buildings()
	sc := &scene{
		Detail: detail, set: set, grid: s.Grid, from: outdoors(set, s.Transmitter.In(s.Grid.Frame)), antenna: s.Transmitter.Antenna,
		wavelengthM: s.Transmitter.Frequency.WavelengthM(), relief: relief{Surface: s.Terrain.In(s.Grid.Frame)}, footM: make([]float64, len(set.Buildings)),
	}
	sc.relief.footM, sc.candidates = sc.relief.At(sc.from), newCandidates(set, sc.from)
	for _, source := range detail.Sources {
		sc.candidates.positions, sc.candidates.onRoof = append(sc.candidates.positions, source.At), append(sc.candidates.onRoof, false)
	}
	for i, b := range set.Buildings {
		sc.footM[i] = sc.relief.At(b.Centre) - sc.relief.footM
	}
	return sc
}

// top is the height of a wall's top above the transmitter's foot.
func (s *scene) top(w *buildings.Wall) float64 { return s.footM[w.Building] + w.HeightM }

// mechanism is a way for a ray to arrive.
type mechanism int

const (
	direct mechanism = iota
	diffracted
	reflected
	diffuse
	mechanisms
)

// hop is the gain that reaches a cell with one scatterer as its last hop.
type hop struct {
	scatterer int32
	gain      float32
}

// sums gathers what reaches one cell. Gains are power ratios to an isotropic transmitter in free space.
type sums struct {
	gain           [mechanisms]float32
	feeds          [3]hop
	path           hop
	firstHop       int32
	clear, crossed float32
	indoors        bool
}

// add credits a scatterer with gain. A full list of feeds gives up its weakest.
func (c *sums) add(m mechanism, scatterer int32, gain float64) {
	c.gain[m] += float32(gain)
	weakest, least := 0, float32(math.MaxFloat32)
	for i := range c.feeds {
		f := &c.feeds[i]
		if f.scatterer == scatterer {
			f.gain += float32(gain)
			return
		}
		if f.gain < least {
			weakest, least = i, f.gain
		}
	}
	if float32(gain) > least {
		c.feeds[weakest] = hop{scatterer, float32(gain)}
	}
}

// tracer illuminates one window at a time, and reuses its storage.
type tracer struct {
	*scene
	progress work.Progress

	window    window
	heightM   float64
	low, high geo.Point // the region traced
	walls     []int     // those of the buildings in it, in order
	rangeM    float64   // how far a secondary path is followed
	obstacles obstacles // those within that range of the region

	cells      []sums
	levels     []levels
	straightSq []float32 // per cell, the squared distance from the transmitter
	caught     []float32 // per candidate face, the power that falls on it
}

func zeroed[T any](storage []T, n int) []T {
	storage = slices.Grow(storage[:0], n)[:n]
	clear(storage)
	return storage
}

func (t *tracer) trace(ctx context.Context, w window) error {
	t.prepare(w)
	if t.Unlit {
		for i := range t.cells {
			t.cells[i].gain[direct], t.cells[i].clear = 1, 1
		}
		return nil
	}
	stages := []func(context.Context) error{t.launch}
	if t.Corners {
		stages = append(stages, t.bend)
	}
	if t.Diffuse {
		stages = append(stages, t.scatter)
	}
	for _, stage := range append(stages, t.radiate) {
		if err := stage(ctx); err != nil {
			return err
		}
	}
	t.fillIndoors()
	return nil
}

func (t *tracer) prepare(w window) {
	margin := geo.Point{X: marginM, Y: marginM}
	low, high := w.box(t.grid.CellM)
	t.window, t.heightM, t.low, t.high = w, t.grid.HeightsM[w.first.Layer], low.Sub(margin), high.Add(margin)
	t.walls = t.set.WallsNear(t.walls, t.low, t.high)
	slices.Sort(t.walls)
	// The range is bounded in cells and in walls, which keeps the cost in proportion to both.
	const rangeCells, rangeWalls, shortestRangeM = 80, 2000, 150
	size := t.high.Sub(t.low)
	t.rangeM = max(min(rangeCells*t.grid.CellM, math.Sqrt(rangeWalls*size.X*size.Y/float64(len(t.walls)+1))/2), shortestRangeM)
	reach := geo.Point{X: t.rangeM, Y: t.rangeM}
	t.obstacles = newObstacles(t.set, t.low.Sub(reach), t.high.Add(reach))

	t.cells, t.straightSq, t.caught = zeroed(t.cells, w.len()), zeroed(t.straightSq, w.len()), zeroed(t.caught, len(t.candidates.positions))
	for i := range t.cells {
		offset := t.offset(i)
		t.straightSq[i], t.cells[i].indoors = float32(offset.Dot(offset)+1), t.set.Indoors(t.grid.Centre(w.cell(i)))
	}
}

// offset is the vector from the transmitter to one of the window's cells.
func (t *tracer) offset(i int) geo.Point {
	return t.relief.raise(t.grid.Centre(t.window.cell(i))).Sub(t.from)
}

func (t *tracer) covers(p geo.Point) bool {
	return p.X >= t.low.X && p.X <= t.high.X && p.Y >= t.low.Y && p.Y <= t.high.Y
}

// fillIndoors copies outdoor cells inwards. A reading placed in a building was nearly always
// taken beside it, and moved by GNSS error or a wrong footprint.
func (t *tracer) fillIndoors() {
	filled, queue := make([]bool, len(t.cells)), make([]int32, 0, len(t.cells))
	for i := range t.cells {
		if !t.cells[i].indoors {
			filled[i], queue = true, append(queue, int32(i))
		}
	}
	for next := 0; next < len(queue); next++ {
		from := t.window.cell(int(queue[next]))
		for _, step := range [][2]int{{1, 0}, {-1, 0}, {0, 1}, {0, -1}} {
			to := geo.Cell{Col: from.Col + step[0], Row: from.Row + step[1]}
			if i := t.window.index(to); t.window.contains(to) && !filled[i] {
				t.cells[i] = t.cells[queue[next]]
				t.cells[i].indoors, filled[i], queue = true, true, append(queue, int32(i))
			}
		}
	}
}
