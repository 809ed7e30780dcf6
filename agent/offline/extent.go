package offline

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"cgmap/model/geo"
)

// extent is where readings lie, in blocks of about a kilometre, so that the odd wild fix can be told from the rest.
type extent struct {
	blocks map[[2]int32]*block
	latest *block
	key    [2]int32
}

type block struct {
	low, high geo.LatLon
	readings  int64
}

func (e *extent) add(p geo.LatLon) {
	const blocksPerDeg, mostBlocks = 100, 100_000
	key := [2]int32{int32(math.Floor(p.Lat * blocksPerDeg)), int32(math.Floor(p.Lon * blocksPerDeg))}
	if e.latest == nil || key != e.key {
		if e.blocks == nil {
			e.blocks = map[[2]int32]*block{}
		}
		if e.blocks[key] == nil {
			if len(e.blocks) == mostBlocks {
				return
			}
			e.blocks[key] = &block{low: p, high: p}
		}
		e.latest, e.key = e.blocks[key], key
	}
	b := e.latest
	b.low, b.high = geo.LatLon{Lat: min(b.low.Lat, p.Lat), Lon: min(b.low.Lon, p.Lon)}, geo.LatLon{Lat: max(b.high.Lat, p.Lat), Lon: max(b.high.Lon, p.Lon)}
	b.readings++
}

// Box is a rectangle on the ground.
type Box struct {
	SouthWest       geo.LatLon
	WidthM, LengthM float64
}

// box holds the readings, but for strays: a small share far beyond the rest, and any that no area could hold with them.
func (e *extent) box() (box Box, strays int64) {
	const gapM, strayShare, longestSideM = 3000, 0.05, 95_000
	if e == nil || len(e.blocks) == 0 {
		return Box{}, 0
	}
	blocks := slices.Collect(maps.Values(e.blocks))
	for _, b := range blocks {
		strays += b.readings
	}
	total := strays
	frame := geo.NewFrame(middle(blocks, total).low)
	away := func(b *block) float64 { return frame.Local(b.low, 0).GroundNorm() }
	slices.SortStableFunc(blocks, func(a, b *block) int { return cmp.Compare(away(a), away(b)) })
	var low, high geo.Point
	reachM := 0.0
	for _, b := range blocks {
		if away(b) > 2*reachM+gapM && float64(strays) <= max(1, strayShare*float64(total)) && total > 2*strays {
			break
		}
		from, to := frame.Local(b.low, 0), frame.Local(b.high, 0)
		from, to = geo.Point{X: min(low.X, from.X), Y: min(low.Y, from.Y)}, geo.Point{X: max(high.X, to.X), Y: max(high.Y, to.Y)}
		if max(to.X-from.X, to.Y-from.Y) <= longestSideM {
			low, high, reachM, strays = from, to, away(b), strays-b.readings
		}
	}
	corner := frame.LatLon(low)
	size := geo.NewFrame(corner).Local(frame.LatLon(high), 0)
	return Box{SouthWest: corner, WidthM: size.X, LengthM: size.Y}, strays
}

// middle is the block with the median latitude. It leaves the blocks in an order that depends only on their places.
func middle(blocks []*block, total int64) *block {
	slices.SortFunc(blocks, func(a, b *block) int {
		return cmp.Or(cmp.Compare(a.low.Lat, b.low.Lat), cmp.Compare(a.low.Lon, b.low.Lon))
	})
	var below int64
	for _, b := range blocks {
		below += b.readings
		if 2*below > total {
			return b
		}
	}
	return blocks[0]
}

// grown adds a margin, and rounds the corner so that a person can copy it and the sides to whole cells.
func (b Box) grown(marginM, cellM float64) Box {
	const stepsPerDeg = 1e6
	corner := geo.NewFrame(b.SouthWest).LatLon(geo.Point{X: -marginM, Y: -marginM})
	side := func(m float64) float64 { return math.Ceil((m+2*marginM)/cellM) * cellM }
	return Box{
		SouthWest: geo.LatLon{Lat: math.Floor(corner.Lat*stepsPerDeg) / stepsPerDeg, Lon: math.Floor(corner.Lon*stepsPerDeg) / stepsPerDeg},
		WidthM:    side(b.WidthM), LengthM: side(b.LengthM),
	}
}
