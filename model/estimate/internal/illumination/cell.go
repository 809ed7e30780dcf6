package illumination

import (
	"math"

	"cgmap/model/geo"
	"cgmap/model/units"
)

// Cell is how the buildings change what reaches one cell. The zero value is open ground. Its numbers
// are in fixed point, because a large site has millions of cells.
type Cell struct {
	// Feeds are the strongest last hops of the rays, other than the transmitter.
	Feeds [3]Feed
	// PathFeed is the last hop of the dominant path to the part of the cell that is in shadow.
	// That path leaves the transmitter towards the scatterer FirstHop.
	PathFeed Feed
	FirstHop int32
	// Rays and Path are the two models' gains, relative to the antenna's over open ground.
	// SmoothPath is averaged over the neighbourhood, so that a few metres of error change it little.
	Rays, Path, SmoothPath Gain
	// RaysEdge and PathEdge are the RMS steps to the neighbouring cells, in dB. RootCrossed is the smoothed
	// square root of the number of footprints on the straight line, whatever their height.
	RaysEdge, PathEdge, RootCrossed Amount
	// These are shares of the rays' power.
	Indirect, Reflected, Diffuse Share
	// Shaded is the share of the cell out of sight, and Built that of its neighbourhood indoors.
	Shaded, Built Share
	// Indoors marks a cell whose centre is in a building. It has the gains of the nearest cell outside.
	Indoors bool
}

// Gain is in 128ths of a decibel.
type Gain int16

// DB gives it in decibels.
func (g Gain) DB() float64 { return float64(g) / 128 }

func toGain(dB float32) Gain { return Gain(math.Round(float64(min(max(dB, -250), 250)) * 128)) }

// Amount is in eighths, from 0 to 32.
type Amount uint8

// Float gives its value.
func (a Amount) Float() float64 { return float64(a) / 8 }

func toAmount(x float32) Amount { return Amount(min(x*8+0.5, math.MaxUint8)) }

// Share is from 0 to 1.
type Share uint8

// Float gives its value.
func (s Share) Float() float64 { return float64(s) / math.MaxUint8 }

func toShare(x float32) Share { return Share(min(max(x, 0), 1)*math.MaxUint8 + 0.5) }

// Feed is a scatterer, and the share of a cell's power of which it is the last hop.
type Feed uint32

// Scatterer is an index into Site.Scatterers.
func (f Feed) Scatterer() int32 { return int32(f >> 8) }

// Share is from 0 to 1.
func (f Feed) Share() float64 { return Share(f & math.MaxUint8).Float() }

func toFeed(scatterer int32, share float32) Feed {
	if scatterer >= 1<<24 {
		return 0
	}
	return Feed(scatterer)<<8 | Feed(toShare(share))
}

// faintest, as a power ratio, is what reaches even a closed courtyard, by ways that are not traced.
const faintest = 2e-6

// The neighbourhood of a cell is this many strides each way.
const smoothingReach = 3

func smoothingStride(grid geo.Grid) int {
	const strideM = 5
	return max(int(math.Round(strideM/grid.CellM)), 1)
}

func (c *sums) rays() float32 {
	return faintest + c.gain[direct] + c.gain[diffracted] + c.gain[reflected] + c.gain[diffuse]
}

// levels are a cell's two gains in dB, with what else its neighbours need of it.
type levels struct{ rays, path, pathShare, rootCrossed float32 }

func (t *tracer) level(i int) levels {
	c, offset := &t.cells[i], t.offset(i)
	pattern := Pattern(t.antenna, offset)
	shaded := float32(faintest)
	if c.clear < 1 {
		shaded += (1 - c.clear) * c.path.gain * float32(math.Exp(-shadedExponent*math.Log(max(offset.Norm(), 1))))
	}
	return levels{
		rays: float32(units.FromRatio(float64(c.rays())) - pattern), path: float32(units.FromRatio(float64(c.gain[direct]+shaded)) - pattern),
		pathShare: shaded / (shaded + c.gain[direct]), rootCrossed: float32(math.Sqrt(float64(c.crossed))),
	}
}

// summarise writes the cells of a part of the traced window into those of the whole grid.
func (t *tracer) summarise(part window, whole []Cell) {
	t.levels = t.levels[:0]
	for i := range t.cells {
		t.levels = append(t.levels, t.level(i))
	}
	for i := range part.len() {
		at := part.cell(i)
		c, l := &t.cells[t.window.index(at)], t.levels[t.window.index(at)]
		total := c.rays()
		out := Cell{
			PathFeed: toFeed(c.path.scatterer, l.pathShare), FirstHop: c.firstHop, Rays: toGain(l.rays), Path: toGain(l.path),
			Indirect: toShare(1 - c.gain[direct]/total), Reflected: toShare(c.gain[reflected] / total), Diffuse: toShare(c.gain[diffuse] / total),
			Shaded: toShare(1 - c.clear), Indoors: c.indoors,
		}
		for k, f := range c.feeds {
			out.Feeds[k] = toFeed(f.scatterer, f.gain/total)
		}
		t.smooth(at, &out)
		whole[t.grid.Index(at)] = out
	}
}

// smooth fills in what depends on a cell's neighbours.
func (t *tracer) smooth(centre geo.Cell, out *Cell) {
	const side = 2*smoothingReach + 1
	stride, own := smoothingStride(t.grid), t.levels[t.window.index(centre)]
	var path, crossed, weights, raysSq, pathSq, built float32
	for down := -smoothingReach; down <= smoothingReach; down++ {
		for across := -smoothingReach; across <= smoothingReach; across++ {
			at := geo.Cell{Col: centre.Col + across*stride, Row: centre.Row + down*stride}
			if !t.window.contains(at) {
				continue
			}
			other, steps := t.window.index(at), across*across+down*down
			if t.cells[other].indoors && steps > 0 {
				built += 1.0 / (side * side)
				continue
			}
			weight, near := 1/float32(4+steps), &t.levels[other]
			path, crossed, weights = path+weight*near.path, crossed+weight*near.rootCrossed, weights+weight
			if steps <= 2 {
				raysSq += (near.rays - own.rays) * (near.rays - own.rays)
				pathSq += (near.path - own.path) * (near.path - own.path)
			}
		}
	}
	out.SmoothPath, out.RootCrossed, out.Built = toGain(path/weights), toAmount(crossed/weights), toShare(built)
	out.RaysEdge, out.PathEdge = toAmount(float32(math.Sqrt(float64(raysSq/8)))), toAmount(float32(math.Sqrt(float64(pathSq/8))))
}
