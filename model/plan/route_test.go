package plan

import (
	"errors"
	"math"
	"slices"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// knowing is a survey with given sigmas, which has measured the cells that a rule picks.
func knowing(s site.Site, sigmaDB func(geo.Point) float64, measured func(geo.Cell) bool) Knowledge {
	k := Knowledge{Map: radiomap.New(s.Grid), Estimator: patchy{s.Grid, sigmaDB}}
	for index := range s.Grid.Len() {
		cell := s.Grid.Cell(index)
		k.Map.PowerDBm[index], k.Map.SigmaDB[index] = -70, float32(sigmaDB(s.Grid.Centre(cell)))
		if measured(cell) {
			k.Measured = append(k.Measured, radiomap.Observation{Cell: cell, Power: -70})
		}
	}
	return k
}

func only(cells ...geo.Cell) func(geo.Cell) bool {
	return func(c geo.Cell) bool { return slices.Contains(cells, c) }
}

func TestARouteSpendsItsBudgetWhereTheMapIsUnsure(t *testing.T) {
	// The finer grid is searched in blocks of several cells. A driver's start may lie outside the area.
	for _, cellM := range []float64{5, 1} {
		s := field(t, cellM, []float64{2})
		p, err := newPlanner(t, s, Rules{}).Route(t.Context(), knowing(s, unsureInTheEast, only(geo.Cell{})), 350, Trip{Start: place(-10, 5)})
		if err != nil {
			t.Fatal(err)
		}
		east := slices.IndexFunc(p.Stops(), func(at geo.Point) bool { return at.X > 75 })
		if p.LengthM < 335 || p.LengthM > 350 || east < 0 || slices.ContainsFunc(p.Stops()[east:], func(at geo.Point) bool { return at.X < 70 }) {
			t.Errorf("cells of %g m: a route of %.0f m through %v", cellM, p.LengthM, p.Stops())
		}
		if want := math.Sqrt((64 + 1 + 1) / 3.0); math.Abs(float64(p.ErrorBefore)-want) > 1e-6 || !(p.ErrorAfter > 1 && p.ErrorAfter < 0.7*p.ErrorBefore) {
			t.Errorf("cells of %g m: the error goes from %.2f to %.2f dB, and should start at %.2f", cellM, p.ErrorBefore, p.ErrorAfter, want)
		}
	}
}

func TestARouteOverAnEvenMapCoversIt(t *testing.T) {
	s := field(t, 5, []float64{30})
	const budgetM = 600 // enough for lines 20 m apart
	p, err := newPlanner(t, s, Rules{}).Route(t.Context(), Knowledge{}, budgetM, Trip{Start: place(1, 1), Return: true})
	if err != nil {
		t.Fatal(err)
	}
	var path, track leg
	for _, w := range p.Path {
		path = append(path, w.At)
	}
	path.walk(2, func(at geo.Point) { track = append(track, at) })
	near := 0
	for index := range s.Grid.Len() {
		centre := s.Grid.Centre(s.Grid.Cell(index))
		if slices.ContainsFunc(track, func(at geo.Point) bool { return at.Distance(centre) < 15 }) {
			near++
		}
	}
	if near < s.Grid.Len()*8/10 || p.LengthM < 0.9*budgetM {
		t.Errorf("%.0f m pass within 15 m of %d of %d cells", p.LengthM, near, s.Grid.Len())
	}
}

func TestARouteTurnsAtEveryStopAndGoesHomeInOneLeg(t *testing.T) {
	s := field(t, 5, []float64{30})
	k := knowing(s, unsureInTheEast, only(geo.Cell{}))
	for budgetM := 250.0; budgetM <= 450; budgetM += 50 {
		p, err := newPlanner(t, s, Rules{}).Route(t.Context(), k, budgetM, Trip{Start: place(2.5, 2.5), Return: true})
		if err != nil {
			t.Fatal(err)
		}
		stops := p.Stops()
		for i := 1; i < len(stops); i++ {
			if step := stops[i].Sub(stops[i-1]); step.X != 0 && step.Y != 0 || step.Norm() < 10 {
				t.Errorf("budget %g m: the leg from %v to %v is short, or clips the corners of cells", budgetM, stops[i-1], stops[i])
			}
		}
		if p.LengthM < 0.85*budgetM || float64(len(stops)) > budgetM/20 {
			t.Errorf("budget %g m: %d stops in %.0f m", budgetM, len(stops), p.LengthM)
		}
	}
}

func TestARouteClimbsToTheLayerThatIsUnsure(t *testing.T) {
	s := field(t, 10, []float64{20, 40})
	k := knowing(s, func(at geo.Point) float64 { return at.Z / 5 }, only())
	next, err := newPlanner(t, s, Rules{}).Next(t.Context(), k, geo.Point{X: 5, Y: 5}, 4)
	if err != nil || len(next) != 4 || next[3].Z != 40 {
		t.Errorf("got %v, error %v", next, err)
	}
}

func TestSuggestionsStandUntilOneIsReached(t *testing.T) {
	s := field(t, 5, []float64{2}, building(rectangle(0, 0, 20, 20), 10))
	adviser := Adviser{Planner: newPlanner(t, s, Rules{}), Suggestions: 3}
	advise := func(vehicle geo.Point, measured func(geo.Cell) bool) []geo.Point {
		advice, err := adviser.Advise(t.Context(), knowing(s, unsureInTheEast, measured), vehicle)
		if err != nil || len(advice.Next) != 3 {
			t.Fatalf("got %+v, error %v", advice, err)
		}
		return advice.Next
	}
	// GNSS error puts the vehicle inside a building.
	first := advise(geo.Point{X: 18, Y: 10, Z: 2}, only(geo.Cell{Col: 3}))
	if again := advise(geo.Point{X: 5, Y: 95, Z: 2}, only(geo.Cell{Col: 3}, geo.Cell{Row: 19})); !slices.Equal(first, again) {
		t.Errorf("the suggestions went from %v to %v", first, again)
	}
	cell, _ := s.Grid.Locate(first[0])
	if next := advise(first[0], only(geo.Cell{Col: 3}, cell)); slices.Contains(next, first[0]) {
		t.Errorf("%v is measured, but among %v", first[0], next)
	}

	all := knowing(s, unsureInTheEast, func(geo.Cell) bool { return true })
	if advice, err := adviser.Advise(t.Context(), all, first[0]); !errors.Is(err, errNowhereLeft) || len(advice.Next) > 0 || advice.ExpectedError == 0 {
		t.Errorf("with every cell measured: %+v, error %v", advice, err)
	}
}

func TestTheLastUnmeasuredCellIsFoundFromAfar(t *testing.T) {
	s := field(t, 5, []float64{2})
	last := geo.Cell{Col: 23, Row: 19}
	k := knowing(s, unsureInTheEast, func(c geo.Cell) bool { return c != last })
	if next, err := newPlanner(t, s, Rules{}).Next(t.Context(), k, geo.Point{X: 2, Y: 2}, 3); err != nil || !slices.Equal(next, []geo.Point{s.Grid.Centre(last)}) {
		t.Errorf("got %v, error %v", next, err)
	}
}

func TestATargetIsReachedOnlyOnEnoughEvidence(t *testing.T) {
	s := field(t, 5, []float64{2})
	spread := func(c geo.Cell) bool { return c.Col%3 == 0 && c.Row%3 == 0 }
	for _, c := range []struct {
		name                   string
		target, crossValidated units.DB
		measured               func(geo.Cell) bool
		want                   bool
	}{
		{"all is well", 3, 2, spread, true},
		{"the expected error is above it", 2.9, 2, spread, false},
		{"the measured cells are the hard ones", 3, 4.4, spread, true},
		{"held-out cells say otherwise", 3, 4.6, spread, false},
		{"few cells", 3, 2, func(c geo.Cell) bool { return c.Col%6 == 0 && c.Row%5 == 0 }, false},
		{"one corner", 3, 2, func(c geo.Cell) bool { return c.Col < 12 && c.Row < 10 }, false},
	} {
		k := knowing(s, func(geo.Point) float64 { return 3 }, c.measured)
		k.Map.Model.CrossValidatedRMSE = c.crossValidated
		adviser := Adviser{Target: c.target}
		if advice, err := adviser.Advise(t.Context(), k, geo.Point{}); err != nil || advice.TargetReached != c.want || advice.ExpectedError != 3 {
			t.Errorf("%s: %+v, error %v", c.name, advice, err)
		}
	}
}
