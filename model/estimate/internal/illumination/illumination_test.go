package illumination

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/sim/world"
)

// yard is 200 m square in 2 m cells at 1.5 m. Each box is west, south, east, north and height.
func yard(t *testing.T, transmitter geo.Point, boxes ...[5]float64) site.Site {
	t.Helper()
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 200, 200, 2, []float64{1.5})
	if err != nil {
		t.Fatal(err)
	}
	s := site.Site{Grid: grid, Transmitter: &site.Transmitter{Position: grid.Frame.LatLon(transmitter), HeightM: transmitter.Z, Frequency: 3e9}}
	for _, b := range boxes {
		var ring []geo.LatLon
		for _, p := range []geo.Point{{X: b[0], Y: b[1]}, {X: b[2], Y: b[1]}, {X: b[2], Y: b[3]}, {X: b[0], Y: b[3]}} {
			ring = append(ring, grid.Frame.LatLon(p))
		}
		s.Footprints = append(s.Footprints, buildings.Footprint{Rings: [][]geo.LatLon{ring}, HeightM: b[4]})
	}
	return s
}

// traceAt gives the sums of the cell at p.
func traceAt(t *testing.T, s site.Site, p geo.Point) (*Site, sums) {
	t.Helper()
	all := tracer{scene: newScene(s, Full())}
	if err := all.trace(t.Context(), windows(s.Grid)[0]); err != nil {
		t.Fatal(err)
	}
	cell, _ := s.Grid.Locate(p)
	return &Site{Scatterers: all.candidates.positions, OnRoof: all.candidates.onRoof}, all.cells[s.Grid.Index(cell)]
}

func trace(t *testing.T, s site.Site, workers int) *Site {
	t.Helper()
	lit, err := Trace(t.Context(), s, Full(), work.Pool{Workers: workers})
	if err != nil {
		t.Fatal(err)
	}
	return lit
}

func near(t *testing.T, what string, got, want, toleranceDB float64) {
	t.Helper()
	if off := units.FromRatio(got / want); !(math.Abs(float64(off)) <= toleranceDB) {
		t.Errorf("%s is %g, %.1f dB from %g", what, got, off, want)
	}
}

func TestOpenGroundIsFreeSpaceWhereverTheTransmitterIs(t *testing.T) {
	for _, transmitter := range []geo.Point{{X: 101, Y: 101, Z: 1.5}, {Z: 30}, {X: -3000, Y: 900, Z: 40}, {X: 100, Y: 9000, Z: 40}} {
		// A building far away makes it trace.
		for i, c := range trace(t, yard(t, transmitter, [5]float64{5000, -5000, 5010, -4990, 9}), 1).cells {
			if c != (Cell{}) {
				t.Fatalf("from %+v, cell %d has %+v", transmitter, i, c)
			}
		}
	}
}

func TestLayerAtRoofHeightIsLit(t *testing.T) {
	_, c := traceAt(t, yard(t, geo.Point{X: 10, Y: 10, Z: 20}, [5]float64{80, 80, 120, 120, 1.5}), geo.Point{X: 100, Y: 100})
	if c.indoors || c.gain[direct] != 1 {
		t.Errorf("a cell on the roof has %+v", c)
	}
}

func TestWallReflectsAsItsImageWould(t *testing.T) {
	transmitter, receiver, image := geo.Point{X: 50, Y: 100, Z: 10}, geo.Point{X: 131, Y: 91, Z: 1.5}, geo.Point{X: 50, Y: 200, Z: 10}
	lit, c := traceAt(t, yard(t, transmitter, [5]float64{0, 150, 200, 170, 30}), receiver)
	cos := (image.Y - receiver.Y) / image.Sub(receiver).GroundNorm()
	near(t, "the reflection", float64(c.gain[reflected]), wallReflectance(cos)*math.Pow(transmitter.Distance(receiver)/image.Distance(receiver), 2), 1)
	strongest := c.feeds[0]
	for _, f := range c.feeds {
		if f.gain > strongest.gain {
			strongest = f
		}
	}
	if mirror := image.Lerp(receiver, 50/(image.Y-receiver.Y)); lit.Scatterers[strongest.scatterer].Sub(mirror).GroundNorm() > patchM {
		t.Errorf("the reflection at %+v is credited to %+v", mirror, lit.Scatterers[strongest.scatterer])
	}
	if _, c := traceAt(t, yard(t, transmitter, [5]float64{0, 150, 200, 170, 4}), receiver); c.gain[reflected] != 0 {
		t.Errorf("a wall too low to meet the ray reflects %g", c.gain[reflected])
	}
}

