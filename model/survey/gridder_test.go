package survey_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

const halfWavelengthM = 0.05

func field(tb testing.TB, cellM float64, heightsM ...float64) site.Site {
	tb.Helper()
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 200, 200, cellM, heightsM)
	if err != nil {
		tb.Fatal(err)
	}
	return site.Site{Grid: grid, Transmitter: &site.Transmitter{Frequency: 299792458 / (2 * halfWavelengthM)}}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.4g, want %.4g ± %.2g", what, got, want, tolerance)
	}
}

type vehicle struct {
	*survey.Gridder
	grid geo.Grid
}

func newVehicle(s site.Site, rules survey.Rules) vehicle {
	return vehicle{survey.NewGridder(s, rules), s.Grid}
}

func (v vehicle) read(p geo.Point, power units.DBm) {
	v.Add(survey.Sample{Position: v.grid.Frame.LatLon(p), Power: power, OnTrack: true})
}

func (v vehicle) drive(from, to geo.Point, stepM float64, power units.DBm) {
	steps := math.Round(from.Distance(to) / stepM)
	for i := 0.5; i < steps; i++ {
		v.read(from.Lerp(to, i/steps), power)
	}
}

// park stays put, with a receiver whose error has this deviation and correlation from fix to fix.
func (v vehicle) park(at geo.Point, fixes, readingsPerFix int, sigmaM, correlation float64, seed uint64, power units.DBm) {
	random := rand.New(rand.NewPCG(seed, 0))
	var off geo.Point
	for range fixes {
		kick := geo.Point{X: random.NormFloat64(), Y: random.NormFloat64()}.Scale(sigmaM * math.Sqrt(1-correlation*correlation))
		next := off.Scale(correlation).Add(kick)
		for i := range readingsPerFix {
			v.read(at.Add(off.Lerp(next, float64(i)/float64(readingsPerFix))), power)
		}
		off = next
	}
}

func (v vehicle) at(p geo.Point) survey.Stats {
	cell, _ := v.grid.Locate(p)
	for _, c := range v.Cells() {
		if c.Cell == cell {
			return c.Stats
		}
	}
	return survey.Stats{}
}

var (
	west   = geo.Point{X: 10, Y: 52.5}
	middle = geo.Point{X: 52.5, Y: 52.5}
	east   = geo.Point{X: 100, Y: 52.5}
)

func TestRowsWithoutTimesWeighEquallyInLinearPower(t *testing.T) {
	v := newVehicle(field(t, 5, 2), survey.Rules{})
	for i, power := range []units.DBm{-60, -80, -80, -80} {
		v.Add(survey.Sample{Position: v.grid.Frame.LatLon(middle.Add(geo.Point{X: float64(i / 3)})), Power: power})
	}
	o := v.Cells()[0].Observation()
	near(t, "power", float64(o.Power), 10*math.Log10((1e-6+3e-8)/4), 1e-9)
	if o.Samples != 4 || o.Looks != 4 || o.UpperBound || o.Cell != (geo.Cell{Col: 10, Row: 10}) {
		t.Errorf("got %+v", o)
	}
}

func TestASlowPassWeighsAsMuchAsAFastOne(t *testing.T) {
	v := newVehicle(field(t, 5, 2), survey.Rules{})
	v.drive(west, east, 0.01, -60)
	near(t, "looks of a slow pass", float64(v.at(middle).Looks), 5/halfWavelengthM, 18)
	slow := v.at(middle)
	v.drive(east, west, 1, -90)
	both := v.at(middle)
	near(t, "looks of a fast pass", float64(both.Looks-slow.Looks), 5, 0)
	near(t, "samples", float64(both.Samples), 505, 0)
	near(t, "weight", both.WeightM, 10, 0.1)
	near(t, "power", float64(both.Power()), -63.0, 0.05)
}

func TestGroundCoveredIsTheLengthOfTheTrack(t *testing.T) {
	for _, cellM := range []float64{0.5, 5, 50} {
		v := newVehicle(field(t, cellM, 2), survey.Rules{})
		const radiusM = 80
		for angle := 0.0; angle < 2*math.Pi; angle += 0.2 / radiusM {
			v.read(geo.Point{X: 100 + radiusM*math.Cos(angle), Y: 100 + radiusM*math.Sin(angle)}, -70)
		}
		var totalM float64
		for _, c := range v.Cells() {
			totalM += c.WeightM
		}
		near(t, "ground covered", totalM, 2*math.Pi*radiusM, 3)
	}
}

