package experiment

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/plan"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/sim/route"
	"cgmap/sim/world"
)

// A source counts as found from the fit at which the estimate comes within foundM of it, if it then stays there for heldM of flight.
const foundM, heldM = 10, 100

// hunt is one flight in search of a source whose position the estimator is not told.
type hunt struct {
	*rig
	// sinceM is the distance from which the estimate has been near enough. It is infinite while it is not.
	sinceM float64
}

func hiddenSite(bed *testbed) site.Site {
	s := bed.Site
	s.Transmitter, s.Channel = nil, s.Frequency()
	return s
}

func newHunt(bed *testbed, vehicle *route.Vehicle) (*hunt, error) {
	r, err := newRig(bed, vehicle)
	if err == nil {
		r.estimator, err = estimate.New("", hiddenSite(bed), estimate.Options{})
	}
	return &hunt{r, math.Inf(1)}, err
}

// fly fits every metresPerFit until the source is found, or the vehicle has arrived or gone mostM. Before
// each stretch, steer is given the latest fit. The distance is infinite if the source was not found.
func (h *hunt) fly(ctx context.Context, mostM float64, steer func(plan.Knowledge) error) (distanceM float64, err error) {
	var k plan.Knowledge
	source := h.bed.Site.Transmitter.In(h.bed.Site.Grid.Frame)
	for travelledM := 0.0; travelledM < min(mostM, h.sinceM+heldM); {
		if err := steer(k); err != nil || h.vehicle.Arrived() {
			return h.sinceM, err
		}
		if travelledM, k.Measured, err = h.measure(travelledM + metresPerFit); err != nil {
			return 0, err
		}
		if k.Map, err = h.estimator.Fit(ctx, k.Measured); err != nil {
			return 0, err
		}
		h.sinceM = min(h.sinceM, travelledM)
		if !isNear(k.Map.Model.Location, source) {
			h.sinceM = math.Inf(1)
		}
	}
	return h.sinceM, nil
}

func isNear(l *radiomap.Location, source geo.Point) bool {
	return l != nil && l.Position.Sub(source).GroundNorm() <= foundM
}

func huntByLawnmower(ctx context.Context, bed *testbed, lines int) (foundAtM, lengthM float64, err error) {
	navigator := route.Navigator{Grid: bed.Site.Grid, Buildings: bed.Buildings}
	way, err := navigator.Lawnmower(bed.Site.Grid.LengthM() / float64(lines))
	if err != nil {
		return 0, 0, err
	}
	h, err := newHunt(bed, route.NewVehicle(navigator, way))
	if err != nil {
		return 0, 0, err
	}
	foundAtM, err = h.fly(ctx, math.Inf(1), func(plan.Knowledge) error { return nil })
	return foundAtM, route.LengthM(way), err
}

// huntBySuggestions takes off where the lawnmower of so many lines does, and goes at most as far.
func huntBySuggestions(ctx context.Context, bed *testbed, lines int) (foundAtM, lengthM float64, err error) {
	navigator := route.Navigator{Grid: bed.Site.Grid, Buildings: bed.Buildings}
	way, err := navigator.Lawnmower(bed.Site.Grid.LengthM() / float64(lines))
	if err != nil {
		return 0, 0, err
	}
	h, err := newHunt(bed, route.NewVehicle(navigator, way[:1]))
	if err != nil {
		return 0, 0, err
	}
	planner, err := plan.New(hiddenSite(bed), plan.Rules{ClearanceM: plan.DefaultClearanceM, FindSourceM: foundM})
	if err != nil {
		return 0, 0, err
	}
	adviser := plan.Adviser{Planner: planner, Suggestions: plan.DefaultSuggestions}
	var heading []geo.Point
	foundAtM, err = h.fly(ctx, route.LengthM(way), func(k plan.Knowledge) error {
		advice, err := adviser.Advise(ctx, k, h.vehicle.Position())
		if err != nil || slices.Equal(advice.Next, heading) {
			return err
		}
		heading = advice.Next
		return h.vehicle.Divert(heading...)
	})
	return foundAtM, route.LengthM(way), err
}

// hiding is a town whose transmitter has been moved to a mast at a random place in the open.
func hiding(tb testing.TB, town site.Site, seed uint64) *testbed {
	placed, err := world.Layout{Sites: 1, Sectors: 1}.Place(town, seed)
	if err != nil {
		tb.Fatal(err)
	}
	mast := placed.Network.Listed[0]
	town.Transmitter.Position, town.Transmitter.HeightM = *mast.Position, *mast.HeightM
	w, err := world.New(town, seed)
	if err != nil {
		tb.Fatal(err)
	}
	return &testbed{World: w, seed: seed}
}

const flightM = 35 // above every roof

func paperTown(seed uint64) site.Site { return world.PaperSite(seed, flightM) }

// wideTown is four of the paper's scenes side by side, in cells of 10 m.
func wideTown(seed uint64) site.Site {
	s := paperTown(seed)
	frame, sideM := s.Grid.Frame, s.Grid.WidthM()
	s.Grid.CellM, s.Footprints = 2*s.Grid.CellM, nil
	for i := range uint64(4) {
		for _, f := range paperTown(4*seed + i).Footprints {
			for j, corner := range f.Rings[0] {
				f.Rings[0][j] = frame.LatLon(frame.Local(corner, 0).Add(geo.Point{X: float64(i % 2), Y: float64(i / 2)}.Scale(sideM)))
			}
			s.Footprints = append(s.Footprints, f)
		}
	}
	return s
}

func TestTheSuggestionsLeadADroneToAHiddenSource(t *testing.T) {
	if testing.Short() {
		t.Skip("it fits some twenty maps")
	}
	if foundAtM, lawnmowerM, err := huntBySuggestions(t.Context(), hiding(t, coarseTown(1, flightM), 1), 3); err != nil || foundAtM > 0.7*lawnmowerM {
		t.Errorf("found after %.0f m, where a whole lawnmower survey takes %.0f m; %v", foundAtM, lawnmowerM, err)
	}
}

// BenchmarkHiddenSource is a study of how far a drone flies until it has found a source. A flight that never does counts with its whole length.
func BenchmarkHiddenSource(b *testing.B) {
	for _, c := range []struct {
		name          string
		town          func(uint64) site.Site
		worlds, lines int
		fly           func(context.Context, *testbed, int) (float64, float64, error)
	}{
		{"300 m, suggestions", paperTown, 12, 3, huntBySuggestions}, {"300 m, lines 100 m apart", paperTown, 12, 3, huntByLawnmower},
		{"600 m, suggestions", wideTown, 8, 6, huntBySuggestions}, {"600 m, lines 100 m apart", wideTown, 8, 6, huntByLawnmower},
		{"600 m, lines 200 m apart", wideTown, 8, 3, huntByLawnmower},
	} {
		b.Run(c.name, func(b *testing.B) {
			found, meanM := 0, 0.0
			for seed := uint64(1); seed <= uint64(c.worlds); seed++ {
				foundAtM, lengthM, err := c.fly(b.Context(), hiding(b, c.town(seed), seed), c.lines)
				if err != nil {
					b.Fatal(err)
				}
				fmt.Printf("%.0f ", foundAtM)
				meanM += min(foundAtM, lengthM) / float64(c.worlds)
				if !math.IsInf(foundAtM, 1) {
					found++
				}
			}
			fmt.Printf("\n%s: found %d of %d, after a mean of %.0f m\n", c.name, found, c.worlds, meanM)
		})
	}
}
