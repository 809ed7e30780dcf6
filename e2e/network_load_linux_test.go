package e2e_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"cgmap/agent/wire"
	"cgmap/internal/testrig"
	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/sim/bench"
	"cgmap/sim/instrument"
	"cgmap/sim/trip"
)

// The town of these benchmarks is a square of blocks, with streets in between.
const townM, townBlocks, townSpeedMPerS = 1000.0, 18, 15

// townDrive goes along every street and scans. Its propagation is cheap, so that it does not set the pace.
type townDrive struct {
	frame             geo.Frame
	hear              func(at geo.Point, drivenM float64) []instrument.Signal
	scansPerS         float64
	now               time.Duration
	nextScan, nextFix time.Duration
}

func (t *townDrive) Next() (trip.Event, error) {
	event := trip.Event{At: min(t.nextScan, t.nextFix), Kind: instrument.Receiver}
	t.now = event.At
	event.State = t.Parked()
	if t.nextFix <= t.nextScan {
		t.nextFix += 200 * time.Millisecond
		return event, nil
	}
	t.nextScan += time.Duration(float64(time.Second) / t.scansPerS)
	drivenM := t.now.Seconds() * townSpeedMPerS
	event.Kind, event.State.Network = instrument.Sensor, &instrument.Reception{Signals: t.hear(alongStreets(drivenM), drivenM), Scan: true}
	return event, nil
}

func (t *townDrive) Parked() instrument.State {
	return instrument.State{Fixed: true, Position: t.frame.LatLon(alongStreets(t.now.Seconds() * townSpeedMPerS)), Power: failedReading}
}

// alongStreets goes to and fro along the streets that run east, and then along those that run north.
func alongStreets(drivenM float64) geo.Point {
	const blockM, streets = townM / townBlocks, townBlocks - 1
	const streetM = townM - 10
	leg, alongM := int(drivenM/(streetM+blockM)), math.Mod(drivenM, streetM+blockM)
	p := geo.Point{X: 5 + min(alongM, streetM), Y: float64(leg%streets+1)*blockM + max(alongM-streetM, 0)*0.9, Z: 2}
	if leg%2 == 1 {
		p.X = townM - p.X
	}
	if leg/streets%2 == 1 {
		p.X, p.Y = townM-p.Y, townM-p.X
	}
	return p
}

func townSite(random *rand.Rand) site.Site {
	const houses, blockM = 300, townM / townBlocks
	s := site.Site{Grid: need(geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, townM, townM, 10, []float64{2})), Network: &site.Network{}}
	for _, block := range random.Perm(townBlocks * townBlocks)[:houses] {
		x, y := float64(block%townBlocks)*blockM+9, float64(block/townBlocks)*blockM+9
		width, length := 18+19*random.Float64(), 18+19*random.Float64()
		var outline []geo.LatLon
		for _, corner := range []geo.Point{{X: x, Y: y}, {X: x + width, Y: y}, {X: x + width, Y: y + length}, {X: x, Y: y + length}} {
			outline = append(outline, s.Grid.Frame.LatLon(corner))
		}
		s.Footprints = append(s.Footprints, buildings.Footprint{Rings: [][]geo.LatLon{outline}, HeightM: 8 + 14*random.Float64(), HeightKnown: true})
	}
	return s
}

// newTownDrive sets up a rig with a broker, and a sensor that gives ids.
func newTownDrive(b *testing.B, s site.Site, town *townDrive, top ...string) *drive {
	town.frame = s.Grid.Frame
	d := &drive{tb: b, dir: b.TempDir(), trip: town, sensor: "line-ids"}
	d.database = filepath.Join(d.dir, bench.DatabaseFile)
	d.plugIn(1)
	b.Cleanup(func() { d.bench.Close() })
	d.settings = need(d.bench.WriteSettings(bench.Settings{
		Site: &s, Device: testrig.Device, Broker: testrig.Broker(b), Sensor: []string{"invalid_below_dbm: -150"}, Top: top,
	}))
	return d
}

// startOnOneCore binds the agent to the first core that this process may use.
func (d *drive) startOnOneCore() {
	_, allowed, _ := strings.Cut(string(need(os.ReadFile("/proc/self/status"))), "Cpus_allowed_list:")
	var core int
	need(fmt.Sscanf(strings.TrimSpace(allowed), "%d", &core))
	if _, err := exec.LookPath("taskset"); err != nil {
		d.tb.Skip(err)
	}
	d.agent = testrig.Start(d.tb, "taskset", "-c", fmt.Sprint(core), testrig.Binary(d.tb, "cgmap"), "run", "--config", d.settings)
	d.status()
}

