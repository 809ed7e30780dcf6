package survey_test

import (
	"math"
	"reflect"
	"testing"
	"time"

	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/model/units"
)

type joined struct {
	*survey.Joiner
	samples []survey.Sample
	refused survey.Counters
}

func newJoined(options survey.JoinOptions) *joined {
	j := &joined{refused: survey.Counters{}}
	options.Placed = func(s survey.Sample) { j.samples = append(j.samples, s) }
	options.Refused = func(o survey.Outcome) { j.refused[o]++ }
	j.Joiner = survey.NewJoiner(options)
	return j
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// northbound is a fix of a vehicle whose latitude and altitude tell the time.
func northbound(s float64) survey.Fix {
	return survey.Fix{
		At: seconds(s), Good: true, Position: geo.LatLon{Lat: s / 1e4}, AltitudeM: 100 + s, HasAltitude: true,
		UTC: time.Unix(1.7e9, 0).Add(seconds(s)),
	}
}

func TestReadingsAreInterpolatedWhicheverStreamRunsAhead(t *testing.T) {
	for _, fixesFirst := range []bool{true, false} {
		j := newJoined(survey.JoinOptions{GroundM: new(90.0), NeedHeight: true})
		for _, fixes := range []bool{fixesFirst, !fixesFirst} {
			for s := range 3 {
				if fixes {
					j.AddFix(northbound(float64(s)))
				} else {
					j.AddReading(survey.Reading{At: seconds(0.75 * float64(s))})
				}
			}
		}
		if len(j.samples) != 3 {
			t.Fatalf("placed %d, refused %v", len(j.samples), j.refused)
		}
		for i, got := range j.samples {
			want := northbound(0.75 * float64(i))
			near(t, "latitude", got.Position.Lat, want.Position.Lat, 1e-12)
			near(t, "height", got.HeightM, want.AltitudeM-90, 1e-9)
			near(t, "time", got.UTC.Sub(want.UTC).Seconds(), 0, 1e-6)
		}
	}
}

func TestNoReadingIsExtrapolatedOrCarriedOverAGap(t *testing.T) {
	lost, heldUp := survey.Fix{At: seconds(1.2)}, northbound(30)
	heldUp.At = seconds(2)
	for name, fixes := range map[string][]survey.Fix{
		"no fixes":         nil,
		"before the first": {northbound(2), northbound(3)},
		"after the last":   {northbound(0), northbound(1)},
		"silence":          {northbound(1), northbound(3.6)},
		"lost fix":         {northbound(1), lost, northbound(2)},
		"held up":          {northbound(1), heldUp},
		"out of order":     {northbound(2), northbound(1)},
	} {
		j := newJoined(survey.JoinOptions{})
		j.AddReading(survey.Reading{At: seconds(1.5)})
		for _, f := range fixes {
			j.AddFix(f)
		}
		j.Expire(time.Minute)
		if len(j.samples) != 0 || !reflect.DeepEqual(j.refused, survey.Counters{survey.NoFix: 1}) {
			t.Errorf("%s: placed %+v, refused %v", name, j.samples, j.refused)
		}
	}
}

func TestInterpolationCrossesTheAntimeridian(t *testing.T) {
	j := newJoined(survey.JoinOptions{})
	j.AddFix(survey.Fix{Good: true, Position: geo.LatLon{Lon: 179.9999}})
	j.AddFix(survey.Fix{Good: true, At: time.Second, Position: geo.LatLon{Lon: -179.9999}})
	j.AddReading(survey.Reading{At: seconds(0.75)})
	near(t, "longitude", j.samples[0].Position.Lon, -179.99995, 1e-9)
}

func TestGroundLevelIsThatOfTheFirstSteadyFixes(t *testing.T) {
	j := newJoined(survey.JoinOptions{NeedHeight: true})
	for i, altitudeM := range []float64{140, 120, 105, 100.4, 99.8, 100, 100.1, 99.7, 110, 130, 130, 130, 130, 130, 130} {
		f := northbound(float64(i))
		f.AltitudeM = altitudeM
		j.AddReading(survey.Reading{At: f.At})
		j.AddFix(f)
	}
	groundM, _ := j.GroundM()
	near(t, "ground", groundM, 100, 0)
	near(t, "last height", j.samples[len(j.samples)-1].HeightM, 30, 0)
	near(t, "readings without a height", float64(j.refused[survey.NoHeight]), 7, 0)
}

func TestEveryReadingIsAccountedForWithinBoundedMemory(t *testing.T) {
	j := newJoined(survey.JoinOptions{})
	const readings = 150_000
	for i := range readings {
		j.AddReading(survey.Reading{At: time.Duration(i)})
	}
	near(t, "waiting", float64(j.Waiting()), 100_000, 0)
	j.Close()
	if want := (survey.Counters{survey.Dropped: 50_000, survey.NoFix: 100_000}); !reflect.DeepEqual(j.refused, want) {
		t.Errorf("refused %v", j.refused)
	}
}

func TestCellsDoNotDependOnTheRateOfTheClock(t *testing.T) {
	s := field(t, 5, 2)
	replay := func(speed time.Duration) []survey.CellStats {
		g := survey.NewGridder(s, survey.Rules{})
		j := survey.NewJoiner(survey.JoinOptions{
			Placed: func(s survey.Sample) { g.Add(s) }, Refused: func(o survey.Outcome) { g.Count(o, 1) },
		})
		for i := range 2000 {
			at := time.Duration(i) * time.Second / 8 / speed
			j.AddReading(survey.Reading{At: at, Power: units.DBm(-80 + 10*math.Sin(float64(i)))})
			if i%8 == 0 {
				p := geo.Point{X: 100 + 80*math.Sin(float64(i)/200), Y: 1 + float64(i)/11}
				j.AddFix(survey.Fix{At: at, Good: true, Position: s.Grid.Frame.LatLon(p)})
			}
		}
		return g.Cells()
	}
	if slow, fast := replay(1), replay(50); len(slow) < 100 || !reflect.DeepEqual(slow, fast) {
		t.Errorf("%d and %d cells, or their statistics differ", len(slow), len(fast))
	}
}
