package scatterer

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"cgmap/model/estimate/internal/paper"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/score"
	"cgmap/model/units"
	"cgmap/sim/world"
)

var town = sync.OnceValue(func() scene { return simulated(1) })

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("many whole fits, on one goroutine")
	}
}

func TestBeatsTheOtherMethodsAndKnowsItsError(t *testing.T) {
	skipIfShort(t)
	s := town()
	fit := s.fitter(t, Omissions{})
	for _, count := range []int{10, 20, 50, 100} {
		shown, held := s.draw(count, 1)
		m := fit(shown)
		rivals := []*radiomap.Map{s.krige(t, shown)}
		for _, variant := range []paper.Variant{paper.Proposed, paper.KPSM, paper.ISSM} {
			rivals = append(rivals, must(paper.New(variant, s.site, nil).Fit(t.Context(), s.ordered(shown))))
		}
		for i, rival := range rivals {
			if rmse(m, held) > 0.75*rmse(rival, held) {
				t.Errorf("%d cells: RMSE %.2f dB, against %.2f for rival %d", count, rmse(m, held), rmse(rival, held), i)
			}
		}
	}
	const draws = 6
	var coverage, claimed, actual float64
	for seed := range uint64(draws) {
		shown, held := s.draw(100, seed)
		m := fit(shown)
		coverage += score.Map(m, held).Coverage / draws
		claimed, actual = claimed+float64(m.Model.CrossValidatedRMSE), actual+rmse(m, held)
	}
	if coverage < 0.84 || coverage > 0.96 || math.Abs(claimed/actual-1) > 0.25 {
		t.Errorf("the intervals hold %.2f, and the cross-validated error is %.2f of the true one", coverage, claimed/actual)
	}
}

// A pass that clips a shadow's edge can be many decibels from its cell's mean.
func TestIntervalsHoldAtTheMeasuredCellsOfADrive(t *testing.T) {
	skipIfShort(t)
	const readings = 50
	s := town()
	w, grid := must(world.New(s.site, 1)), s.site.Grid
	driven := slices.DeleteFunc(slices.Clone(s.truth), func(o radiomap.Observation) bool { return o.Cell.Row%8 != 4 })
	measured, rng := slices.Clone(driven), rand.New(rand.NewPCG(1, 1))
	for i, o := range driven {
		mean, aside := units.MilliWatt(0), rng.Float64()-0.5
		for step := range readings {
			mean += w.Power(grid.Centre(o.Cell).Add(geo.Point{X: (float64(step)+0.5)/readings - 0.5, Y: aside}.Scale(grid.CellM))) / readings
		}
		measured[i].Power, measured[i].Looks = mean.DBm(), readings
	}
	if got := score.Map(s.fitter(t, Omissions{})(measured), driven); got.Coverage < 0.84 {
		t.Errorf("against the driven cells' true means: %+v", got)
	}
}

func TestWrongInputsLeaveItNoWorseThanKriging(t *testing.T) {
	skipIfShort(t)
	for _, f := range faults {
		s := f.spoilSite(town())
		fit := s.fitter(t, Omissions{})
		for _, count := range []int{20, 100} {
			shown, held := s.draw(count, 2)
			shown = f.spoilReadings(shown, 2)
			if ours, theirs := rmse(fit(shown), held), rmse(s.krige(t, shown), held); ours > 1.05*theirs {
				t.Errorf("%s, %d cells: RMSE %.2f dB, kriging's %.2f", f.name, count, ours, theirs)
			}
		}
	}
}

func TestPriorAloneIsAMap(t *testing.T) {
	s := town()
	got := score.Map(s.fitter(t, Omissions{})(nil), s.truth)
	if got.Missing > 0 || got.RMSE > 12 || got.Coverage < 0.9 {
		t.Errorf("without measurements: %+v", got)
	}
}

func TestDegenerateSurveysGiveFiniteMapsWithWideIntervals(t *testing.T) {
	skipIfShort(t)
	s := town()
	fit := s.fitter(t, Omissions{})
	shown, _ := s.draw(12, 3)
	identical := slices.Clone(shown)
	for i := range identical {
		identical[i].Power = -70
	}
	collinear := slices.DeleteFunc(slices.Clone(s.truth), func(o radiomap.Observation) bool { return o.Cell.Row != 31 || o.Cell.Col/6 != 5 })
	silent := slices.Clone(identical)
	for i := range silent {
		silent[i].UpperBound = true
	}
	for name, cells := range map[string][]radiomap.Observation{
		"one": shown[:1], "two": shown[:2], "collinear": collinear, "identical": identical, "all at the noise floor": silent,
	} {
		m := fit(cells)
		var sigmas []float32
		for _, o := range s.truth {
			i := s.site.Grid.Index(o.Cell)
			if sum := float64(m.PowerDBm[i] + m.SigmaDB[i]); math.IsNaN(sum) || math.IsInf(sum, 0) || m.SigmaDB[i] <= 0 {
				t.Fatalf("%s: cell %+v is %g ± %g", name, o.Cell, m.PowerDBm[i], m.SigmaDB[i])
			}
			sigmas = append(sigmas, m.SigmaDB[i])
		}
		slices.Sort(sigmas)
		if median := sigmas[len(sigmas)/2]; median < 3.5 {
			t.Errorf("%s: the median sigma is only %.1f dB", name, median)
		}
	}
}

