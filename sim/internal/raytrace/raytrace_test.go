package raytrace

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/units"
)

const frequency units.Hertz = 2.6e9

var wavelengthM = frequency.WavelengthM()

type box struct{ west, south, east, north, heightM float64 }

// air as the ground reflects nothing.
const air Material = 1

func scene(tx geo.Point, ground, walls Material, boxes ...box) *Tracer {
	frame := geo.NewFrame(geo.LatLon{})
	var footprints []buildings.Footprint
	for _, b := range boxes {
		var ring []geo.LatLon
		for _, p := range []geo.Point{{X: b.west, Y: b.south}, {X: b.east, Y: b.south}, {X: b.east, Y: b.north}, {X: b.west, Y: b.north}} {
			ring = append(ring, frame.LatLon(p))
		}
		footprints = append(footprints, buildings.Footprint{Rings: [][]geo.LatLon{ring}, HeightM: b.heightM})
	}
	return New(Scene{
		Buildings: buildings.NewSet(frame, footprints), Walls: slices.Repeat([]Material{walls}, len(boxes)),
		Ground: ground, Transmitter: tx, Frequency: frequency, CeilingM: 10,
	})
}

func pt(x, y, z float64) geo.Point { return geo.Point{X: x, Y: y, Z: z} }

// friis is the complex gain of free space.
func friis(lengthM float64) complex128 {
	return cmplx.Rect(wavelengthM/(4*math.Pi*lengthM), -2*math.Pi*lengthM/wavelengthM)
}

func squared(z complex128) float64 { return Path{Gain: z}.Power() }

func checkDB(t *testing.T, what string, got, want float64, tolerance units.DB) {
	t.Helper()
	if off := units.FromRatio(got / want); !(math.Abs(float64(off)) <= float64(tolerance)) {
		t.Errorf("%s: %.2f dB, want %.2f ± %g", what, units.FromRatio(got), units.FromRatio(want), tolerance)
	}
}

func TestFresnelCoefficients(t *testing.T) {
	const glass Material = 4 // a refractive index of 2
	for _, c := range []struct {
		name      string
		got, want complex128
	}{
		{"wall, head on", glass.wallReflection(1), -1.0 / 3},
		{"wall, grazing", glass.wallReflection(0), -1},
		{"ground, head on", glass.groundReflection(1), 1.0 / 3},
		{"ground, grazing", glass.groundReflection(0), -1},
		{"ground, at Brewster's angle", glass.groundReflection(math.Sin(math.Atan(0.5))), 0},
	} {
		if cmplx.Abs(c.got-c.want) > 1e-12 {
			t.Errorf("%s: %v, want %v", c.name, c.got, c.want)
		}
	}
}

func TestOpenGroundIsTheTwoRayModel(t *testing.T) {
	ground := Soil(frequency)
	tracer := scene(pt(0, 0, 9), ground, air)
	for _, d := range []float64{0, 3, 40, 170, 900} {
		bounced := math.Hypot(d, 10.5)
		want := friis(math.Hypot(d, 7.5)) + ground.groundReflection(10.5/bounced)*friis(bounced)
		checkDB(t, "two rays", FadedPower(tracer.Paths(nil, pt(d, 0, 1.5))), squared(want), 1e-6)
	}
	const farM = 20_000
	checkDB(t, "fourth-power law", FadedPower(tracer.Paths(nil, pt(0, farM, 1.5))), squared(9*1.5/farM/farM), 0.1)
}

func TestCanyonIsTheSumOfItsImages(t *testing.T) {
	wall := Concrete(frequency)
	tracer := scene(pt(0, 3, 2), air, wall, box{-3000, -20, 3000, -10, 50}, box{-3000, 10, 3000, 20, 50})
	receiver := pt(60, -4, 2)
	var want complex128
	for _, image := range []struct{ y, order float64 }{{3, 0}, {17, 1}, {-23, 1}, {-37, 2}, {43, 2}} {
		length := receiver.Distance(pt(0, image.y, 2))
		want += friis(length) * cmplx.Pow(wall.wallReflection(math.Abs(image.y-receiver.Y)/length), complex(image.order, 0))
	}
	checkDB(t, "canyon", FadedPower(tracer.Paths(nil, receiver)), squared(want), 0.01)
}

func TestRayAboveAWallIsNotReflected(t *testing.T) {
	for heightM, want := range map[float64]int{5: 0, 7: 1} {
		paths := scene(pt(0, 0, 9), air, Metal(frequency), box{-3000, 10, 3000, 20, heightM}).Paths(nil, pt(30, 0, 3))
		if got := len(slices.DeleteFunc(paths[1:], func(p Path) bool { return p.Power() < 1e-20 })); got != want {
			t.Errorf("a ray 6 m up a wall of %g m gave %d reflections, want %d", heightM, got, want)
		}
	}
}

func TestKnifeEdgeMatchesTheFresnelIntegral(t *testing.T) {
	for v := -0.7; v < 8; v += 0.3 {
		const steps = 20_000
		var integral complex128 // from 0 to v
		for i := range steps {
			u := (float64(i) + 0.5) / steps * v
			integral += cmplx.Rect(v/steps, -math.Pi*u*u/2)
		}
		checkDB(t, "knife edge", math.Pow(knifeEdge(v), 2), squared(complex(0.5, -0.5)-integral)/2, 0.12)
	}
}

func TestThinWallIsAKnifeEdge(t *testing.T) {
	for _, heightM := range []float64{4.6, 5, 6, 12} {
		tracer := scene(pt(0, 0, 5), air, Concrete(frequency), box{100, -3000, 100.01, 3000, heightM})
		// Recommendation ITU-R P.526's approximation.
		v := (heightM-5)*math.Sqrt(2/wavelengthM*(1.0/100+1.0/50)) - 0.1
		loss := units.DB(6.9 + 20*math.Log10(math.Hypot(v, 1)+v))
		checkDB(t, "over a wall", tracer.Paths(nil, pt(150, 0, 5))[0].Power(), squared(friis(150))/loss.Ratio(), 0.25)
	}
}

