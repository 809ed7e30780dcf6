package paper

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/score"
	"cgmap/model/site"
	"cgmap/model/units"
)

var variants = []Variant{Proposed, KPSM, ISSM}

func TestRecoversADisplacedScattererAndTheMap(t *testing.T) {
	s := newSite(t, geo.Point{X: 20, Y: 70, Z: 9}, []float64{1.5, 25}, box{70, 55, 110, 95, 20})
	sc := traced(t, s)
	truth := geo.Point{X: 101, Y: 67, Z: 15} // 14.5 m from the centre
	cells := draw(sc, []trueSource{{transmitter, sc.origins[transmitter].centre, even(1e-4)}, {1, truth, even(5e-5)}}, 0, 1)

	m := mustFit(t, Proposed, s, cells[:100])
	moved, fixed := score.Map(m, cells[100:]), score.Map(mustFit(t, KPSM, s, cells[:100]), cells[100:])
	if off := m.Model.Scatterers[0].Position.Distance(truth); off > 1 {
		t.Errorf("the scatterer is %.1f m from its true place", off)
	}
	if moved.RMSE > 0.3 || moved.RMSE > fixed.RMSE/3 {
		t.Errorf("the map's RMSE is %.2f dB, and %.2f dB with the scatterer fixed", moved.RMSE, fixed.RMSE)
	}
}

// It takes enough cells to pin the positions down, and these have no noise.
func TestEachIdeaOfThePaperPaysOnItsOwnModel(t *testing.T) {
	s := town(t, 1.5)
	sc := traced(t, s)
	var rmse [3]units.DB
	for seed := range uint64(3) {
		cells := draw(sc, townSources(sc), 0, seed)
		for _, v := range variants {
			rmse[v] += score.Map(mustFit(t, v, s, cells[:200]), cells[200:]).RMSE / 3
		}
	}
	if !(rmse[Proposed] < 0.5 && rmse[Proposed] < rmse[KPSM]/2 && rmse[KPSM] < rmse[ISSM]) {
		t.Errorf("RMSE of proposed, KPSM and ISSM: %.2f", rmse)
	}
}

// The true scatterers stand at the centres, one a building, so any move or further one fits only noise.
func TestHeldOutErrorStopsMovesAndGrowthThatFitNoise(t *testing.T) {
	s := town(t, 1.5)
	sc := traced(t, s)
	sources := townSources(sc)
	for n := range sources {
		sources[n].at = sc.origins[n].centre
	}
	const draws = 10
	moved, grown := 0, 0
	for seed := range uint64(draws) {
		model := mustFit(t, Proposed, s, draw(sc, sources, 3, seed)[:30]).Model
		if slices.ContainsFunc(model.Scatterers, func(found radiomap.Scatterer) bool {
			return !slices.ContainsFunc(sources, func(truth trueSource) bool { return truth.at == found.Position })
		}) {
			moved++
		}
		if len(model.Objective) > len(sources)-1 { // a round adds one here
			grown++
		}
	}
	if moved > 2 || grown > 2 {
		t.Errorf("of %d fits, %d moved a scatterer and %d gave a building a second", draws, moved, grown)
	}
}

func TestErrorAndIntervalsAreHonest(t *testing.T) {
	s := town(t, 1.5)
	sc := traced(t, s)
	cells := draw(sc, townSources(sc), 4, 1)
	for _, v := range variants {
		const draws = 8
		var tally score.Tally
		var reported units.DB
		for seed := range uint64(draws) {
			cells := draw(sc, townSources(sc), 4, seed)
			m := mustFit(t, v, s, cells[:100])
			tally.AddMap(m, cells[100:])
			reported += m.Model.CrossValidatedRMSE / draws
		}
		got := tally.Errors()
		if ratio := reported / got.RMSE; ratio < 0.8 || ratio > 1.25 || got.Coverage < 0.84 || got.Coverage > 0.96 {
			t.Errorf("variant %d reports %.1f dB, and has %+v", v, reported, got)
		}
	}
	west := slices.DeleteFunc(cells, func(o radiomap.Observation) bool { return o.Cell.Col > 5 })
	if m := mustFit(t, KPSM, s, west); !(m.SigmaDB[29] > 1.2*m.SigmaDB[2]) {
		t.Errorf("sigma is %g dB among the cells and %g dB far from them", m.SigmaDB[2], m.SigmaDB[29])
	}
}

func TestAwkwardSurveysGiveWholeFiniteMaps(t *testing.T) {
	centre := geo.Point{X: 72.5, Y: 72.5, Z: 1.5} // of a cell
	sites := map[string]site.Site{
		"town":                   town(t, 1.5, 16, 40),
		"no buildings":           newSite(t, centre, []float64{1.5}),
		"transmitter indoors":    newSite(t, centre, []float64{1.5}, box{60, 60, 85, 85, 3}),
		"transmitter far away":   newSite(t, geo.Point{X: -9000, Z: 40}, []float64{1.5}, box{-30, -10, -5, 200, 50}),
		"one building over both": newSite(t, centre, []float64{1.5}, box{-5, -5, 160, 160, 9}, box{-5, -5, 160, 160, 9}),
	}
	surveys := map[string][]radiomap.Observation{
		"one cell":     {{Power: -70}},
		"indoors":      {{Cell: geo.Cell{Col: 22, Row: 14}, Power: -90}, {Cell: geo.Cell{Col: 14, Row: 14}, Power: -20}},
		"upper bounds": {{Power: -120, UpperBound: true}, {Cell: geo.Cell{Col: 1}, Power: -120, UpperBound: true}},
		"extremes":     {{Power: -500}, {Cell: geo.Cell{Col: 1}, Power: 500}, {Cell: geo.Cell{Col: 29, Row: 29}, Power: 0}},
	}
	for siteName, s := range sites {
		for surveyName, cells := range surveys {
			for _, v := range variants {
				if err := checkWhole(mustFit(t, v, s, cells), s, cells); err != nil {
					t.Errorf("%s, %s, variant %d: %v", siteName, surveyName, v, err)
				}
			}
		}
	}
}