// cpuS is the processor time that the agent has used.
func (d *drive) cpuS() float64 {
	const ticksPerS = 100
	_, rest, _ := strings.Cut(string(need(os.ReadFile(fmt.Sprintf("/proc/%d/stat", d.agent.Cmd.Process.Pid)))), ") ")
	var user, system float64
	need(fmt.Sscan(strings.Join(strings.Fields(rest)[11:13], " "), &user, &system))
	return (user + system) / ticksPerS
}

// awaitMaps has more patience than await.
func (d *drive) awaitMaps() wire.Status {
	for deadline := time.Now().Add(10 * time.Minute); time.Now().Before(deadline); time.Sleep(200 * time.Millisecond) {
		if s := d.status(); s.Estimator.UpToDate && s.Storage.StoredReadings >= d.sent.Load() {
			return s
		}
	}
	d.tb.Fatal("the maps did not come up to date")
	return wire.Status{}
}

// fastForward drives on at sixty times the speed, with a scan every 3 m.
func (d *drive) fastForward(town *townDrive, metres float64) {
	usual := town.scansPerS
	town.scansPerS = townSpeedMPerS / 3
	d.plugIn(60)
	d.warmUp()
	d.playFor(town, time.Duration(metres/townSpeedMPerS)*time.Second)
	town.scansPerS = usual
}

// watched is what a stretch of driving in real time showed.
type watched struct {
	readingsPerS, lost float64
	// The longest time for a number of fits in a row, and the time for the first so many.
	roundS, roundCPUS, firstS float64
}

// watch drives in real time. Maps that all keep changing take turns, so each is refreshed within any so many fits.
func (d *drive) watch(length time.Duration, maps uint64) (w watched) {
	type moment struct {
		at   time.Time
		cpuS float64
		fits uint64
	}
	d.plugIn(1)
	d.warmUp()
	before, began := d.status(), time.Now()
	halt := d.play()
	var moments []moment
	for ; time.Since(began) < length; time.Sleep(100 * time.Millisecond) {
		moments = append(moments, moment{time.Now(), d.cpuS(), d.status().Estimator.Fits})
	}
	halt()
	sent := d.sent.Load() - before.Readings.Total()
	w.readingsPerS = float64(sent) / time.Since(began).Seconds()
	// The last readings may wait for a fix that never comes, and are counted only when that wait ends.
	for ended := time.Now(); d.status().Readings.Total() < d.sent.Load() && time.Since(ended) < 10*time.Second; {
		time.Sleep(100 * time.Millisecond)
	}
	after := d.awaitSteady() // an agent that is kept from its port loses readings there
	w.lost = float64(sent - (after.Readings.InCells() + after.Readings[survey.OverLimit] - before.Readings.InCells() - before.Readings[survey.OverLimit]))
	for i, from := range moments {
		to := moments[len(moments)-1]
		if j := slices.IndexFunc(moments, func(m moment) bool { return m.fits >= from.fits+maps }); j >= 0 {
			to = moments[j]
		}
		if i == 0 {
			w.firstS = to.at.Sub(from.at).Seconds()
		}
		if from.fits >= maps { // every transmitter has a map to refresh
			w.roundS, w.roundCPUS = max(w.roundS, to.at.Sub(from.at).Seconds()), max(w.roundCPUS, to.cpuS-from.cpuS)
		}
	}
	return w
}