func TestARedLightDoesNotOutweighThePass(t *testing.T) {
	for name, r := range map[string]struct {
		readingsPerFix      int
		sigmaM, correlation float64
	}{
		"still":               {1, 0, 0},
		"centimetres":         {1, 0.03, 0},
		"white":               {1, 0.5, 0},
		"white, wide":         {1, 1.5, 0},
		"white, interpolated": {10, 0.5, 0},
		"drifting":            {10, 1.5, 0.99},
	} {
		t.Run(name, func(t *testing.T) {
			const runs = 10
			var share, looks float64
			for seed := range uint64(runs) {
				v := newVehicle(field(t, 5, 2), survey.Rules{})
				v.drive(west, middle, 0.25, -200)
				v.park(middle, 600, r.readingsPerFix, r.sigmaM, r.correlation, seed, 0)
				v.drive(middle, east, 0.25, -200)
				share += float64(v.at(middle).Mean) / runs
				looks += float64(v.at(middle).Looks) / runs
			}
			t.Logf("the stop has %.0f %% of the weight; %.0f looks", 100*share, looks)
			if share > 1.0/3 || looks > 30 { // a pass without a stop has 20
				t.Fail()
			}
		})
	}
}

func TestHoursParkedPileUpNothing(t *testing.T) {
	v := newVehicle(field(t, 5, 2), survey.Rules{})
	const fixesInHour = 36_000
	worstAfter := func(hours int, seed uint64) (weightM, looks float64) {
		v.park(geo.Point{X: 50, Y: 50}, hours*fixesInHour, 2, 1.5, 0.95, seed, -70) // on the corner of four cells
		for _, c := range v.Cells() {
			weightM, looks = max(weightM, c.WeightM), max(looks, float64(c.Looks))
		}
		t.Logf("the heaviest cell has %.1f m and %.0f looks", weightM, looks)
		return weightM, looks
	}
	weightM, looks := worstAfter(1, 1)
	if weightM > 5 {
		t.Error("an hour outweighs one pass")
	}
	if laterM, laterLooks := worstAfter(8, 2); laterM > weightM+1 || laterLooks > looks+5 {
		t.Error("they keep growing")
	}
}

func TestAHoverIsOneLookThatAveragesAllItsReadings(t *testing.T) {
	v := newVehicle(field(t, 5, 2), survey.Rules{})
	for i := range 100 {
		v.read(middle, units.DBm(-90+30*(i%2)))
	}
	near(t, "power", float64(v.at(middle).Power()), -63.0, 0.01)
	near(t, "looks", float64(v.at(middle).Looks), 1, 0)
	v.read(east, -70)
	v.read(middle, -70)
	near(t, "looks after a second visit", float64(v.at(middle).Looks), 2, 0)
}

func TestReadingsAtTheFloorAreUpperBounds(t *testing.T) {
	for _, c := range []struct {
		powers []units.DBm
		want   float64
		bound  bool
	}{
		{[]units.DBm{-125, -120}, -120, true},
		{[]units.DBm{-130, -130, -130, -119}, -119.73, true},
		{[]units.DBm{-130, -110}, -112.80, false},
	} {
		v := newVehicle(field(t, 5, 2), survey.Rules{NoiseFloor: new(units.DBm(-120))})
		for _, power := range c.powers {
			v.read(middle, power)
		}
		o := v.Cells()[0].Observation()
		near(t, "power", float64(o.Power), c.want, 0.01)
		if o.UpperBound != c.bound {
			t.Errorf("%v: upper bound is %v", c.powers, o.UpperBound)
		}
	}
}

func TestOutcomes(t *testing.T) {
	ground, air, layers := field(t, 5, 5), field(t, 5, 30), field(t, 5, 2, 30, 50)
	here := ground.Grid.Frame.LatLon(middle)
	high := func(heightM float64) survey.Sample {
		return survey.Sample{Position: here, HeightM: heightM, HasHeight: true}
	}
	for name, c := range map[string]struct {
		site   site.Site
		sample survey.Sample
		want   survey.Outcome
		layer  int
	}{
		"ground ignores height": {ground, high(400), survey.Accepted, 0},
		"nearest layer":         {layers, high(45), survey.Accepted, 2},
		"between layers":        {layers, high(40), survey.BetweenLayers, 0},
		"climbing":              {air, high(24.9), survey.BetweenLayers, 0},
		"one layer, no height":  {air, survey.Sample{Position: here}, survey.Accepted, 0},
		"layers, no height":     {layers, survey.Sample{Position: here}, survey.NoHeight, 0},
		"outside":               {ground, survey.Sample{Position: geo.LatLon{Lat: 47.99999, Lon: 11}}, survey.OutsideArea, 0},
		"no position":           {ground, survey.Sample{Position: geo.LatLon{Lat: math.NaN()}}, survey.NoFix, 0},
		"clipped":               {ground, survey.Sample{Position: here, Clipped: true}, survey.Clipped, 0},
		"failed":                {ground, survey.Sample{Position: here, Power: -140}, survey.Invalid, 0},
		"not a number":          {ground, survey.Sample{Position: here, Power: units.DBm(math.NaN())}, survey.Invalid, 0},
		"absurd":                {ground, survey.Sample{Position: here, Power: 1e6}, survey.Invalid, 0},
		"instrument's floor":    {ground, survey.Sample{Position: here, AtFloor: true}, survey.AtFloor, 0},
	} {
		g := survey.NewGridder(c.site, survey.Rules{InvalidBelow: new(units.DBm(-140))})
		got, cells := g.Add(c.sample), g.Cells()
		if got != c.want || !reflect.DeepEqual(g.Counters(), survey.Counters{c.want: 1}) ||
			(len(cells) == 1) != c.want.InCells() || len(cells) == 1 && cells[0].Cell.Layer != c.layer {
			t.Errorf("%s: %s, %v, %+v", name, got, g.Counters(), cells)
		}
	}
}

