package trip_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"cgmap/model/geo"
	"cgmap/model/units"
	"cgmap/sim/instrument"
	"cgmap/sim/route"
	"cgmap/sim/trip"
	"cgmap/sim/world"
	"cgmap/storage/format/powerlog"
)

var start = geo.Point{X: 100, Y: 100, Z: 1.5}

func simulate(t *testing.T, o trip.Options, way ...geo.Point) (*world.World, trip.Trip) {
	t.Helper()
	s := world.PaperSite(1)
	s.Footprints = nil
	w, err := world.New(s, 1)
	if err != nil {
		t.Fatal(err)
	}
	simulated, err := trip.Simulate(w, route.NewVehicle(route.Navigator{Grid: s.Grid, Buildings: w.Buildings}, way), o)
	if err != nil {
		t.Fatal(err)
	}
	return w, simulated
}

func events(t *testing.T, from trip.Trip) (all []trip.Event) {
	t.Helper()
	for {
		event, err := from.Next()
		if errors.Is(err, io.EOF) {
			return all
		} else if err != nil {
			t.Fatal(err)
		}
		all = append(all, event)
	}
}

// hover keeps a trip going for a number of fixes.
func hover(fixes int) func() bool {
	return func() bool { fixes--; return fixes > 0 }
}

func TestPerfectRigReadsTheWorldWhereItIs(t *testing.T) {
	o := trip.Options{SpeedMPS: 10, ReadingsPerS: 20, FixesPerS: 5, NoiseFloor: -300, OffsetDB: 6}
	w, drive := simulate(t, o, start, start.Add(geo.Point{X: 29.9}))
	count := map[instrument.Kind]int{}
	for _, e := range events(t, drive) {
		count[e.Kind]++
		want := start.Add(geo.Point{X: min(10*e.At.Seconds(), 29.9)})
		if got := w.Site.Grid.Frame.Local(e.State.Position, e.State.AltitudeM-trip.GroundM); got.Distance(want) > 1e-6 {
			t.Fatalf("at %v the rig is at %v, want %v", e.At, got, want)
		}
		if e.Kind == instrument.Sensor && math.Abs(float64(e.State.Power-w.Power(want).DBm())-6) > 1e-4 {
			t.Fatalf("at %v it reads %v", e.At, e.State.Power)
		}
	}
	if count[instrument.Sensor] != 60 || count[instrument.Receiver] != 16 {
		t.Errorf("events in three seconds: %v", count)
	}
}

func TestErrorsHaveTheirStatedSize(t *testing.T) {
	o := trip.Options{SpeedMPS: 1, ReadingsPerS: 0.05, FixesPerS: 0.05, NoiseFloor: -300, ReadingErrorDB: 2, GNSSErrorM: 3, Arrived: hover(10_000)}
	w, parked := simulate(t, o, start)
	var levels, squaredM []float64
	for _, e := range events(t, parked) {
		if e.Kind == instrument.Sensor {
			levels = append(levels, float64(e.State.Power))
		} else {
			squaredM = append(squaredM, math.Pow(w.Site.Grid.Frame.Local(e.State.Position, 0).Sub(start).GroundNorm(), 2))
		}
	}
	if db, m := stat.StdDev(levels, nil), math.Sqrt(stat.Mean(squaredM, nil)); math.Abs(db-2) > 0.1 || math.Abs(m-3) > 0.15 {
		t.Errorf("the errors are %.2f dB and %.2f m, want 2 and 3", db, m)
	}
}

func TestThermalNoiseAddsItsPower(t *testing.T) {
	o := trip.Options{SpeedMPS: 1, ReadingsPerS: 1000, FixesPerS: 1, NoiseFloor: -45, Arrived: hover(11)}
	w, parked := simulate(t, o, start)
	var powers []float64
	for _, e := range events(t, parked) {
		if e.Kind == instrument.Sensor {
			powers = append(powers, float64(e.State.Power.MilliWatt()))
		}
	}
	got, want := units.MilliWatt(stat.Mean(powers, nil)).DBm(), (w.Power(start) + o.NoiseFloor.MilliWatt()).DBm()
	if math.Abs(float64(got-want)) > 0.15 {
		t.Errorf("the mean is %.2f dBm, want %.2f", got, want)
	}
}