// BenchmarkThirtyTwoTransmitters feeds the real binary on one core in real time: at the start of a
// survey, and again 20 km later, where every map comes to need its costliest fit at the same moment.
func BenchmarkThirtyTwoTransmitters(b *testing.B) {
	const transmitters, rate, maxResidentMB, maxRefreshS = 32, 2000, 128, 10
	for b.Loop() {
		random := rand.New(rand.NewPCG(1, 1))
		s := townSite(random)
		var masts []geo.Point
		for i := range transmitters {
			masts = append(masts, geo.Point{X: townM * random.Float64(), Y: townM * random.Float64(), Z: 28})
			s.Network.Listed = append(s.Network.Listed, site.Listing{ID: fmt.Sprint(100 + i), Position: new(s.Grid.Frame.LatLon(masts[i])), HeightM: &masts[i].Z, Frequency: 2.6e9})
		}
		built := s.Buildings()
		town := &townDrive{scansPerS: float64(rate) / transmitters, hear: func(at geo.Point, _ float64) (signals []instrument.Signal) {
			for i, mast := range masts {
				power := -15 - 26*math.Log10(at.Distance(mast)) + 4*math.Sin(at.X/23+float64(i))*math.Cos(at.Y/31-float64(i)) + 3*random.NormFloat64()
				if !built.Clear(mast, at) {
					power -= 15
				}
				signals = append(signals, instrument.Signal{ID: s.Network.Listed[i].ID, Power: units.DBm(power)})
			}
			return signals
		}}
		d := newTownDrive(b, s, town, fmt.Sprintf("estimator: {cpu_share: 1, memory_mb: %d}", maxResidentMB))
		d.startOnOneCore()
		early := d.watch(45*time.Second, transmitters)
		d.fastForward(town, 15_700)
		d.awaitMaps()
		residentMB := d.procFigure("status", "VmHWM") / 1024
		d.agent.Stop()

		// After a restart every map is learned from the same cells, and again once they have grown by a quarter.
		d.startOnOneCore()
		d.fastForward(town, 10)
		d.awaitMaps()
		b.ReportMetric(d.cpuS(), "restart-CPU-s")
		d.fastForward(town, 3700)
		d.awaitMaps()
		late := d.watch(100*time.Second, transmitters)
		cells := d.awaitMaps().Cells
		residentMB = max(residentMB, d.procFigure("status", "VmHWM")/1024)
		d.agent.Stop()

		perS, lost, refreshS := min(early.readingsPerS, late.readingsPerS), early.lost+late.lost, max(early.roundS, late.roundS)
		b.Logf("early %+v, late %+v", early, late)
		b.ReportMetric(perS, "readings/s")
		b.ReportMetric(lost, "dropped")
		b.ReportMetric(float64(cells)/transmitters, "cells-each")
		b.ReportMetric(early.firstS, "first-maps-s")
		b.ReportMetric(refreshS, "refresh-s")
		b.ReportMetric(max(early.roundCPUS, late.roundCPUS), "refresh-CPU-s")
		b.ReportMetric(residentMB, "peak-MB")
		if lost != 0 || perS < 0.99*rate || refreshS > maxRefreshS || residentMB > maxResidentMB {
			b.Errorf("dropped %.0f at %.0f readings a second, with a refresh within %.1f s and %.1f MB", lost, perS, refreshS, residentMB)
		}
	}
}

// BenchmarkAStreetOfAccessPoints passes one every 2 m with the default settings, and hears 100 at a time.
// It measures a minute in real time just short of the limit on transmitters, and goes on beyond it.
func BenchmarkAStreetOfAccessPoints(b *testing.B) {
	const spacingM, inRange, length = 2, 100, time.Minute
	for b.Loop() {
		random := rand.New(rand.NewPCG(1, 1))
		town := &townDrive{scansPerS: 1, hear: func(_ geo.Point, drivenM float64) (signals []instrument.Signal) {
			for i := range inRange {
				n := int(drivenM/spacingM) + i
				power := -40 - 25*math.Log10(5+spacingM*math.Abs(float64(i-inRange/2))) + 4*random.NormFloat64()
				signals = append(signals, instrument.Signal{ID: fmt.Sprintf("02:00:00:00:%02x:%02x", n/256, n%256), Power: units.DBm(power)})
			}
			return signals
		}}
		d := newTownDrive(b, townSite(random), town)
		d.startOnOneCore()
		d.fastForward(town, 7000)
		d.awaitMaps()
		written, cpuS := d.procFigure("io", "write_bytes"), d.cpuS()
		w := d.watch(length, 128)
		b.ReportMetric((d.procFigure("io", "write_bytes")-written)/length.Seconds()/1024, "written-KiB/s")
		b.ReportMetric((d.cpuS()-cpuS)/length.Seconds(), "cores")
		b.ReportMetric(w.roundS, "refresh-s")

		d.fastForward(town, 4000)
		status := d.awaitMaps()
		const calls = 1000
		cpuS = d.cpuS()
		for range calls {
			d.status()
		}
		b.ReportMetric(1000*(d.cpuS()-cpuS)/calls, "status-CPU-ms")
		b.ReportMetric(float64(len(need(json.Marshal(status)))), "status-bytes")
		b.ReportMetric(d.procFigure("status", "VmHWM")/1024, "peak-MB")
		b.ReportMetric(float64(status.Storage.SizeBytes)/(1<<20), "database-MB")
		b.Logf("%+v with %d cells after %d fits; %s", *status.Transmitters, status.Cells, status.Estimator.Fits, status.Readings)
		if w.lost != 0 || status.Readings[survey.OverLimit] == 0 || status.Transmitters.Mapped != 128 {
			b.Errorf("%.0f readings were dropped, or the limits were not as stated", w.lost)
		}
	}
}