func TestSameInputGivesTheSameMapAtAnyLevel(t *testing.T) {
	skipIfShort(t)
	s := town()
	shown, _ := s.draw(150, 4)
	first, second := s.fitter(t, Omissions{})(shown), s.fitter(t, Omissions{})(shown)
	for i := range shown {
		shown[i].Power += 60
	}
	raised := s.fitter(t, Omissions{})(shown)
	for i, power := range first.PowerDBm {
		if first.Has(i) && (power != second.PowerDBm[i] || first.SigmaDB[i] != second.SigmaDB[i] || math.Abs(float64(raised.PowerDBm[i]-power-60)) > 0.01) {
			t.Fatalf("cell %d is %g, then %g, and %g from readings 60 dB higher", i, power, second.PowerDBm[i], raised.PowerDBm[i])
		}
	}
}

func TestModelListsScatterersOutdoorsWithFiniteSRCs(t *testing.T) {
	s := town()
	shown, _ := s.draw(30, 5)
	model := s.fitter(t, Omissions{})(shown).Model
	if len(model.Scatterers) != reported || math.Abs(model.PathLossExponent-2) > 0.4 {
		t.Fatalf("%d scatterers and an exponent of %.2f", len(model.Scatterers), model.PathLossExponent)
	}
	for _, scatterer := range model.Scatterers {
		// A passive scatterer returns less than the transmitter sends.
		if low, high := slices.Min(scatterer.SRC), slices.Max(scatterer.SRC); !(low > -200 && high < 3) {
			t.Errorf("the SRCs at %+v run from %.0f to %.0f dB", scatterer.Position, low, high)
		}
	}
}

func TestModelListsScatterersWhenTheGeometryIsDoubted(t *testing.T) {
	s := town()
	shown, _ := s.draw(60, 5)
	for i, o := range shown { // a smooth field that owes nothing to the buildings
		shown[i].Power = units.DBm(-80 + 15*math.Sin(float64(o.Cell.Col)/9) + float64(o.Cell.Row)/3)
	}
	e := New(s.site, work.Pool{})
	model := must(e.Fit(t.Context(), s.ordered(shown))).Model
	if model.Weights[0].Model != Ground || slices.ContainsFunc(model.Scatterers, func(s radiomap.Scatterer) bool { return s.Fitted }) || len(model.Scatterers) != reported {
		t.Errorf("the geometry is trusted, or only %d scatterers are listed", len(model.Scatterers))
	}
}

func TestMeasuredCellIndoorsIsOnTheMap(t *testing.T) {
	s := town()
	cell, _ := s.site.Grid.Locate(s.site.Buildings().Buildings[0].Centre)
	shown, _ := s.draw(10, 6)
	fit, at := s.fitter(t, Omissions{}), s.site.Grid.Index(cell)
	if fit(shown).Has(at) || !fit(append(shown, radiomap.Observation{Cell: cell, Power: -80, Looks: 1})).Has(at) {
		t.Error("an indoor cell should be on the map exactly when it was measured")
	}
}

func TestCancelledFitStopsAndLeavesTheEstimatorUsable(t *testing.T) {
	skipIfShort(t)
	s := town()
	shown, held := s.draw(40, 7)
	want := rmse(s.fitter(t, Omissions{})(shown), held)
	for _, stopAt := range []string{"tracing rays", "scattering from walls", "fitting", "mapping"} {
		ctx, cancel := context.WithCancel(t.Context())
		late := 0
		e := New(s.site, work.Pool{Progress: func(stage string, _, _ int) {
			if ctx.Err() != nil {
				late++
			}
			if stage == stopAt {
				cancel()
			}
		}})
		if _, err := e.Fit(ctx, s.ordered(shown)); !errors.Is(err, context.Canceled) || late > 0 {
			t.Errorf("cancelled while %s: error %v after %d more steps", stopAt, err, late)
		}
		if got := rmse(must(e.Fit(t.Context(), s.ordered(shown))), held); math.Abs(got-want) > 0.05 {
			t.Errorf("cancelled while %s: the next fit's RMSE is %.2f dB, want %.2f", stopAt, got, want)
		}
		cancel()
	}
}

// flight is a survey of two layers whose antenna has lobes that the estimator is not told of.
// It flies the upper layer in passes, and visits only a few cells of the lower.
func flight(seed uint64) (s scene, upper, lower, held []radiomap.Observation) {
	s = simulated(seed, 15, 25)
	transmitter := s.site.Transmitter.In(s.site.Grid.Frame)
	for i, o := range s.truth {
		azimuth := s.site.Grid.Centre(o.Cell).Sub(transmitter).Azimuth()
		s.truth[i].Power += units.DBm(5*math.Cos(azimuth+float64(seed)) + 3*math.Sin(3*azimuth))
	}
	all, _ := s.draw(len(s.truth), seed)
	for _, o := range all {
		switch {
		case o.Cell.Layer == 1 && o.Cell.Row%10 == 5:
			upper = append(upper, o)
		case o.Cell.Layer == 0 && len(lower) < 10:
			lower = append(lower, o)
		case o.Cell.Layer == 0:
			held = append(held, o)
		}
	}
	return s, upper, lower, held
}

func TestOneLayerImprovesAnother(t *testing.T) {
	skipIfShort(t)
	s, upper, lower, held := flight(2)
	fit := s.fitter(t, Omissions{})
	if alone, together := rmse(fit(lower), held), rmse(fit(append(upper, lower...)), held); together > 0.9*alone {
		t.Errorf("the lower layer's RMSE is %.2f dB alone and %.2f dB with the upper", alone, together)
	}
}
