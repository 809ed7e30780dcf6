package trip_test

import (
	"math"
	"slices"
	"testing"

	"cgmap/model/geo"
	"cgmap/sim/instrument"
	"cgmap/sim/route"
	"cgmap/sim/trip"
	"cgmap/sim/world"
)

func throughNetwork(t *testing.T, tuned bool, scanner *trip.Scanner) (trip.Trip, error) {
	t.Helper()
	s := world.PaperSite(1)
	s.Footprints = nil
	s, err := world.Layout{Sites: 2, Sectors: 3, Tuned: tuned}.Place(s, 1)
	if err != nil {
		t.Fatal(err)
	}
	n, err := world.NewNetwork(s, 1)
	if err != nil {
		t.Fatal(err)
	}
	vehicle := route.NewVehicle(route.Navigator{Grid: s.Grid, Buildings: n.Buildings}, []geo.Point{{X: 5, Y: 5, Z: 1.5}, {X: 290, Y: 290, Z: 1.5}})
	o := trip.DefaultOptions()
	o.ReadingsPerS = 5
	return trip.SimulateNetwork(n, vehicle, o, scanner)
}

func receptions(t *testing.T, tuned bool, scanner *trip.Scanner) (all []instrument.Reception) {
	t.Helper()
	drive, err := throughNetwork(t, tuned, scanner)
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range events(t, drive) {
		if e.Kind == instrument.Sensor {
			all = append(all, *e.State.Network)
		}
	}
	return all
}

func TestScannerHearsOnlyWithinItsSensitivityAndRange(t *testing.T) {
	ideal := receptions(t, false, &trip.Scanner{Sensitivity: -1000, DynamicRangeDB: 1000})
	var tooWeak, masked, kept int
	for i, got := range receptions(t, false, &trip.Scanner{Sensitivity: -80, DynamicRangeDB: 6}) {
		var want []instrument.Signal
		strongest := math.Inf(-1)
		for _, s := range ideal[i].Signals {
			strongest = max(strongest, float64(s.Power))
		}
		for _, s := range ideal[i].Signals {
			switch weak, far := s.Power < -80, float64(s.Power) < strongest-6; {
			case weak && !far:
				tooWeak++
			case far && !weak:
				masked++
			case !far:
				want, kept = append(want, s), kept+1
			}
		}
		if !got.Scan || !slices.Equal(got.Signals, want) || float64(ideal[i].Signals[0].Power) != strongest {
			t.Fatalf("scan %d is %v, want %v", i, got, want)
		}
	}
	if min(tooWeak, masked, kept) == 0 {
		t.Errorf("the drive tries too little: %d too weak, %d masked, %d heard", tooWeak, masked, kept)
	}
}

func TestOtherFrequenciesDoNotMaskAndTunedInstrumentsDoNotScan(t *testing.T) {
	for _, scanner := range []*trip.Scanner{nil, {Sensitivity: -1000}} {
		for _, got := range receptions(t, true, scanner) {
			if len(got.Signals) != 6 || got.Scan != (scanner != nil) {
				t.Fatalf("with the scanner %v it receives %v", scanner, got)
			}
		}
	}
	if _, err := throughNetwork(t, false, nil); err == nil {
		t.Error("a tuned instrument told apart cells on one channel")
	}
}
