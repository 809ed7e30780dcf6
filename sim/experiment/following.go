package experiment

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/plan"
	"cgmap/model/radiomap"
	"cgmap/model/score"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/sim/instrument"
	"cgmap/sim/route"
	"cgmap/sim/trip"
)

// Following compares a vehicle that follows the on-board suggestions with lawnmower surveys. Both
// have the simulator's rig, with its fading and GNSS error, and the site's default estimator.
type Following struct {
	Worlds Worlds
	// Lines gives one lawnmower for each count of lines. Each spreads its own over the whole area.
	Lines []int
	// Targets are the errors at which the decision to stop is tested.
	Targets []units.DB
}

// metresPerFit is how far the simulated vehicle goes in the default interval between fits.
const metresPerFit = 20

// milestone is the state of a survey after some distance.
type milestone struct {
	distanceM, rmseDB, expectedDB float64
}

type followingTrial struct {
	seed       uint64
	lawnmowers []milestone // at the end of each
	followed   []milestone // after each fit
	// stopped has, for each target, the first milestone at which it was said to be reached, or nil.
	stopped []*milestone
}

// FollowingResults is what the study measured.
type FollowingResults struct {
	setup  Following
	trials []followingTrial
}

// Run carries out the study. The same setup gives the same results.
func (f Following) Run(ctx context.Context) (*FollowingResults, error) {
	if len(f.Lines) == 0 || f.Lines[0] < 1 || !slices.IsSorted(f.Lines) {
		return nil, errors.New("the study needs positive numbers of lines in ascending order")
	}
	trials, err := inEach(ctx, f.Worlds, f.trial)
	if err != nil {
		return nil, err
	}
	return &FollowingResults{f, trials}, nil
}

func (f Following) trial(ctx context.Context, bed *testbed) (followingTrial, error) {
	t := followingTrial{seed: bed.seed, stopped: make([]*milestone, len(f.Targets))}
	navigator := route.Navigator{Grid: bed.Site.Grid, Buildings: bed.Buildings}
	var way []geo.Point
	for _, lines := range f.Lines {
		var err error
		if way, err = navigator.Lawnmower(bed.Site.Grid.LengthM() / float64(lines)); err != nil {
			return t, err
		}
		r, err := newRig(bed, route.NewVehicle(navigator, way))
		if err != nil {
			return t, err
		}
		end, _, err := r.advance(ctx, route.LengthM(way))
		if err != nil {
			return t, err
		}
		t.lawnmowers = append(t.lawnmowers, end)
	}
	// It starts where the longest lawnmower does, and goes as far.
	return t, f.follow(ctx, bed, route.NewVehicle(navigator, way[:1]), route.LengthM(way), &t)
}

func (f Following) follow(ctx context.Context, bed *testbed, vehicle *route.Vehicle, lengthM float64, t *followingTrial) error {
	r, err := newRig(bed, vehicle)
	if err != nil {
		return err
	}
	planner, err := plan.New(bed.surveyorsSite(), plan.Rules{ClearanceM: plan.DefaultClearanceM})
	if err != nil {
		return err
	}
	adviser := plan.Adviser{Planner: planner, Suggestions: plan.DefaultSuggestions}
	var k plan.Knowledge
	var heading []geo.Point
	for travelledM := 0.0; travelledM < lengthM; {
		advice, err := adviser.Advise(ctx, k, vehicle.Position())
		if err != nil {
			return err
		}
		if !slices.Equal(advice.Next, heading) {
			if err := vehicle.Divert(advice.Next...); err != nil {
				return err
			}
			heading = advice.Next
		}
		var now milestone
		if now, k, err = r.advance(ctx, travelledM+metresPerFit); err != nil {
			return err
		}
		if now.distanceM == travelledM {
			return fmt.Errorf("the suggestions ran out after %.0f m", travelledM)
		}
		t.followed, travelledM = append(t.followed, now), now.distanceM
		for i, target := range f.Targets {
			if t.stopped[i] == nil && plan.Reached(k, target) {
				t.stopped[i] = &now
			}
		}
	}
	return nil
}

// rig is the agent without its instruments' bytes, its disk and its clock.
type rig struct {
	bed       *testbed
	vehicle   *route.Vehicle
	trip      trip.Trip
	gridder   *survey.Gridder
	estimator *estimate.Estimator
}

func newRig(bed *testbed, vehicle *route.Vehicle) (r *rig, err error) {
	r = &rig{bed: bed, vehicle: vehicle, gridder: survey.NewGridder(bed.Site, survey.Rules{})}
	options := trip.DefaultOptions()
	options.Seed, options.Arrived = bed.seed, func() bool { return true }
	if r.trip, err = trip.Simulate(bed.World, vehicle, options); err != nil {
		return nil, err
	}
	r.estimator, err = estimate.New("", bed.surveyorsSite(), estimate.Options{})
	return r, err
}

// advance measures, and then fits.
func (r *rig) advance(ctx context.Context, untilM float64) (milestone, plan.Knowledge, error) {
	travelledM, cells, err := r.measure(untilM)
	if err != nil {
		return milestone{}, plan.Knowledge{}, err
	}
	k := plan.Knowledge{Measured: cells}
	if k.Map, err = r.estimator.Fit(ctx, cells); err != nil {
		return milestone{}, k, err
	}
	return r.milestone(travelledM, k.Map), k, nil
}

// measure goes on until the vehicle has gone so far in all, or has arrived.
func (r *rig) measure(untilM float64) (travelledM float64, cells []radiomap.Observation, err error) {
	for travelledM, _ = r.vehicle.Progress(); travelledM < untilM && !r.vehicle.Arrived(); travelledM, _ = r.vehicle.Progress() {
		event, err := r.trip.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return 0, nil, err
		}
		if s := event.State; event.Kind == instrument.Sensor {
			r.gridder.Add(survey.Sample{Position: s.Position, HeightM: event.HeightM(), HasHeight: true, Power: s.Power, OnTrack: true})
		}
	}
	cells = survey.Observations(r.gridder.Cells())
	if len(cells) == 0 && !r.vehicle.Arrived() { // an aircraft is still climbing
		return r.measure(untilM + metresPerFit)
	}
	return travelledM, cells, nil
}

func (r *rig) milestone(distanceM float64, m *radiomap.Map) milestone {
	return milestone{distanceM, float64(score.Map(m, r.bed.cells).RMSE), float64(plan.ExpectedError(m))}
}
