package world_test

import (
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/sim/world"
)

func newNetwork(t *testing.T, s site.Site, layout world.Layout, seed uint64) *world.Network {
	t.Helper()
	s, err := layout.Place(s, seed)
	if err != nil {
		t.Fatal(err)
	}
	n, err := world.NewNetwork(s, seed)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func TestLayoutsStandOutdoorsAndApartAndRepeatBySeed(t *testing.T) {
	for seed := range uint64(20) {
		layout := world.Layout{Sites: 3, Sectors: 3, Tuned: seed%2 == 1}
		s, err := layout.Place(world.PaperSite(seed), seed)
		if err != nil {
			t.Fatal(err)
		}
		if again, _ := layout.Place(world.PaperSite(seed), seed); !reflect.DeepEqual(s, again) || s.Transmitter != nil {
			t.Fatalf("seed %d gives two networks, or keeps the single transmitter", seed)
		}
		ids, frequencies, obstacles := map[string]bool{}, map[float64]bool{}, s.Buildings()
		for i, l := range s.Network.Listed {
			ids[l.ID], frequencies[float64(l.Frequency)] = true, true
			mast, next := s.Grid.Frame.Local(*l.Position, 0), s.Grid.Frame.Local(*s.Network.Listed[(i+3)%9].Position, 0)
			if obstacles.Indoors(mast) || mast.Distance(next) < 50 {
				t.Errorf("seed %d: %s is indoors, or only %.0f m from the next site", seed, l.ID, mast.Distance(next))
			}
		}
		if want := map[bool]int{false: 1, true: 9}[layout.Tuned]; len(ids) != 9 || len(frequencies) != want {
			t.Errorf("seed %d: %d ids on %d frequencies, want 9 on %d", seed, len(ids), len(frequencies), want)
		}
	}
}

func TestSectorsOfOneMastFadeIndependently(t *testing.T) {
	n := newNetwork(t, world.PaperSite(1), world.Layout{Sites: 1, Sectors: 6}, 1)
	a, b := n.Transmitters[0].World, n.Transmitters[1].World
	var fadeA, fadeB []float64
	for i := 0; i < n.Site.Grid.Len(); i += 37 {
		var nearA, nearB []float64
		start := n.Site.Grid.Centre(n.Site.Grid.Cell(i))
		for step := range 12 {
			if p := start.Add(geo.Point{X: 0.07, Y: 0.05}.Scale(float64(step))); !n.Buildings.Indoors(p) {
				nearA, nearB = append(nearA, float64(a.Power(p).DBm())), append(nearB, float64(b.Power(p).DBm()))
			}
		}
		for j := range nearA {
			fadeA, fadeB = append(fadeA, nearA[j]-stat.Mean(nearA, nil)), append(fadeB, nearB[j]-stat.Mean(nearB, nil))
		}
	}
	if r, depth := stat.Correlation(fadeA, fadeB, nil), stat.StdDev(fadeA, nil); !(math.Abs(r) < 0.2 && depth > 2) {
		t.Errorf("fades of %.1f dB correlate by %.2f", depth, r)
	}
}

func TestTheBestServerIsTheSectorThatFacesACellWhateverTheListSays(t *testing.T) {
	open := world.PaperSite(1)
	open.Footprints = nil
	open.Grid, _ = geo.NewGrid(open.Grid.Frame.Origin(), 200, 200, 10, []float64{1.5})
	n := newNetwork(t, open, world.Layout{Sites: 1, Sectors: 3}, 1)
	listed := n.Site.Network.Listed
	built := []float64{listed[0].Antenna.AzimuthDeg, listed[1].Antenna.AzimuthDeg, listed[2].Antenna.AzimuthDeg}
	listed[0].Antenna.AzimuthDeg, listed[1].Antenna.AzimuthDeg = built[1], built[0]

	truths, err := n.TraceTruth(t.Context(), func(string, int, int) {})
	if err != nil {
		t.Fatal(err)
	}
	servers, _ := world.BestServers(truths)
	for i, server := range servers {
		away := open.Grid.Centre(open.Grid.Cell(i)).Sub(open.Grid.Frame.Local(*listed[0].Position, 0))
		offDeg := math.Remainder(away.Azimuth()*180/math.Pi-built[int(server)], 360)
		if away.GroundNorm() > 40 && math.Abs(offDeg) > 70 {
			t.Fatalf("cell %d is served by a sector that points %.0f° away", i, offDeg)
		}
	}
}
