package route_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/sim/route"
	"cgmap/sim/world"
)

func navigator(s site.Site) route.Navigator {
	return route.Navigator{Grid: s.Grid, Buildings: s.Buildings()}
}

// court is a 20 m tall building from 100 to 160 m, round a courtyard from 120 to 140 m.
func court(heightsM ...float64) route.Navigator {
	s := world.PaperSite(1, heightsM...)
	square := func(low, high float64) (ring []geo.LatLon) {
		for _, p := range []geo.Point{{X: low, Y: low}, {X: high, Y: low}, {X: high, Y: high}, {X: low, Y: high}} {
			ring = append(ring, s.Grid.Frame.LatLon(p))
		}
		return ring
	}
	s.Footprints = []buildings.Footprint{{Rings: [][]geo.LatLon{square(100, 160), square(120, 140)}, HeightM: 20}}
	return navigator(s)
}

func TestLawnmowerKeepsOutOfBuildingsAndCoversEveryLayer(t *testing.T) {
	for seed, heightsM := range [][]float64{{1.5}, {1.5}, {2}, {15}, {10, 25, 40}} {
		n := navigator(world.PaperSite(uint64(seed), heightsM...))
		way, err := n.Lawnmower(30)
		if err != nil {
			t.Fatal(err)
		}
		if flight := n.Grid.HeightsM[0] > 5 || len(n.Grid.HeightsM) > 1; flight != (way[0].Z < 1) {
			t.Errorf("layers %v: the route starts at %g m", heightsM, way[0].Z)
		}
		visited := map[geo.Cell]bool{}
		for vehicle := route.NewVehicle(n, way); !vehicle.Arrived(); {
			p := vehicle.Advance(0.5)
			if n.Buildings.Indoors(p) {
				t.Fatalf("layers %v: %v is indoors", heightsM, p)
			}
			cell, _ := n.Grid.Locate(p)
			visited[cell] = true
		}
		if least := 550 * len(heightsM); len(visited) < least {
			t.Errorf("layers %v: %d cells visited, want at least %d", heightsM, len(visited), least)
		}
	}
}

func TestWayGoesRoundOrOverABuilding(t *testing.T) {
	for heightM, wantM := range map[float64]float64{2: 60 + 2*math.Hypot(30, 30), 25: 120} {
		from := geo.Point{X: 70, Y: 130, Z: heightM}
		way, err := route.Way(court(), from, geo.Point{X: 190, Y: 130, Z: heightM})
		if got := route.LengthM(append([]geo.Point{from}, way...)); err != nil || got < wantM || got > 1.1*wantM {
			t.Errorf("at %g m the way is %.0f m (error %v), and the shortest %.0f m", heightM, got, err, wantM)
		}
	}
}

func TestVehicleTakesWaypointsOnItsWay(t *testing.T) {
	at := func(x, y float64) geo.Point { return geo.Point{X: x, Y: y, Z: 2} }
	vehicle := route.NewVehicle(court(), []geo.Point{at(0, 0), at(40, 0)})
	vehicle.Advance(10)
	for cause, p := range map[string]geo.Point{"inside a building": at(110, 110), "no way": at(130, 130)} {
		if err := vehicle.Visit(at(50, 50), p); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if err := vehicle.Visit(at(40, 20)); err != nil || vehicle.Advance(35) != at(40, 5) {
		t.Errorf("after Visit it is at %v (error %v)", vehicle.Position(), err)
	}
	if err := vehicle.Divert(at(30, 5)); err != nil || vehicle.Advance(99) != at(30, 5) || !vehicle.Arrived() {
		t.Errorf("after Divert it is at %v (error %v)", vehicle.Position(), err)
	}
	if travelledM, remainingM := vehicle.Progress(); travelledM != 55 || remainingM != 0 {
		t.Errorf("it has gone %g m, with %g m left", travelledM, remainingM)
	}
}

func TestWaypointsFile(t *testing.T) {
	way, err := court(30).Through(strings.NewReader("\ufefflat,lon,height_m\r\n47.0001,8.0001\r\n\r\n47.0002, 8.0001, 45\r\n"))
	var heightsM []float64
	for _, p := range way {
		heightsM = append(heightsM, p.Z)
	}
	if err != nil || !slices.Equal(heightsM, []float64{0.2, 30, 45, 45}) {
		t.Errorf("heights %v, error %v", heightsM, err)
	}
	for _, saved := range []string{
		"lat;lon;height_m\n47,0001;8,0001;\n;;\n47,0002;8,0001;45\n",
		"\"lat\"\t\"lon\"\r\"47.0001\"\t\"8.0001\"\r47.0002\t8.0001\t45",
		"\xff\xfe" + strings.Join(strings.Split("47.0001,8.0001\n47.0002,8.0001,45\n", ""), "\x00") + "\x00",
	} {
		if same, err := court(30).Through(strings.NewReader(saved)); !slices.Equal(same, way) {
			t.Errorf("%q gives %v, error %v", saved, same, err)
		}
	}
	for _, bad := range []string{"", "47", "47,east", "NaN,8", "8,47", "47,8,-1", "47,8,1e9"} {
		if _, err := court().Through(strings.NewReader(bad)); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func FuzzReadWaypoints(f *testing.F) {
	f.Add("lat,lon,height_m\n47.0001,8.0001\n47,0002;8,0001;45\n")
	grid := court().Grid
	f.Fuzz(func(t *testing.T, file string) {
		_ = route.ReadWaypoints(strings.NewReader(file), grid, func(p geo.Point) error {
			if !(p.Norm() < 5000 && p.Z >= 0) {
				t.Errorf("a waypoint at %v was accepted", p)
			}
			return nil
		})
	})
}