func checkWhole(m *radiomap.Map, s site.Site, cells []radiomap.Observation) error {
	finite := func(v float64) bool { return math.Abs(v) < math.MaxFloat32 }
	built := s.Buildings()
	for i := range s.Grid.Len() {
		cell := s.Grid.Cell(i)
		wanted := !built.Indoors(s.Grid.Centre(cell)) || slices.ContainsFunc(cells, func(o radiomap.Observation) bool { return o.Cell == cell })
		if m.Has(i) != wanted {
			return errors.New("the map has the wrong cells")
		}
		if wanted && !(finite(float64(m.PowerDBm[i])) && finite(float64(m.SigmaDB[i])) && m.SigmaDB[i] > 10) {
			return errors.New("a value is not finite, or too sure for so few cells")
		}
	}
	for _, scatterer := range m.Model.Scatterers {
		if !finite(scatterer.Position.Norm()) || slices.ContainsFunc(scatterer.SRC, func(v units.DB) bool { return !finite(float64(v)) }) {
			return errors.New("a scatterer is not finite")
		}
	}
	return nil
}

func TestCalibrationOnlyShiftsTheMap(t *testing.T) {
	s := town(t, 1.5)
	sc := traced(t, s)
	cells := draw(sc, townSources(sc), 2, 1)[:20]
	before := mustFit(t, Proposed, s, cells)
	for i := range cells {
		cells[i].Power += 73
	}
	for i, after := range mustFit(t, Proposed, s, cells).PowerDBm {
		if math.Abs(float64(after-before.PowerDBm[i]-73)) > 0.01 {
			t.Fatalf("cell %d went from %g to %g", i, before.PowerDBm[i], after)
		}
	}
}

func TestAnUpperBoundDoesNotPullTheMapUp(t *testing.T) {
	s := newSite(t, geo.Point{X: 74, Y: 76, Z: 9}, []float64{1.5})
	sc := traced(t, s)
	cells := draw(sc, []trueSource{{transmitter, sc.origins[transmitter].centre, even(1e-4)}}, 0, 1)[:12]
	truth := cells[0]
	cells[0].Power, cells[0].UpperBound = truth.Power+6, true
	if got := score.Map(mustFit(t, Proposed, s, cells), []radiomap.Observation{truth}); got.RMSE > 1 {
		t.Errorf("the bounded cell is %.1f dB off", got.Bias)
	}
}

func TestSight(t *testing.T) {
	// West to east: the transmitter's own building, a tall one, and a low one.
	sc := traced(t, newSite(t, geo.Point{X: 10, Y: 72, Z: 5}, []float64{1.5, 80},
		box{5, 65, 15, 80, 8}, box{40, 50, 60, 100, 30}, box{90, 65, 105, 80, 10}))
	const tall, low, own = 1, 2, 3
	for _, c := range []struct {
		cell geo.Cell
		want []int
	}{
		{geo.Cell{Col: 5, Row: 14}, []int{transmitter, tall, own}},
		{geo.Cell{Col: 14, Row: 14}, []int{tall, low}},
		{geo.Cell{Col: 21, Row: 14}, []int{low}},       // close behind the low one
		{geo.Cell{Col: 29, Row: 14}, []int{tall, low}}, // far enough to see over it
		{geo.Cell{Layer: 1, Col: 14, Row: 14}, []int{transmitter, tall, low, own}},
	} {
		var got []int
		for n := range sc.origins {
			if sc.origins[n].sees(sc.grid.Index(c.cell)) {
				got = append(got, n)
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%+v is seen by %v, want %v", c.cell, got, c.want)
		}
	}
}

func TestScatterersAreAddedBySizeWrappingRound(t *testing.T) {
	sc := traced(t, town(t, 1.5))
	f := newFit(sc, Proposed.sectors(30), draw(sc, townSources(sc), 2, 1)[:30])
	f.step = func(int) error { return nil }
	for range 5 {
		if err := f.addRound(); err != nil {
			t.Fatal(err)
		}
	}
	var heights []float64
	for _, s := range f.sources[1:] {
		heights = append(heights, sc.origins[s.origin].building.HeightM)
	}
	if want := []float64{20, 18, 15, 12, 20}; !slices.Equal(heights, want) {
		t.Errorf("scatterers went to buildings %v m high", heights)
	}
}

func TestACancelledFitLeavesTheEstimatorUsable(t *testing.T) {
	s := town(t, 1.5)
	sc := traced(t, s)
	cells := draw(sc, townSources(sc), 2, 1)[:10]
	want := mustFit(t, Proposed, s, cells)
	for _, stage := range []string{"tracing lines of sight", "fitting scatterers", "drawing the map"} {
		ctx, cancel := context.WithCancel(t.Context())
		e := New(Proposed, s, func(at string, done, _ int) {
			if at == stage && done > 0 {
				cancel()
			}
		})
		if _, err := e.Fit(ctx, cells); !errors.Is(err, context.Canceled) {
			t.Errorf("cancelled while %s: %v", stage, err)
		}
		cancel()
		if got, err := e.Fit(t.Context(), cells); err != nil || !reflect.DeepEqual(got.Model, want.Model) {
			t.Errorf("the fit after one cancelled while %s differs (error %v)", stage, err)
		}
	}
}
