package world_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/sim/world"
)

func build(tb testing.TB, s site.Site) *world.World {
	tb.Helper()
	w, err := world.New(s, 1)
	if err != nil {
		tb.Fatal(err)
	}
	return w
}

func TestPaperSiteFollowsItsSeed(t *testing.T) {
	if !reflect.DeepEqual(world.PaperSite(4), world.PaperSite(4)) || reflect.DeepEqual(world.PaperSite(4), world.PaperSite(5)) {
		t.Error("the same seed must give the same site, and another seed another")
	}
	for seed := range uint64(200) {
		s := world.PaperSite(seed)
		set := s.Buildings()
		if len(set.Buildings) != 30 || s.Grid.Len() != 3600 || set.Indoors(s.Transmitter.In(s.Grid.Frame)) {
			t.Fatalf("seed %d: %d buildings, %d cells, or a transmitter indoors", seed, len(set.Buildings), s.Grid.Len())
		}
	}
}

func TestTruthIsFiniteOutdoorsAndNearFreeSpaceInSight(t *testing.T) {
	w := build(t, world.PaperSite(1))
	grid, tx := w.Site.Grid, w.Site.Transmitter
	var inSight []float64
	for i, power := range w.Truth() {
		centre := grid.Centre(grid.Cell(i))
		if w.Buildings.Indoors(centre) {
			if !math.IsNaN(float64(power)) {
				t.Fatalf("indoor cell %d has a truth", i)
			}
			continue
		}
		free := float64(tx.Power.Add(tx.Frequency.GainAtOneMetre())) - 20*math.Log10(centre.Distance(tx.In(grid.Frame)))
		excess := float64(power) - free
		if !(excess > -90 && excess < 9) {
			t.Errorf("cell %d is %.1f dB from free space", i, excess)
		}
		if w.Buildings.Clear(tx.In(grid.Frame), centre) {
			inSight = append(inSight, excess)
		}
	}
	slices.Sort(inSight)
	if median := inSight[len(inSight)/2]; median < -1 || median > 2 {
		t.Errorf("cells in sight are typically %.1f dB from free space", median)
	}
}

func TestTruthIsTheMeanOfTheFadedPower(t *testing.T) {
	w, random := build(t, world.PaperSite(2)), rand.New(rand.NewPCG(1, 1))
	grid := w.Site.Grid
	var errorsDB []float64
	for len(errorsDB) < 40 {
		cell := grid.Cell(random.IntN(grid.Len()))
		if w.PartlyIndoors(cell) {
			continue
		}
		const points = 500
		var mean units.MilliWatt
		for range points {
			offset := geo.Point{X: random.Float64() - 0.5, Y: random.Float64() - 0.5}
			mean += w.Power(grid.Centre(cell).Add(offset.Scale(grid.CellM))) / points
		}
		errorsDB = append(errorsDB, math.Abs(float64(mean.DBm()-w.CellTruth(cell))))
	}
	slices.Sort(errorsDB)
	median, worst := errorsDB[len(errorsDB)/2], errorsDB[len(errorsDB)-1]
	t.Logf("median %.2f dB, worst %.2f dB", median, worst)
	if median > 0.25 || worst > 1.5 {
		t.Error("the truth is not the sampled mean")
	}
}

func TestPartlyIndoorsAgreesWithSampling(t *testing.T) {
	w := build(t, world.PaperSite(3))
	grid := w.Site.Grid
	const steps = 20
	slivers := 0
	for i := range grid.Len() {
		touched := false
		for k := range (steps + 1) * (steps + 1) {
			offset := geo.Point{X: float64(k%(steps+1))/steps - 0.5, Y: float64(k/(steps+1))/steps - 0.5}
			touched = touched || w.Buildings.Indoors(grid.Centre(grid.Cell(i)).Add(offset.Scale(grid.CellM)))
		}
		switch partly := w.PartlyIndoors(grid.Cell(i)); {
		case touched && !partly:
			t.Errorf("cell %d holds part of a building", i)
		case partly && !touched:
			slivers++
		}
	}
	if slivers > 15 {
		t.Errorf("%d cells are called partly indoors though no sample is", slivers)
	}
}

func TestSectorAntennaIsHalfPowerAtItsBeamsEdge(t *testing.T) {
	s := world.PaperSite(1)
	s.Footprints, s.Transmitter.Antenna = nil, &site.Antenna{AzimuthDeg: 45, BeamwidthDeg: 90}
	w := build(t, s)
	at := func(east, north float64) units.DBm {
		return w.Power(geo.Point{X: 150 + east, Y: 150 + north, Z: 9}).DBm()
	}
	if drop := at(100/math.Sqrt2, 100/math.Sqrt2) - at(100, 0); math.Abs(float64(drop)-3) > 0.01 {
		t.Errorf("the beam's edge is %.2f dB down", drop)
	}
}

func TestTransmitterIndoorsStandsOnTheRoof(t *testing.T) {
	s := world.PaperSite(1)
	building := s.Buildings().Buildings[0]
	s.Transmitter.Position, s.Transmitter.HeightM = s.Grid.Frame.LatLon(building.Centre), 1
	above := geo.Point{X: building.Centre.X, Y: building.Centre.Y, Z: building.HeightM + 3}
	want := s.Transmitter.Power.Add(s.Transmitter.Frequency.GainAtOneMetre())
	if got := build(t, s).Power(above).DBm(); math.Abs(float64(got-want)) > 1 {
		t.Errorf("a metre above the mast: %.1f dBm, want %.1f", got, want)
	}
}

func TestWorldNeedsATransmitter(t *testing.T) {
	if _, err := world.New(site.Site{Grid: world.PaperSite(1).Grid}, 1); err == nil {
		t.Error("no error")
	}
}

func TestTruthCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	reports := 0
	_, err := build(t, world.PaperSite(1)).TraceTruth(ctx, func(string, int, int) { reports++; cancel() })
	if !errors.Is(err, context.Canceled) || reports != 1 {
		t.Errorf("error %v after %d reports", err, reports)
	}
}

func BenchmarkTruth(b *testing.B) {
	for b.Loop() {
		build(b, world.PaperSite(1)).Truth()
	}
}