func TestTheChangesAddUpToTheCellsHoweverOftenTheyAreTaken(t *testing.T) {
	s := field(t, 25, 2)
	flushed, untouched := newVehicle(s, survey.Rules{}), newVehicle(s, survey.Rules{})
	random := rand.New(rand.NewPCG(3, 4))
	stored := map[geo.Cell]survey.Stats{}
	p := middle
	for i := range 5000 {
		p = p.Add(geo.Point{X: random.NormFloat64(), Y: random.NormFloat64()})
		power := units.DBm(-80 + 10*random.NormFloat64())
		flushed.read(p, power)
		untouched.read(p, power)
		if i%7 == 1 { // the last step among them
			for _, c := range flushed.TakeChanged() {
				stored[c.Cell] = c.Stats
			}
		}
	}
	cells := untouched.Cells()
	if len(cells) != len(stored) || len(cells) != flushed.Len() {
		t.Fatalf("%d cells, %d stored, Len %d", len(cells), len(stored), flushed.Len())
	}
	for _, c := range cells {
		got := stored[c.Cell]
		near(t, "power", float64(got.Power()), float64(c.Power()), 1e-9)
		if got.Samples != c.Samples || got.Looks != c.Looks || !got.Valid() {
			t.Errorf("stored %+v, want %+v", got, c)
		}
	}
}

func TestARestoredSurveyMergesWithNewReadings(t *testing.T) {
	s := field(t, 5, 2)
	before, after := newVehicle(s, survey.Rules{}), newVehicle(s, survey.Rules{})
	before.drive(west, east, 0.5, -60)
	after.Restore(before.Cells(), before.Counters())
	if changed := after.TakeChanged(); len(changed) != 0 {
		t.Errorf("%d cells changed by restoring", len(changed))
	}
	after.drive(east, west, 0.5, -90)
	near(t, "power", float64(after.at(middle).Power()), -63.0, 0.01)
	if got := after.Counters().String(); got != "360 accepted" {
		t.Error(got)
	}
}

func TestSmallCellWarning(t *testing.T) {
	if got := survey.SmallCellWarning(field(t, 0.5, 2)); !strings.Contains(got, "5.0 wavelengths") {
		t.Errorf("got %q", got)
	}
	unknown := field(t, 0.5, 2)
	unknown.Transmitter = nil
	if got := survey.SmallCellWarning(field(t, 2, 2)) + survey.SmallCellWarning(unknown); got != "" {
		t.Errorf("got %q", got)
	}
}

func TestTilesCoverTheGridOnce(t *testing.T) {
	grid := field(t, 5, 10, 20).Grid
	seen := map[geo.Cell]bool{}
	for _, tile := range survey.Tiles(grid) {
		for _, cell := range tile.Cells(grid) {
			if seen[cell] || !grid.Contains(cell) || survey.TileOf(cell) != tile || !tile.In(grid) {
				t.Fatalf("cell %+v in tile %+v", cell, tile)
			}
			seen[cell] = true
		}
	}
	if len(seen) != grid.Len() || (survey.Tile{X: 3}).In(grid) {
		t.Errorf("%d of %d cells", len(seen), grid.Len())
	}
}

func BenchmarkGridder(b *testing.B) {
	v := newVehicle(field(b, 5, 2), survey.Rules{})
	for i := 0; b.Loop(); i++ {
		v.read(geo.Point{X: float64(i%20_000) / 100, Y: float64(i / 20_000 % 200)}, -70)
	}
}
