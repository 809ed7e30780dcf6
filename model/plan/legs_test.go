package plan

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
)

// star is a random polygon, often concave, sometimes with a courtyard, and sometimes only a sliver.
func star(random *rand.Rand) Polygon {
	x, y, radius := 130*random.Float64()-5, 110*random.Float64()-5, 3+17*random.Float64()
	squash := []float64{1, 1, 0.02}[random.IntN(3)]
	polygon := make(Polygon, 1+random.IntN(4)/3)
	corners, turn := 4+random.IntN(6), random.Float64()
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * (turn + float64(i)/float64(corners)))
		reach := radius * (0.4 + 0.6*random.Float64())
		for ring := range polygon {
			scale := reach * (1 - 0.3*float64(ring))
			polygon[ring] = append(polygon[ring], *place(x+scale*sin, y+scale*cos*squash))
		}
	}
	return polygon
}

// distanceM is zero inside. It uses orb, and so none of the planner's geometry.
func distanceM(polygon Polygon, p geo.Point) float64 {
	var shape orb.Polygon
	for _, corners := range polygon {
		var ring orb.Ring
		for _, corner := range append(slices.Clone(corners), corners[0]) {
			at := frame.Local(corner, 0)
			ring = append(ring, orb.Point{at.X, at.Y})
		}
		shape = append(shape, ring)
	}
	if planar.PolygonContains(shape, orb.Point{p.X, p.Y}) {
		return 0
	}
	return planar.DistanceFrom(shape, orb.Point{p.X, p.Y})
}

// breach walks along a flight, and says what rule it breaks first.
func breach(p *Plan, s site.Site, rules Rules) string {
	const strideM = 0.5
	for i, to := range p.Path {
		from := p.Path[max(i-1, 0)]
		steps := math.Ceil(from.At.Distance(to.At)/strideM) + 1
		for step := 0.0; step <= steps; step++ {
			at := from.At.Lerp(to.At, step/steps)
			if at.X < 0 || at.Y < 0 || at.X > s.Grid.WidthM() || at.Y > s.Grid.LengthM() {
				return "it leaves the area"
			}
			if slices.ContainsFunc(rules.KeepOut, func(zone Polygon) bool { return distanceM(zone, at) < strideM }) {
				return "it enters a keep-out polygon"
			}
			if slices.ContainsFunc(s.Footprints, func(f buildings.Footprint) bool {
				return (!f.HeightKnown || at.Z < f.HeightM+rules.ClearanceM) && distanceM(f.Rings, at) <= rules.ClearanceM
			}) {
				return "it comes too close to a building"
			}
		}
	}
	return ""
}

func TestNoLegMeetsAnObstacle(t *testing.T) {
	worlds := uint64(150)
	if testing.Short() {
		worlds = 20
	}
	var planned, detours uint64
	for seed := range worlds {
		random := rand.New(rand.NewPCG(seed, 0))
		rules := Rules{ClearanceM: []float64{0, 1, 3, 8}[random.IntN(4)]}
		var footprints []buildings.Footprint
		for range 1 + random.IntN(9) {
			footprints = append(footprints, building(star(random), float64(random.IntN(5))*9))
		}
		for range random.IntN(3) {
			rules.KeepOut = append(rules.KeepOut, star(random))
		}
		s := field(t, []float64{7, 10, 25}[random.IntN(3)], [][]float64{{15}, {15}, {2, 10, 30}}[random.IntN(3)], footprints...)
		trip := Trip{Start: place(120*random.Float64(), 100*random.Float64()), Return: random.IntN(2) == 0}
		planner, budgetM := newPlanner(t, s, rules), math.Inf(1)
		var p *Plan
		var err error
		switch seed % 3 {
		case 0:
			budgetM = 60 + 500*random.Float64()
			p, err = planner.Route(t.Context(), Knowledge{}, budgetM, trip)
		case 1:
			trip.Start = nil
			fallthrough
		default:
			p, err = planner.Points(t.Context(), Knowledge{}, 1+random.IntN(10), trip)
		}
		if err != nil {
			if !slices.ContainsFunc([]string{"the start", "within reach", "reaches none"}, func(cause string) bool { return strings.Contains(err.Error(), cause) }) {
				t.Errorf("world %d: %v", seed, err)
			}
			continue
		}
		if broken := breach(p, s, rules); broken != "" {
			t.Errorf("world %d: %s: %v", seed, broken, p.Path)
		}
		var path leg
		for _, w := range p.Path {
			path = append(path, w.At)
		}
		if math.Abs(path.lengthM()-p.LengthM) > 1e-6 || p.LengthM > budgetM+1e-6 || trip.Return && path[0] != path[len(path)-1] ||
			trip.Start != nil && path[0].Sub(frame.Local(*trip.Start, 0)).GroundNorm() > 1e-6 {
			t.Errorf("world %d: %+v with a budget of %g m gave %+v", seed, trip, budgetM, p)
		}
		planned++
		if slices.ContainsFunc(p.Path, func(w Waypoint) bool { return w.Role == Detour }) {
			detours++
		}
	}
	if planned < worlds/2 || detours < worlds/4 {
		t.Errorf("of %d worlds, only %d gave a plan and %d a detour", worlds, planned, detours)
	}
}

