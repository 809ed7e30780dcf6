package plan

import (
	"slices"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

func regionAbout(at geo.Point, radiusM float64) *radiomap.Location {
	l := &radiomap.Location{Position: at, RadiusM: radiusM}
	for i := range 25 {
		offset := geo.Point{X: float64(i%5 - 2), Y: float64(i/5 - 2)}.Scale(radiusM / 3)
		l.Region = append(l.Region, radiomap.Patch{Centre: at.Add(offset), SideM: radiusM / 3, Probability: 0.04})
	}
	return l
}

// The map is least known in the east, and the source is in the north-west.
func TestPlansSeekTheSourceUntilItIsFound(t *testing.T) {
	s, source := field(t, 5, []float64{20}), geo.Point{X: 25, Y: 75, Z: 10}
	planner := newPlanner(t, s, Rules{FindSourceM: 10, KeepOut: []Polygon{rectangle(15, 65, 35, 85)}})
	adviser := Adviser{Planner: planner, Suggestions: 6}
	k := knowing(s, unsureInTheEast, only(geo.Cell{Col: 20, Row: 2}))
	near := func(at geo.Point) bool { return at.Sub(source).GroundNorm() < 30 }
	keptOut := func(at geo.Point) bool { return at.X > 15 && at.X < 35 && at.Y > 65 && at.Y < 85 }
	for _, radiusM := range []float64{30, 9} {
		k.Map.Model.Location = regionAbout(source, radiusM)
		advice, err := adviser.Advise(t.Context(), k, geo.Point{X: 100, Y: 12, Z: 20})
		if err != nil {
			t.Fatal(err)
		}
		stops, err := planner.Points(t.Context(), k, 3, Trip{})
		if err != nil {
			t.Fatal(err)
		}
		for _, cells := range [][]geo.Point{advice.Next, stops.Stops()} {
			if slices.ContainsFunc(cells, near) != (radiusM > 10) || slices.ContainsFunc(cells, keptOut) {
				t.Errorf("with a radius of %g m, the cells are %v", radiusM, cells)
			}
		}
	}
}

func TestOnlyLeavingTheRoadTellsItsSidesApart(t *testing.T) {
	s := field(t, 5, []float64{2})
	k := knowing(s, unsureInTheEast, func(c geo.Cell) bool { return c.Row == 12 && c.Col < 20 })
	mirrored := &radiomap.Location{Region: []radiomap.Patch{
		{Centre: geo.Point{X: 50, Y: 22.5}, SideM: 5, Probability: 0.5}, {Centre: geo.Point{X: 50, Y: 102.5}, SideM: 5, Probability: 0.5},
	}}
	search := newPlanner(t, s, Rules{}).newSourceSearch(k, mirrored)
	if along, aside := search.information(geo.Point{X: 140, Y: 62.5}), search.information(geo.Point{X: 50, Y: 90}); along > 1e-9 || aside < 0.3 {
		t.Errorf("going on gives %g nats, and turning off %g", along, aside)
	}
}