func TestWaitingAtTheStartDoesNotChangeTheTrip(t *testing.T) {
	_, prompt := simulate(t, trip.DefaultOptions(), start, start.Add(geo.Point{Y: 9}))
	_, held := simulate(t, trip.DefaultOptions(), start, start.Add(geo.Point{Y: 9}))
	held.Parked()
	if !slices.Equal(events(t, prompt), events(t, held)) {
		t.Error("the same seed gave two trips")
	}
}

func TestReplayPutsEveryReadingBetweenFixes(t *testing.T) {
	for name, c := range map[string]struct{ log, want string }{
		"a track with a long pause": {
			"unix_s,lat,lon,height_m,power_dbm\n1700000000,47,8,30,-70\n1700000001,47.1,8,31,-71\n1700009000,47.2,8,32,-72\n",
			"0s 47@30, 5ms -70, 1s 47.1@31, 1.005s -71, 1.05s 47.1@31, 6s 47.2@32, 6.005s -72, 6.05s 47.2@32",
		},
		"rows without times or heights": {
			"lat,lon,power_dbm\n47,8,-70\n47.1,8,-71\n",
			"0s 47@2, 5ms -70, 50ms 47@2, 100ms 47.1@2, 105ms -71, 150ms 47.1@2",
		},
		"fast rows": {
			"unix_s,lat,lon,power_dbm\n1700000000.00,47,8,-70\n1700000000.02,47.1,8,-71\n",
			"0s 47@2, 5ms -70, 25ms -71, 70ms 47.1@2",
		},
	} {
		log, err := powerlog.NewReader(strings.NewReader(c.log), powerlog.Options{})
		if err != nil {
			t.Fatal(err)
		}
		replay, err := trip.Replay(log, 2)
		if err != nil {
			t.Fatal(err)
		}
		if parked := replay.Parked(); parked.AltitudeM != trip.GroundM || !math.IsNaN(float64(parked.Power)) {
			t.Errorf("%s: it should wait on the ground without a reading, not at %+v", name, parked)
		}
		var got []string
		for _, e := range events(t, replay) {
			if at := e.At.Round(time.Millisecond); e.Kind == instrument.Sensor {
				got = append(got, fmt.Sprint(at, e.State.Power))
			} else {
				got = append(got, fmt.Sprintf("%v %g@%g", at, e.State.Position.Lat, e.State.AltitudeM-trip.GroundM))
			}
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, strings.Join(got, ", "), c.want)
		}
	}
}

func TestTheReceiversAltitudeFollowsTheHills(t *testing.T) {
	s := world.PaperSite(1)
	s.Footprints = nil
	s, err := world.Landscape{HillsM: 60}.Place(s, 1)
	if err != nil {
		t.Fatal(err)
	}
	w, err := world.New(s, 1)
	if err != nil {
		t.Fatal(err)
	}
	vehicle := route.NewVehicle(route.Navigator{Grid: s.Grid, Buildings: w.Buildings}, []geo.Point{start, start.Add(geo.Point{X: 150})})
	drive, err := trip.Simulate(w, vehicle, trip.Options{SpeedMPS: 10, ReadingsPerS: 1, FixesPerS: 1})
	if err != nil {
		t.Fatal(err)
	}
	log, err := powerlog.NewReader(strings.NewReader("lat,lon,height_m,power_dbm\n47.001,8.001,1.5,-70\n47.002,8.003,1.5,-71\n"), powerlog.Options{})
	if err != nil {
		t.Fatal(err)
	}
	replay, err := trip.Replay(log, 0)
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range slices.Concat(events(t, drive), events(t, trip.OverTerrain(replay, s.Terrain))) {
		want := s.Terrain.In(s.Grid.Frame).Raise(s.Grid.Frame.Local(e.State.Position, start.Z)).Z
		if math.Abs(e.State.AltitudeM-want) > 1e-3 || math.Abs(e.HeightM()-start.Z) > 1e-3 {
			t.Fatalf("at %v the altitude is %.3f m, want %.3f; the height is %.3f m", e.At, e.State.AltitudeM, want, e.HeightM())
		}
	}
}
