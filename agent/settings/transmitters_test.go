package settings

import (
	"math"
	"strings"
	"testing"

	"cgmap/model/geo"
)

func TestAListedNetworkPlacesTheArea(t *testing.T) {
	s, err := Parse(strings.NewReader(`transmitters:
  list:
    - {id: 007, lat: 0, lon: 8, height_m: 30, antenna: {azimuth_deg: 120}}
    - {id: b, lat: 0, lon: 8.009}
    - {id: unplaced, frequency_hz: 868e6}`), "site.yaml")
	if err != nil {
		t.Fatal(err)
	}
	place, err := s.Site(nil)
	if err != nil {
		t.Fatal(err)
	}
	listed := place.Network.Listed
	if len(listed) != 3 || listed[0].ID != "007" || listed[0].Antenna.BeamwidthDeg != 65 || listed[1].HeightM != nil || listed[2].Position != nil {
		t.Fatalf("listed %+v", listed)
	}
	if p := place.Grid.Frame.Local(*listed[0].Position, 0); math.Hypot(p.X-250, p.Y-250) > 1 || place.Grid.WidthM() != 1505 || place.Grid.LengthM() != 500 {
		t.Errorf("the first stands at %v of %g by %g m", p, place.Grid.WidthM(), place.Grid.LengthM())
	}
}

func TestAWholeCountrysListLeavesTheAreaToTheFirstFix(t *testing.T) {
	s, err := Parse(strings.NewReader("transmitters: {list: [{id: a, lat: 47, lon: 8}, {id: b, lat: 48, lon: 8}]}"), "site.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if place, err := s.Site(&geo.LatLon{Lat: 47, Lon: 8}); s.Placed() || err != nil || place.Grid.WidthM() != 500 {
		t.Errorf("got %+v, %v", place.Grid, err)
	}
}

func TestBadListsAreRefusedWithTheirLine(t *testing.T) {
	for list, want := range map[string]string{
		"- {id: a}\n  - {lat: 1, lon: 2}":  "line 4: transmitters.list[2].id: missing",
		"- {id: a, lat: 1}":                "line 3: transmitters.list[1].lon: missing",
		"- {id: a}\n  - {id: A}":           `line 4: transmitters.list[2].id: "A" is listed twice`,
		"- {id: a, frequency_hz: 868}":     "it must be in hertz",
		"- {id: a}\ntransmitter: {lat: 1}": "not allowed beside transmitter",
	} {
		if _, err := Parse(strings.NewReader("transmitters:\n  list:\n  "+list), "site.yaml"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", list, err, want)
		}
	}
}
