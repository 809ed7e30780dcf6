package plan

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// varianceLeft is the map's summed variance after measuring some cells, by a dense solve over every cell.
func varianceLeft(t *testing.T, e patchy, measured []geo.Point) float64 {
	t.Helper()
	var cells []geo.Cell
	for _, at := range measured {
		cell, _ := e.grid.Locate(at)
		cells = append(cells, cell)
	}
	for index := range e.grid.Len() {
		cells = append(cells, e.grid.Cell(index))
	}
	u, _ := e.Uncertainty(t.Context(), cells)
	all, n := mat.DenseCopyOf(u.Covariance), len(measured)
	among, across := mat.DenseCopyOf(all.Slice(0, n, 0, n)), all.Slice(0, n, n, len(cells))
	for i := range n {
		among.Set(i, i, among.At(i, i)+u.NoiseDB2)
	}
	var weights, explained mat.Dense
	if err := weights.Solve(among, across); err != nil {
		t.Fatal(err)
	}
	explained.MulElem(&weights, across)
	return mat.Trace(all.Slice(n, len(cells), n, len(cells))) - mat.Sum(&explained)
}

func TestGainsMatchADenseSolve(t *testing.T) {
	s := field(t, 10, []float64{2})
	e := patchy{s.Grid, unsureInTheEast}
	b, err := newPlanner(t, s, Rules{}).newPosterior(t.Context(), Knowledge{Estimator: e}, func(geo.Point) bool { return true }, s.Grid.Len())
	if err != nil {
		t.Fatal(err)
	}
	left := func(choices ...int) float64 {
		var at []geo.Point
		for _, choice := range choices {
			at = append(at, b.at(choice))
		}
		return varianceLeft(t, e, at)
	}
	b.toggle(10)
	b.toggle(47)
	b.toggle(46, 47)
	if got, want := b.gain(59), left(10, 46)-left(10, 46, 59); math.Abs(got-want) > 1e-6 {
		t.Errorf("one cell gains %g, want %g", got, want)
	}
}

func TestPlannedCellsLeaveLessVarianceThanAnyRandomDraw(t *testing.T) {
	s := field(t, 10, []float64{2})
	e := patchy{s.Grid, unsureInTheEast}
	p, err := newPlanner(t, s, Rules{}).Points(t.Context(), Knowledge{Estimator: e}, 8, Trip{})
	if err != nil {
		t.Fatal(err)
	}
	// The draws are from the unsure part, so that only choosing the cells together can beat them.
	var east []geo.Point
	for index := range s.Grid.Len() {
		if at := s.Grid.Centre(s.Grid.Cell(index)); at.X > 80 {
			east = append(east, at)
		}
	}
	planned, random := varianceLeft(t, e, p.Stops()), rand.New(rand.NewPCG(1, 1))
	for range 100 {
		random.Shuffle(len(east), func(i, j int) { east[i], east[j] = east[j], east[i] })
		if drawn := varianceLeft(t, e, east[:8]); drawn < planned {
			t.Fatalf("%v leaves %.0f dB², and the plan %.0f", east[:8], drawn, planned)
		}
	}
}

func TestGroundStopsAreNewOutdoorCellsWithoutDetours(t *testing.T) {
	zone := rectangle(90, 0, 120, 40)
	s := field(t, 5, []float64{1.5}, building(rectangle(40, 20, 70, 80), 10))
	s.Transmitter = &site.Transmitter{Position: *place(20, 50), HeightM: 9, Frequency: 2.6e9}
	planner := newPlanner(t, s, Rules{KeepOut: []Polygon{zone}})
	var measured []radiomap.Observation
	for round := range 2 {
		k, err := Learn(t.Context(), s, measured, nil)
		if err != nil {
			t.Fatal(err)
		}
		p, err := planner.Points(t.Context(), k, 12, Trip{})
		if err != nil {
			t.Fatal(err)
		}
		if again, _ := planner.Points(t.Context(), k, 12, Trip{}); !reflect.DeepEqual(p, again) {
			t.Error("the same request gave another plan")
		}
		if p.Flight || len(p.Path) != 12 || (round == 1) != (p.ErrorAfter > 0 && p.ErrorAfter < p.ErrorBefore) {
			t.Errorf("round %d: %+v", round, p)
		}
		for _, at := range p.Stops() {
			cell, _ := s.Grid.Locate(at)
			if at != s.Grid.Centre(cell) || s.Buildings().Indoors(at) || distanceM(zone, at) == 0 ||
				slices.ContainsFunc(measured, func(o radiomap.Observation) bool { return o.Cell == cell }) {
				t.Errorf("round %d: a stop at %v", round, at)
			}
			measured = append(measured, radiomap.Observation{Cell: cell, Power: units.DBm(-50 - at.X/4)})
		}
	}
}

func TestLargeGridsStillOfferEveryStopAskedFor(t *testing.T) {
	s := field(t, 1, []float64{30})
	p, err := newPlanner(t, s, Rules{KeepOut: []Polygon{rectangle(-5, 12, 125, 105)}}).Points(t.Context(), Knowledge{}, 300, Trip{})
	if err != nil {
		t.Fatal(err)
	}
	distinct := map[geo.Point]bool{}
	for _, at := range p.Stops() {
		distinct[at] = true
	}
	if len(distinct) != 300 {
		t.Errorf("%d distinct stops", len(distinct))
	}
}

func TestPlanningCanBeCancelled(t *testing.T) {
	planner := newPlanner(t, field(t, 10, []float64{30}), Rules{})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	planner.Progress = func(_ string, done, _ int) {
		if done == 2 {
			cancel()
		}
	}
	if _, err := planner.Points(ctx, Knowledge{}, 5, Trip{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