func TestDeepShadowOfACornerIsKellers(t *testing.T) {
	// The corner is at the origin, and angles run from the building's north face.
	const in, before, after, n = 0.6, 200.0, 80.0, 1.5
	at := func(angle, r float64) geo.Point { return pt(r*math.Cos(angle), r*math.Sin(angle), 5) }
	tracer := scene(at(in, before), air, Metal(frequency), box{0, -5000, 5000, 0, 5000})
	for _, out := range []float64{4.1, 4.3, 4.6} {
		keller := math.Sin(math.Pi/n) / n / math.Sqrt(4*math.Pi*math.Pi/wavelengthM) *
			(1/(math.Cos(math.Pi/n)-math.Cos((out-in)/n)) - 1/(math.Cos(math.Pi/n)-math.Cos((out+in)/n)))
		want := squared(friis(before)) * keller * keller * before / (after * (before + after))
		checkDB(t, "round a corner", FadedPower(tracer.Paths(nil, at(out, after))), want, 0.2)
	}
}

func TestFieldIsContinuousAcrossBoundaries(t *testing.T) {
	tracer := scene(pt(50, 50, 5), air, Concrete(frequency), box{0, -5000, 5000, 0, 5000})
	for name, y := range map[string]float64{"shadow": -40, "reflection": 40} {
		one, other := tracer.Paths(nil, pt(-40, y-1e-4, 5)), tracer.Paths(nil, pt(-40, y+1e-4, 5))
		checkDB(t, name+" boundary", FadedPower(one), FadedPower(other), 0.1)
	}
	edge := pt(-40, -40.0001, 5)
	checkDB(t, "half the field on the shadow's edge", FadedPower(tracer.Paths(nil, edge)), squared(friis(edge.Distance(tracer.Transmitter)))/4, 0.5)
}

var town = []box{{20, 10, 45, 30, 20}, {-40, 15, -15, 42, 7}, {-30, -45, 10, -20, 14}, {30, -35, 48, -8, 25}, {-8, 55, 30, 70, 11}}

func outdoors(tracer *Tracer, random *rand.Rand) geo.Point {
	for {
		if p := pt(160*random.Float64()-80, 160*random.Float64()-80, 1.5); !tracer.Buildings.Indoors(p) {
			return p
		}
	}
}

func ownPower(paths []Path) (sum float64) {
	for _, p := range paths {
		sum += p.Power()
	}
	return sum
}

// The search for sources starts from the transmitter, so a path that it missed would show here.
func TestSwappingTheEndsChangesNothing(t *testing.T) {
	forward, random := scene(pt(0, 0, 9), Soil(frequency), Brick(frequency), town...), rand.New(rand.NewPCG(1, 1))
	for range 60 {
		p := outdoors(forward, random)
		back := scene(p, Soil(frequency), Brick(frequency), town...)
		forward.negligible, back.negligible = 0, 0
		checkDB(t, "reciprocity", ownPower(back.Paths(nil, forward.Transmitter)), ownPower(forward.Paths(nil, p)), 0.05)
	}
}

func TestLeavingOutWeakRaysCostsLittle(t *testing.T) {
	fast, random := scene(pt(0, 0, 9), Soil(frequency), Brick(frequency), town...), rand.New(rand.NewPCG(2, 2))
	full := New(fast.Scene)
	full.negligible = 0
	for range 300 {
		p := outdoors(fast, random)
		checkDB(t, "pruned", ownPower(fast.Paths(nil, p)), ownPower(full.Paths(nil, p)), 0.1)
	}
}

// sampledMean averages the faded power over a square by tracing many points of it.
func sampledMean(tracer *Tracer, centre geo.Point, sideM float64) (mean float64) {
	const points = 20_000
	random := rand.New(rand.NewPCG(3, 3))
	var paths []Path
	for range points {
		paths = tracer.Paths(paths, centre.Add(pt(random.Float64()-0.5, random.Float64()-0.5, 0).Scale(sideM)))
		mean += FadedPower(paths) / points
	}
	return mean
}

func TestCellMeanApproachesTheSumOfPathsFromDistinctAzimuths(t *testing.T) {
	tracer := scene(pt(0, 13, 9), air, Metal(frequency), box{-3000, -50, 3000, -40, 50}, box{-3000, 40, 3000, 50, 50})
	centre := pt(90, -11, 1.5)
	paths := tracer.Paths(nil, centre)
	if fade := units.FromRatio(FadedPower(paths) / ownPower(paths)); math.Abs(float64(fade)) < 1 {
		t.Fatalf("the centre fades by only %.1f dB, so averaging would prove nothing", fade)
	}
	checkDB(t, "5 m cell", sampledMean(tracer, centre, 5), ownPower(paths), 0.1)
}

func TestGroundReflectionDoesNotAverageOut(t *testing.T) {
	tracer := scene(pt(0, 0, 9), Soil(frequency), air)
	centre := pt(2*9*1.5/wavelengthM, 0, 1.5) // the last null of the two rays
	paths, sampled := tracer.Paths(nil, centre), sampledMean(tracer, centre, 5)
	if below := units.FromRatio(ownPower(paths) / sampled); below < 10 {
		t.Errorf("the cell's mean is only %.1f dB below the sum of its paths", below)
	}
	checkDB(t, "closed-form mean", tracer.MeanPower(paths, 5), sampled, 0.1)
}
