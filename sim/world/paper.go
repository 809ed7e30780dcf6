package world

import (
	"math"
	"math/rand/v2"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
)

// PaperSite is a scene like that of Sun, Zhu, Xu and Zhang: a 300 m square in 60 × 60 cells, with
// 30 buildings and a 2.6 GHz transmitter 9 m above its centre. The seed lays out the buildings. The
// paper gives neither their sizes nor the receiver's height, which is 1.5 m here unless heightsM
// names other layers. The coordinates are nominal. It panics on heights that geo.NewGrid refuses.
func PaperSite(seed uint64, heightsM ...float64) site.Site {
	const sideM, cellM, count = 300, 5, 30
	if len(heightsM) == 0 {
		heightsM = []float64{1.5}
	}
	grid, err := geo.NewGrid(geo.LatLon{Lat: 47, Lon: 8}, sideM, sideM, cellM, heightsM)
	if err != nil {
		panic(err)
	}
	centre, power := geo.Point{X: sideM / 2, Y: sideM / 2}, defaultPower
	s := site.Site{
		Grid:        grid,
		Transmitter: &site.Transmitter{Position: grid.Frame.LatLon(centre), HeightM: 9, Frequency: 2.6e9, Power: &power},
		Level:       units.Calibrated,
	}
	random := rand.New(rand.NewPCG(seed, layoutStream))
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	streetsRad := between(0, math.Pi/2)
	// The first block is the open square around the transmitter.
	for placed := []block{newBlock(centre, 16, 16, streetsRad)}; len(placed) <= count; {
		b := newBlock(geo.Point{X: between(0, sideM), Y: between(0, sideM)},
			between(10, 40), between(10, 26), streetsRad+float64(random.IntN(2))*math.Pi/2+between(-0.2, 0.2))
		if !b.fits(sideM, placed) {
			continue
		}
		placed = append(placed, b)
		var outline []geo.LatLon
		for _, corner := range b {
			outline = append(outline, grid.Frame.LatLon(corner))
		}
		s.Footprints = append(s.Footprints, buildings.Footprint{
			Rings: [][]geo.LatLon{outline}, HeightM: math.Round(between(6, 30)), HeightKnown: true,
		})
	}
	return s
}

// block is a rectangle's corners, anticlockwise.
type block [4]geo.Point

func newBlock(centre geo.Point, lengthM, widthM, turnRad float64) block {
	sin, cos := math.Sincos(turnRad)
	u, v := geo.Point{X: cos, Y: sin}.Scale(lengthM/2), geo.Point{X: -sin, Y: cos}.Scale(widthM/2)
	return block{centre.Sub(u).Sub(v), centre.Add(u).Sub(v), centre.Add(u).Add(v), centre.Sub(u).Add(v)}
}

// fits reports whether b is inside the square, with a street between it and each of the others.
func (b block) fits(sideM float64, others []block) bool {
	const marginM = 5
	for _, p := range b {
		if min(p.X, p.Y) < marginM || max(p.X, p.Y) > sideM-marginM {
			return false
		}
	}
	for _, other := range others {
		if !b.hasStreetTowards(other) && !other.hasStreetTowards(b) {
			return false
		}
	}
	return true
}

func (b block) hasStreetTowards(other block) bool {
	const streetM = 10
	for i, corner := range b {
		outward, gapM := buildings.Wall{A: corner, B: b[(i+1)%len(b)]}.Normal(), math.Inf(1)
		for _, p := range other {
			gapM = min(gapM, outward.Dot(p.Sub(corner)))
		}
		if gapM >= streetM {
			return true
		}
	}
	return false
}
