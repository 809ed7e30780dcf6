package estimate

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

func field(t *testing.T, power *units.DBm) site.Site {
	t.Helper()
	grid, err := geo.NewGrid(geo.LatLon{Lat: 10}, 100, 100, 5, []float64{1.5})
	if err != nil {
		t.Fatal(err)
	}
	mast := &site.Transmitter{Position: grid.Frame.Origin(), HeightM: 10, Frequency: 1e9, Power: power}
	return site.Site{Grid: grid, Transmitter: mast, Level: units.Calibrated}
}

func fit(t *testing.T, s site.Site, cells ...radiomap.Observation) (*radiomap.Map, error) {
	t.Helper()
	e, err := New("", s, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return e.Fit(t.Context(), cells)
}

func TestDefaultMethodSuitsTheSite(t *testing.T) {
	s, cell := field(t, nil), radiomap.Observation{Power: -50}
	if m, err := fit(t, s, cell); err != nil || m.Model.Method != "scatterer" {
		t.Errorf("with a transmitter: %v", err)
	}
	s.Transmitter = nil
	if m, err := fit(t, s, cell); err != nil || m.Model.Method != "scatterer" || m.Model.Location == nil || m.Model.Location.RadiusM < 300 {
		t.Errorf("without a transmitter: %v", err)
	}
	if _, err := New(Paper, s, Options{}); err == nil || !strings.Contains(err.Error(), "transmitter") {
		t.Errorf("paper without a transmitter: %v", err)
	}
}

func TestPriorNeedsAKnownPowerAndACalibratedReceiver(t *testing.T) {
	power := units.DBm(30)
	s := field(t, &power)
	m, err := fit(t, s)
	if err != nil {
		t.Fatal(err)
	}
	// Free space gives −45.2 dBm at the far corner, and real ground a little less.
	if far := m.PowerDBm[s.Grid.Len()-1]; far > -43 || far < -62 {
		t.Errorf("the prior at the far corner is %.1f dBm", far)
	}
	s.Level = units.Relative
	for _, s := range []site.Site{s, field(t, nil)} {
		if _, err := fit(t, s); !errors.Is(err, ErrNoCells) {
			t.Errorf("got %v, want ErrNoCells", err)
		}
	}
}

func TestOrderOfCellsDoesNotMatter(t *testing.T) {
	a, b := radiomap.Observation{Cell: geo.Cell{Col: 3}, Power: -50}, radiomap.Observation{Cell: geo.Cell{Row: 12}, Power: -64}
	first, err := fit(t, field(t, nil), a, b)
	second, otherErr := fit(t, field(t, nil), b, a)
	if err != nil || otherErr != nil || !slices.Equal(first.PowerDBm, second.PowerDBm) {
		t.Errorf("the maps differ (errors: %v, %v)", err, otherErr)
	}
}

func TestBadCellsAreRefused(t *testing.T) {
	for cause, cells := range map[string][]radiomap.Observation{
		"outside the grid": {{Cell: geo.Cell{Col: 20}}},
		"given twice":      {{}, {}},
		"power of NaN":     {{Power: units.DBm(math.NaN())}},
	} {
		if _, err := fit(t, field(t, nil), cells...); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error that says %q", err, cause)
		}
	}
}
