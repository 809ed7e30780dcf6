package illumination

import (
	"container/heap"
	"context"
	"math"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/units"
)

// path is a way from the transmitter round corners.
type path struct {
	heading         geo.Point // over the ground, as it arrives
	lengthM, lossDB float64   // the loss is the dominant-path model's
	knife           float64   // the gain in the ray model
	bent            bool
	firstHop        int32
}

func (p *path) cost() float64 { return p.lossDB + 10*detourExponent*math.Log10(p.lengthM) }

// corner is the first corner of a wall, with the best path known to it.
type corner struct {
	at, outwards geo.Point
	scatterer    int32
	open         bool // not yet followed
	best         path
	cost         float64
	place        int // in the queue
}

// cornerQueue is a heap of corners, by their cost.
type cornerQueue []*corner

func (q *cornerQueue) Len() int { return len(*q) }

func (q *cornerQueue) Less(i, j int) bool { return (*q)[i].cost < (*q)[j].cost }

func (q *cornerQueue) Swap(i, j int) {
	all := *q
	all[i], all[j] = all[j], all[i]
	all[i].place, all[j].place = i, j
}

// Push and Pop complete heap.Interface. The queue starts full, and its head is read before it is popped.
func (q *cornerQueue) Push(any) {}

func (q *cornerQueue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}

// queueCorners gives each convex outdoor corner its path straight from the transmitter or over the
// roofs. It also lists them by wall.
func (t *tracer) queueCorners() (q *cornerQueue, byWall []*corner) {
	// A path meets a corner somewhere between the heights of its two ends.
	const rise, straightest = 0.35, 0.02
	q, byWall = &cornerQueue{}, make([]*corner, len(t.set.Walls))
	var crossings []buildings.Crossing
	for next := 0; next < len(t.walls); {
		b := &t.set.Buildings[t.set.Walls[t.walls[next]].Building]
		for _, ring := range b.Rings {
			first := t.walls[next]
			walls := t.set.Walls[first:][:len(ring)]
			for i, w := range walls {
				before, after := walls[(i+len(walls)-1)%len(walls)].Normal(), w.Normal()
				outwards := before.Add(after)
				at := w.A.Add(outwards.Scale(standOffM / (outwards.Norm() + 1e-9)))
				at.Z = min(t.heightM+rise*(t.from.Z-t.heightM), b.HeightM-standOffM)
				convex := before.X*after.Y-before.Y*after.X > straightest
				if !convex || b.HeightM <= min(t.heightM, t.from.Z) || !t.covers(at) || t.set.Indoors(at) {
					continue
				}
				c := &corner{at: at, outwards: outwards, scatterer: t.candidates.corner(first + i), open: true, place: len(*q)}
				crossings = t.set.Crossings(crossings, t.from, at)
				c.best = t.firstLeg(t.relief.raise(at), c.scatterer, crossings)
				c.cost, *q, byWall[first+i] = c.best.cost(), append(*q, c), c
			}
			next += len(ring)
		}
	}
	heap.Init(q)
	return q, byWall
}

func (t *tracer) firstLeg(to geo.Point, scatterer int32, crossings []buildings.Crossing) path {
	leg := to.Sub(t.from)
	groundM, pattern := leg.GroundNorm()+1e-3, Pattern(t.antenna, leg)
	roofs := profile{{z: t.from.Z}}
	for _, c := range crossings {
		roofs = roofs.over(c.T*groundM, t.top(&t.set.Walls[c.Wall]), 0, t.wavelengthM)
	}
	last := roofs.lastBefore(groundM, to.Z)
	end := roofs.extend(last, groundM, to.Z, t.wavelengthM)
	p := path{
		heading: leg.Scale(1 / groundM), lengthM: end.lengthM, lossDB: -float64(pattern),
		knife: pattern.Ratio() * end.gain, bent: last > 0, firstHop: scatterer,
	}
	if p.bent {
		p.lossDB += roofLoss(end.turned, end.lastTurn, float64(len(crossings))/2) + roofToCornerDB
	}
	return p
}

// bend follows paths round corners, cheapest first, and on to the cells that each corner sees.
func (t *tracer) bend(ctx context.Context) error {
	q, byWall := t.queueCorners()
	view := newViewshed(1024)
	for done, total := 0, q.Len(); done < total; done++ {
		if done%8 == 0 {
			if err := t.progress.Step(ctx, "bending round corners", done, total); err != nil {
				return err
			}
		}
		c := (*q)[0]
		heap.Pop(q)
		c.open = false
		view.cast(&t.obstacles, c.at, t.heightM, t.rangeM)
		for _, wall := range view.walls {
			if next := byWall[wall]; next != nil && next.open && t.shorten(view, c, next) {
				heap.Fix(q, next.place)
			}
		}
		view.cells(t.window, t.grid.CellM, func(cell int, dx, dy, groundM float64) {
			end, out := c.onward(geo.Point{X: dx, Y: dy, Z: t.heightM - c.at.Z}, groundM, t.wavelengthM), &t.cells[cell]
			spread := float64(t.straightSq[cell]) / (end.lengthM*end.lengthM + 1)
			out.add(diffracted, c.scatterer, cornerShare*end.knife*spread)
			if gain := float32(detour(spread) * units.DB(-end.lossDB).Ratio()); gain > out.path.gain {
				out.path, out.firstHop = hop{c.scatterer, gain}, end.firstHop
			}
		})
	}
	return nil
}

// cornerShare allows for footprints that draw one diffracting edge as several corners: about three, as
// for a rounded or chamfered one.
const cornerShare = edgeEfficiency / 3

// shorten gives next the path by way of c, if that is in view and better.
func (t *tracer) shorten(view *viewshed, c, next *corner) bool {
	leg := next.at.Sub(c.at)
	groundM, seen := view.sees(leg.X, leg.Y)
	if !seen {
		return false
	}
	via := c.onward(leg, groundM, t.wavelengthM)
	cost := via.cost()
	if cost >= next.cost {
		return false
	}
	next.best, next.cost = via, cost
	return true
}

// onward extends the corner's path by one leg.
func (c *corner) onward(leg geo.Point, groundM, wavelengthM float64) path {
	from := &c.best
	heading := geo.Point{X: leg.X, Y: leg.Y}.Scale(1 / (groundM + 1e-9))
	side := from.heading.X*heading.Y - from.heading.Y*heading.X
	turn, legM := math.Atan2(math.Abs(side), heading.Dot(from.heading)), leg.Norm()
	loss := firstCornerDB + firstTurnDBPerRad*turn
	if from.bent {
		loss = nextCornerDB + nextTurnDBPerRad*turn
	}
	if side*(from.heading.X*c.outwards.Y-from.heading.Y*c.outwards.X) > 0 {
		loss += slackTurnDBPerRad * turn
	}
	return path{
		heading: heading, lengthM: from.lengthM + legM, lossDB: from.lossDB + loss, bent: true, firstHop: from.firstHop,
		knife: from.knife * knifeEdge(turn, from.lengthM, legM, wavelengthM),
	}
}
