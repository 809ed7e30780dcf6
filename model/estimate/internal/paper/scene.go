package paper

import (
	"cmp"
	"context"
	"math/big"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/lasthop"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/site"
)

const (
	// transmitter is the transmitter's index among a scene's origins.
	transmitter = 0
	// maxDominant is how many of the largest buildings count as dominant physical scatterers.
	maxDominant = 100
	// lookoutsPerBuilding is how many points of its roof's edge a building looks from.
	lookoutsPerBuilding = 8
	cellsPerStep        = 512
)

// origin is the transmitter or a dominant physical scatterer.
type origin struct {
	centre   geo.Point
	building *buildings.Building // nil for the transmitter
	sight    *big.Int            // bit i is set if it sees cell i; nil until traced
}

func (o *origin) sees(index int) bool { return o.sight.Bit(index) == 1 }

// scene is what the method knows before any measurement.
type scene struct {
	grid    geo.Grid
	built   *buildings.Set
	origins []origin // the transmitter, then buildings from the largest
	maxGain float64
}

func newScene(s site.Site) *scene {
	tx := s.Transmitter.In(s.Grid.Frame)
	sc := &scene{
		grid: s.Grid, built: s.Buildings(), origins: []origin{{centre: tx}},
		// The model is for the far field: a source inside a cell is no stronger than one next to it.
		maxGain: lasthop.PathGain(geo.Point{}, geo.Point{X: s.Grid.CellM}, exponent),
	}
	for i := range sc.built.Buildings {
		b := &sc.built.Buildings[i]
		sc.origins = append(sc.origins, origin{centre: b.Centre, building: b})
	}
	volume := func(o origin) float64 { return o.building.AreaM2 * o.building.HeightM }
	slices.SortStableFunc(sc.origins[1:], func(a, b origin) int { return cmp.Compare(volume(b), volume(a)) })
	sc.origins = sc.origins[:min(len(sc.origins), 1+maxDominant)]
	return sc
}

// confine is the point nearest to p of the region that a building's scatterers must stay in: its
// bounding box, with a margin. Further away, the building's sight would no longer be theirs.
func (o *origin) confine(p geo.Point) geo.Point {
	const reachM = 2
	low, high := o.building.Min, o.building.Max
	return geo.Point{
		X: min(max(p.X, low.X-reachM), high.X+reachM),
		Y: min(max(p.Y, low.Y-reachM), high.Y+reachM),
		Z: min(max(p.Z, 0), high.Z),
	}
}

func (sc *scene) gain(from, to geo.Point) float64 {
	return min(lasthop.PathGain(from, to, exponent), sc.maxGain)
}

// trace works out which cells each origin sees. After a cancellation it goes on where it stopped.
func (sc *scene) trace(ctx context.Context, progress work.Progress) error {
	for n := range sc.origins {
		o := &sc.origins[n]
		if o.sight != nil {
			continue
		}
		sees := sc.transmitterSight()
		if n != transmitter {
			sees = sc.buildingSight(o.building)
		}
		sight := new(big.Int)
		for index := range sc.grid.Len() {
			if index%cellsPerStep == 0 {
				if err := progress.Step(ctx, "tracing lines of sight", n, len(sc.origins)); err != nil {
					return err
				}
			}
			if sees(sc.grid.Centre(sc.grid.Cell(index))) {
				sight.SetBit(sight, index, 1)
			}
		}
		o.sight = sight
	}
	return nil
}

// transmitterSight looks through any building that holds the transmitter: an antenna that seems
// to be indoors is, as a rule, on a roof or wall whose height or outline is a little off.
func (sc *scene) transmitterSight() func(geo.Point) bool {
	tx := sc.origins[transmitter].centre
	var crossings []buildings.Crossing
	return func(cell geo.Point) bool {
		crossings = sc.built.Crossings(crossings, tx, cell)
		return !slices.ContainsFunc(crossings, func(c buildings.Crossing) bool {
			b := &sc.built.Buildings[sc.built.Walls[c.Wall].Building]
			holdsTransmitter := tx.Z < b.HeightM && b.Covers(tx)
			return tx.Lerp(cell, c.T).Z < b.HeightM && !holdsTransmitter
		})
	}
}

// buildingSight looks from the edge of the roof, which sees all that the wall below it does.
func (sc *scene) buildingSight(b *buildings.Building) func(geo.Point) bool {
	from := lookouts(b)
	return func(cell geo.Point) bool {
		if cell.Z >= b.HeightM {
			return slices.ContainsFunc(from, func(l lookout) bool { return sc.built.Clear(cell, l.at) })
		}
		// A cell that was measured within the footprint has at least this building to explain it.
		return b.Covers(cell) || slices.ContainsFunc(from, func(l lookout) bool {
			return l.outward.Dot(cell.Sub(l.at)) > 0 && sc.built.Clear(cell, l.at)
		})
	}
}

type lookout struct{ at, outward geo.Point }

// lookouts are evenly spaced round the outline, and one stands in each courtyard.
func lookouts(b *buildings.Building) []lookout {
	const standOffM = 0.05
	var all []lookout
	for r, ring := range b.Rings[:min(len(b.Rings), lookoutsPerBuilding)] {
		count, perimeter := lookoutsPerBuilding, 0.0
		if r > 0 {
			count = 1
		}
		for i, a := range ring {
			perimeter += a.Distance(ring[(i+1)%len(ring)])
		}
		spacing := perimeter / float64(count)
		ahead := spacing / 2
		for i, a := range ring {
			wall := buildings.Wall{A: a, B: ring[(i+1)%len(ring)]}
			length := a.Distance(wall.B)
			for ; ahead < length; ahead += spacing {
				at := a.Lerp(wall.B, ahead/length).Add(wall.Normal().Scale(standOffM))
				at.Z = b.HeightM
				all = append(all, lookout{at, wall.Normal()})
			}
			ahead -= length
		}
	}
	return all
}
