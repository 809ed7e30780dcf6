package e2e_test

import (
	"context"
	"flag"
	"math"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"cgmap/internal/testrig"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/sim/bench"
	"cgmap/sim/instrument"
	"cgmap/sim/route"
	"cgmap/sim/trip"
	"cgmap/sim/world"
	"cgmap/storage/store"
)

var everyModel = flag.Bool("every-model", false, "drive every emulated model for longer, not just one for each driver")

// benchRig is the real agent reading a bench in this process.
type benchRig struct {
	*bench.Bench
	agent *testrig.Process
	dir   string
}

func startBenchRig(t *testing.T, options bench.Options, settings bench.Settings) benchRig {
	t.Helper()
	options.Dir = t.TempDir()
	b, err := bench.Open(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	settings.Top = append(settings.Top, "estimator: {interval_s: 600}")
	path, err := b.WriteSettings(settings)
	if err != nil {
		t.Fatal(err)
	}
	return benchRig{b, testrig.Agent(t, path), options.Dir}
}

// survey opens the database of an agent that has stopped.
func (r benchRig) survey(t *testing.T) *store.Survey {
	t.Helper()
	db, err := store.OpenReadOnly(filepath.Join(r.dir, bench.DatabaseFile))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	stored, err := db.Find("")
	if err != nil {
		t.Fatal(err)
	}
	return stored
}

// driveAway is a drive away from a mast, through the nulls and peaks of its ground reflection.
func driveAway(t *testing.T) (*world.World, trip.Trip) {
	t.Helper()
	lengthM := 60.0
	if *everyModel {
		lengthM = 190
	}
	grid, err := geo.NewGrid(geo.LatLon{Lat: -33.9, Lon: 151.2}, lengthM+10, 10, 5, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	mast := &site.Transmitter{Position: grid.Frame.LatLon(geo.Point{X: -10}), HeightM: 9, Frequency: 868.3e6, Power: new(units.DBm(10))}
	w, err := world.New(site.Site{Grid: grid, Transmitter: mast, Level: units.Calibrated}, 1)
	if err != nil {
		t.Fatal(err)
	}
	vehicle := route.NewVehicle(route.Navigator{Grid: grid, Buildings: w.Buildings}, []geo.Point{{X: 5, Y: 2.5, Z: 2}, {X: 5 + lengthM, Y: 2.5, Z: 2}})
	options := trip.DefaultOptions()
	options.GNSSErrorM = 0.3
	drive, err := trip.Simulate(w, vehicle, options)
	if err != nil {
		t.Fatal(err)
	}
	return w, drive
}

func byCell(cells []survey.CellStats) map[geo.Cell]float64 {
	power := map[geo.Cell]float64{}
	for _, cell := range cells {
		if cell.Samples >= 5 {
			power[cell.Cell] = float64(cell.Power())
		}
	}
	return power
}

// cellsWithoutInstruments grids the drive's readings at the positions that its receiver gave.
func cellsWithoutInstruments(t *testing.T) map[geo.Cell]float64 {
	w, drive := driveAway(t)
	gridder := survey.NewGridder(w.Site, survey.Rules{})
	for event, err := drive.Next(); err == nil; event, err = drive.Next() {
		if event.Kind == instrument.Sensor {
			gridder.Add(survey.Sample{Position: event.State.Position, Power: event.State.Power, OnTrack: true})
		}
	}
	return byCell(gridder.Cells())
}

// cellsThrough drives in real time, since a sample stream cannot be hurried.
func cellsThrough(t *testing.T, sensor, gnss bench.Wiring) map[geo.Cell]float64 {
	w, drive := driveAway(t)
	rig := startBenchRig(t, bench.Options{Sensor: sensor, GNSS: gnss, Frequency: w.Site.Transmitter.Frequency}, bench.Settings{Site: &w.Site})
	ctx, depart := context.WithCancel(t.Context())
	var parked sync.WaitGroup
	parked.Go(func() { rig.Park(ctx, drive) })
	defer parked.Wait()
	defer depart()
	rig.agent.Await("sensor: receiving")
	rig.agent.Await("gnss: receiving")
	depart()
	parked.Wait()
	if err := rig.Play(t.Context(), drive); err != nil {
		t.Fatal(err)
	}
	rig.agent.Stop()
	cells, err := rig.survey(t).Cells()
	if err != nil {
		t.Fatal(err)
	}
	return byCell(cells)
}

func TestEveryDriverGivesTheSameCells(t *testing.T) {
	endToEnd(t)
	sensors := []string{"line", "tinysa", "rfexplorer", "scpi", "rtltcp", "sweep"}
	receivers := []bench.Wiring{{Model: "nmea"}, {Model: "gpsd"}, {Model: "mavlink"}, {Model: "mavlink1"}, {Model: "nmea", Port: "udp"}, {Model: "nmea", Port: "tcp"}}
	if *everyModel {
		sensors = instrument.Names(instrument.Sensor)
	}
	want := cellsWithoutInstruments(t)
	var drives sync.WaitGroup
	defer drives.Wait()
	for i, sensor := range sensors {
		gnss := receivers[i%len(receivers)]
		drives.Go(func() {
			t.Run(sensor+"+"+gnss.Model+gnss.Port, func(t *testing.T) {
				var differences []float64
				for cell, power := range cellsThrough(t, bench.Wiring{Model: sensor}, gnss) {
					if reference, ok := want[cell]; ok {
						differences = append(differences, math.Abs(power-reference))
					}
				}
				if slices.Sort(differences); len(differences) < len(want)*2/3 {
					t.Fatalf("only %d of %d cells", len(differences), len(want))
				}
				// The coarsest resolution is 0.5 dB, and so is the noise of one reading.
				median := differences[len(differences)/2]
				if t.Logf("%d of %d cells; difference: median %.2f dB, largest %.2f dB", len(differences), len(want), median, slices.Max(differences)); median > 0.5 {
					t.Error("want a median of at most 0.5 dB")
				}
			})
		})
	}
}