func TestWhichBuildingsAreInTheWay(t *testing.T) {
	for _, c := range []struct {
		name     string
		heightM  float64
		detoured bool
	}{{"well below", 25, false}, {"within the clearance", 26, true}, {"above", 50, true}, {"of unknown height", 0, true}} {
		planner := newPlanner(t, field(t, 5, []float64{30}, building(rectangle(50, 20, 70, 80), c.heightM)), Rules{ClearanceM: 5})
		l, err := planner.leg(geo.Point{X: 10, Y: 50, Z: 30}, geo.Point{X: 110, Y: 50, Z: 30})
		if err != nil {
			t.Fatal(err)
		}
		// The shortest way round, hugging the clearance, is 127 m.
		if got := l.lengthM(); c.detoured && !(got > 125 && got < 135) || !c.detoured && got != 100 {
			t.Errorf("a building %s: the leg is %.1f m", c.name, got)
		}
	}
}

func TestTheOrderAllowsForDetours(t *testing.T) {
	// Either side of a long wall, the stops are near each other but a long flight apart.
	planner := newPlanner(t, field(t, 5, []float64{30}, building(rectangle(-10, 49, 110, 51), 0)), Rules{ClearanceM: 1})
	var points []Waypoint
	for i := range 8 {
		points = append(points, Waypoint{geo.Point{X: 10 + 25*float64(i/2), Y: 45 + 10*float64(i%2), Z: 30}, Stop})
	}
	ordered, err := planner.order(t.Context(), points, false)
	if err != nil {
		t.Fatal(err)
	}
	crossings := 0
	for i := 1; i < len(ordered); i++ {
		if ordered[i].At.Y != ordered[i-1].At.Y {
			crossings++
		}
	}
	if crossings != 1 {
		t.Errorf("the order goes round the wall %d times: %v", crossings, ordered)
	}
}

func TestImpossibleRequestsSayWhy(t *testing.T) {
	s := field(t, 10, []float64{2, 30}, building(rectangle(50, 20, 70, 80), 0))
	points := func(count int, start *geo.LatLon) func(*Planner) (*Plan, error) {
		return func(p *Planner) (*Plan, error) { return p.Points(t.Context(), Knowledge{}, count, Trip{Start: start}) }
	}
	route := func(budgetM float64, start *geo.LatLon) func(*Planner) (*Plan, error) {
		return func(p *Planner) (*Plan, error) { return p.Route(t.Context(), Knowledge{}, budgetM, Trip{Start: start}) }
	}
	bowTie := Polygon{{*place(0, 0), *place(10, 10), *place(10, 0), *place(0, 10)}}
	for _, c := range []struct {
		want    string
		rules   Rules
		request func(*Planner) (*Plan, error)
	}{
		{"no layer at 31 m", Rules{HeightsM: []float64{31}}, nil},
		{"a plan of its own", Rules{HeightsM: []float64{30, 2}}, nil},
		{"clearance must be", Rules{ClearanceM: math.NaN()}, nil},
		{"polygon 1: it encloses no area", Rules{KeepOut: []Polygon{bowTie}}, nil},
		{"1 to 500 stops", Rules{}, points(0, nil)},
		{"only 108 unmeasured cells", Rules{}, points(109, nil)},
		{"leave no room at 30 m", Rules{ClearanceM: 100}, points(5, nil)},
		{"within reach", Rules{HeightsM: []float64{2}, KeepOut: []Polygon{rectangle(-1, -1, 130, 130)}}, points(5, nil)},
		{"outside the area", Rules{}, points(5, place(-3, 5))},
		{"give its latitude first", Rules{HeightsM: []float64{2}}, points(5, &geo.LatLon{Lat: 51.2, Lon: -33.9})},
		{"in a keep-out polygon", Rules{KeepOut: []Polygon{rectangle(0, 0, 20, 20)}}, points(5, place(5, 5))},
		{"too close to a building", Rules{ClearanceM: 5}, route(100, place(47, 50))},
		{"needs a start", Rules{}, route(100, nil)},
		{"above 0 m", Rules{}, route(-1, place(1, 1))},
		{"reaches none", Rules{}, route(2, place(1, 1))},
	} {
		planner, err := New(s, c.rules)
		if err == nil && c.request != nil {
			_, err = c.request(planner)
		}
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