func TestRoofDiffractsAsOneEdge(t *testing.T) {
	transmitter, top, receiver := geo.Point{X: 101, Y: 10, Z: 30}, geo.Point{X: 101, Y: 110, Z: 15}, geo.Point{X: 101, Y: 141, Z: 1.5}
	lit, c := traceAt(t, yard(t, transmitter, [5]float64{-900, 100, 900, 110, 15}), receiver)
	in, out := top.Sub(transmitter), receiver.Sub(top)
	want := edgeEfficiency * knifeEdge(in.Elevation()-out.Elevation(), in.Norm(), out.Norm(), 0.1)
	near(t, "the diffraction", float64(c.gain[diffracted]), want, 1)
	if c.clear != 0 || math.Abs(float64(c.crossed)-1) > 1e-3 || !lit.OnRoof[c.path.scatterer] {
		t.Errorf("got %+v, want a shadow behind one building, fed from its roof", c)
	}
}

func TestDominantPathGoesRoundATowersCorner(t *testing.T) {
	transmitter, corner, receiver := geo.Point{X: 40, Y: 120, Z: 1.5}, geo.Point{X: 120, Y: 100}, geo.Point{X: 141, Y: 71, Z: 1.5}
	lit, c := traceAt(t, yard(t, transmitter, [5]float64{60, 20, 120, 100, 200}), receiver)
	if lit.Scatterers[c.path.scatterer].Sub(corner).GroundNorm() > 1e-3 || c.firstHop != c.path.scatterer {
		t.Fatalf("the path's last hop is at %+v, want %+v", lit.Scatterers[c.path.scatterer], corner)
	}
	turn := receiver.Sub(corner).Azimuth() - corner.Sub(transmitter).Azimuth()
	near(t, "the path", float64(c.path.gain), units.DB(-firstCornerDB-firstTurnDBPerRad*turn).Ratio(), 0.7)
}

func TestTransmitterLeavesABuildingByTheShortestWay(t *testing.T) {
	for inside, want := range map[geo.Point]geo.Point{{X: 53, Y: 80, Z: 2}: {X: 49, Y: 80, Z: 2}, {X: 80, Y: 80, Z: 18}: {X: 80, Y: 80, Z: 22}} {
		if got := outdoors(yard(t, inside, [5]float64{50, 50, 110, 110, 20}).Buildings(), inside); got.Distance(want) > 1e-3 {
			t.Errorf("%+v moved to %+v, want %+v", inside, got, want)
		}
	}
}

func TestKnifeEdgeFollowsTheFresnelIntegral(t *testing.T) {
	for _, nu := range []float64{0, 0.3, 0.7, 1, 2, 5} {
		field := complex(0.5, 0.5)
		for i := range 5000 {
			x := nu * (float64(i) + 0.5) / 5000
			field -= cmplx.Rect(nu/5000, math.Pi*x*x/2)
		}
		// With these lengths and wavelength, ν equals the angle.
		near(t, "the knife edge", knifeEdge(nu, 1, 1, 1), math.Pow(cmplx.Abs(field), 2)/2, 1.1)
	}
}

func TestGroundRippleIsTheCellsMeanOfItsPoints(t *testing.T) {
	from := geo.Point{Z: 20}
	for _, groundM := range []float64{80, 150, 290, 410} {
		mean := 0.0
		for i := range 200 {
			mean += GroundRipple(from, geo.Point{X: groundM + 5*((float64(i)+0.5)/200-0.5), Z: 1.5}, 0, 0.1).Ratio() / 200
		}
		near(t, "the ripple", GroundRipple(from, geo.Point{X: groundM, Z: 1.5}, 5, 0.1).Ratio(), mean, 0.1)
	}
	// Far away the bounce arrives inverted, so a whole wavelength of extra path cancels: 2·20·1.5/600 m.
	if null, peak := GroundRipple(from, geo.Point{X: 600, Z: 1.5}, 5, 0.1), GroundRipple(from, geo.Point{X: 1200, Z: 1.5}, 5, 0.1); null > -9 || peak < 5 {
		t.Errorf("the null is %.1f dB and the peak %.1f dB", null, peak)
	}
}

