package site_test

import (
	"strings"
	"testing"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
)

func square(t *testing.T, transmits, tuned units.Hertz) site.Site {
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 100, 100, 5, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	s := site.Site{Grid: grid, Channel: tuned, Level: units.Calibrated}
	if transmits != 0 {
		s.Transmitter = &site.Transmitter{Position: geo.LatLon{Lat: 48, Lon: 11}, HeightM: 9, Frequency: transmits}
	}
	return s
}

func TestFrequenciesAreComparedWhereverTheyAreStated(t *testing.T) {
	type stated struct{ transmits, tuned units.Hertz }
	for name, c := range map[string]struct {
		a, b stated
		want site.Relation
	}{
		"nothing is stated":                   {stated{}, stated{}, site.Same},
		"only one states it":                  {stated{2.6e9, 2.6e9}, stated{}, site.Same},
		"two sensors":                         {stated{0, 868e6}, stated{0, 3.5e9}, site.Different},
		"two transmitters":                    {stated{868e6, 1e9}, stated{3.5e9, 1e9}, site.Different},
		"one transmitter, two sensors":        {stated{2.6e9, 2.6e9}, stated{2.6e9, 868e6}, site.Different},
		"a transmitter and another's sensor":  {stated{2.6e9, 0}, stated{0, 868e6}, site.Different},
		"a transmitter and a sensor tuned in": {stated{2.6e9, 0}, stated{0, 2.6e9}, site.Same},
		"a converter that one does not state": {stated{28e9, 0}, stated{28e9, 1e9}, site.Same},
		"a converter without the transmitter": {stated{0, 1e9}, stated{28e9, 1e9}, site.Same},
	} {
		a, b := square(t, c.a.transmits, c.a.tuned), square(t, c.b.transmits, c.b.tuned)
		there, how := site.Compare(a, b)
		back, _ := site.Compare(b, a)
		if there != c.want || back != c.want || (how == "") != (c.want == site.Same) {
			t.Errorf("%s: %v and %v, %q", name, there, back, how)
		}
		if c.want == site.Different && a.ID() == b.ID() {
			t.Errorf("%s: they share an ID", name)
		}
	}
}

func TestCorrectionsChangeTheDigestAndOnlyAMoveTheRelation(t *testing.T) {
	shed := buildings.Footprint{Rings: [][]geo.LatLon{{{Lat: 48, Lon: 11}, {Lat: 48.0001, Lon: 11}, {Lat: 48, Lon: 11.0001}}}}
	for name, change := range map[string]func(*site.Site){
		"power":          func(s *site.Site) { s.Transmitter.Power = new(units.DBm(0)) },
		"antenna":        func(s *site.Site) { s.Transmitter.Antenna = &site.Antenna{} },
		"buildings":      func(s *site.Site) { s.Footprints = append(s.Footprints, shed) },
		"moved sideways": func(s *site.Site) { s.Transmitter.Position.Lat += 1e-5 },
		"moved up":       func(s *site.Site) { s.Transmitter.HeightM++ },
	} {
		before, after, want := square(t, 2.6e9, 0), square(t, 2.6e9, 0), site.Same
		change(&after)
		if strings.HasPrefix(name, "moved") {
			want = site.Moved
		}
		if got, _ := site.Compare(before, after); got != want || before.Digest() == after.Digest() {
			t.Errorf("%s: relation %v, digests %s and %s", name, got, before.Digest(), after.Digest())
		}
	}
}