func TestViewshedAgreesWithLineOfSight(t *testing.T) {
	s, rng := world.PaperSite(3), rand.New(rand.NewPCG(1, 1))
	set, view := s.Buildings(), newViewshed(1024)
	wrong, seen, total := 0, 0, 0
	for range 60 {
		from, heightM := geo.Point{X: 300 * rng.Float64(), Y: 300 * rng.Float64(), Z: 30 * rng.Float64()}, 25*rng.Float64()
		if set.Indoors(from) {
			continue
		}
		view.cast(new(newObstacles(set, geo.Point{X: -1000, Y: -1000}, geo.Point{X: 2000, Y: 2000})), from, heightM, 500)
		visible := map[int]bool{}
		view.cells(windows(s.Grid)[0], s.Grid.CellM, func(cell int, _, _, _ float64) { visible[cell] = true })
		for cell := 0; cell < s.Grid.Len(); cell += 7 {
			to := s.Grid.Centre(s.Grid.Cell(cell))
			if to.Z = heightM; set.Indoors(to) {
				continue
			}
			total++
			if visible[cell] {
				seen++
			}
			if visible[cell] != set.Clear(from, to) {
				wrong++
			}
		}
	}
	if wrong > total/200 || seen < total/5 || seen > total*4/5 {
		t.Errorf("of %d cells, %d are seen and %d differ from the exact answer", total, seen, wrong)
	}
}

func TestSkippingHiddenBuildingsChangesNoView(t *testing.T) {
	set, rng := world.PaperSite(3).Buildings(), rand.New(rand.NewPCG(1, 1))
	tight := newObstacles(set, geo.Point{}, geo.Point{X: 300, Y: 300})
	loose := obstacles{set: set, all: slices.Clone(tight.all), largestM: 1000} // no such circle is ever hidden
	for i := range loose.all {
		loose.all[i].radiusM = loose.largestM
	}
	quick, slow, skipped := newViewshed(256), newViewshed(256), 0
	for range 200 {
		from, heightM := geo.Point{X: 300 * rng.Float64(), Y: 300 * rng.Float64(), Z: 12 * rng.Float64()}, 12*rng.Float64()
		quick.cast(&tight, from, heightM, 500)
		slow.cast(&loose, from, heightM, 500)
		skipped += len(slow.walls) - len(quick.walls)
		for range 300 {
			dx, dy := 300*rng.Float64()-from.X, 300*rng.Float64()-from.Y
			_, got := quick.sees(dx, dy)
			if _, want := slow.sees(dx, dy); got != want {
				t.Fatalf("from %v, the offset (%g, %g) is seen: %t, want %t", from, dx, dy, got, want)
			}
		}
	}
	if skipped == 0 {
		t.Error("no wall was skipped")
	}
}

func TestBuildingsAndTheTransmitterStandOnTheGround(t *testing.T) {
	// The ground rises to 20 m at one end or in the middle of a path that a 12 m building would cut.
	for _, c := range []struct {
		profile [3]float32
		heightM float64
		seen    bool
	}{{[3]float32{}, 12, false}, {[3]float32{40, 0, 0}, 12, true}, {[3]float32{0, 0, 40}, 12, true}, {[3]float32{}, 3, true}, {[3]float32{0, 4, 0}, 3, false}} {
		s := yard(t, geo.Point{X: 1, Y: 101, Z: 10}, [5]float64{95, 50, 105, 150, c.heightM})
		s.Terrain, _ = ground.NewRaster(s.Grid.Frame.Origin(), 100, 3, 2, slices.Repeat(c.profile[:], 2))
		if _, cell := traceAt(t, s, geo.Point{X: 199, Y: 101}); (cell.clear > 0.5) != c.seen {
			t.Errorf("behind %v m on the ground %v, %.2f of the cell is in sight", c.heightM, c.profile, cell.clear)
		}
	}
}

func TestWindowsJoinUpOnAnyNumberOfCores(t *testing.T) {
	whole := yard(t, geo.Point{X: 30, Y: 20, Z: 10}, [5]float64{100, 10, 130, 25, 15}, [5]float64{440, 0, 470, 12, 20}, [5]float64{480, 30, 520, 60, 20})
	cut := whole
	whole.Grid.Cols, whole.Grid.Rows, cut.Grid.Cols, cut.Grid.Rows = windowSide, 20, windowSide+2, 20
	want, got := trace(t, whole, 1), trace(t, cut, 1)
	if len(windows(cut.Grid)) != 2 || !slices.Equal(got.cells, trace(t, cut, 3).cells) {
		t.Fatal("the site is not cut in two, or the result depends on the cores")
	}
	var off float64
	for i, c := range want.cells {
		off += math.Abs(c.SmoothPath.DB() - got.At(cut.Grid.Index(whole.Grid.Cell(i))).SmoothPath.DB())
	}
	if off /= float64(len(want.cells)); off > 0.1 {
		t.Errorf("the cells differ by %.2f dB on average", off)
	}
}
