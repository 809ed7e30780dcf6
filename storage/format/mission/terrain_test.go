package mission_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/plan"
	"cgmap/model/site"
	"cgmap/sim/world"
	"cgmap/storage/format/mission"
)

// overHills plans over a hilly, wooded town, from the first start along a diagonal that the planner accepts.
func overHills(t *testing.T, seed uint64, budgetM float64, heightsM ...float64) mission.Mission {
	t.Helper()
	s, err := world.Landscape{HillsM: 60, Trees: 0.2}.Place(world.PaperSite(seed, heightsM...), seed)
	if err != nil {
		t.Fatal(err)
	}
	s.Footprints = s.Footprints[:12]
	planner, err := plan.New(s, plan.Rules{ClearanceM: plan.DefaultClearanceM})
	for m := 150.0; m > 0 && planner != nil; m -= 10 {
		var p *plan.Plan
		trip := plan.Trip{Start: new(s.Grid.Frame.LatLon(geo.Point{X: m, Y: m})), Return: true}
		if budgetM > 0 {
			p, err = planner.Route(t.Context(), plan.Knowledge{}, budgetM, trip)
		} else {
			p, err = planner.Points(t.Context(), plan.Knowledge{}, 20, trip)
		}
		if err == nil {
			return mission.Mission{Plan: p, Site: s}
		}
	}
	t.Fatal(err)
	return mission.Mission{}
}

// flown reads the waypoints of both autopilot formats, and gives them the altitudes that an autopilot would.
func flown(t *testing.T, m mission.Mission) (path []geo.Point) {
	t.Helper()
	var text, document bytes.Buffer
	var qgc struct {
		Mission struct{ Items []struct{ Params [7]float64 } }
	}
	if m.Write(&text, mission.Waypoints) != nil || m.Write(&document, mission.QGCPlan) != nil || json.Unmarshal(document.Bytes(), &qgc) != nil {
		t.Fatal("the mission cannot be written")
	}
	takeOffM := math.NaN()
	for i, line := range strings.Split(strings.TrimSpace(text.String()), "\n")[2:] {
		var frame, command int
		var unused, heightM float64
		var at geo.LatLon
		_, err := fmt.Sscan(line, &unused, &unused, &frame, &command, &unused, &unused, &unused, &unused, &at.Lat, &at.Lon, &heightM)
		if err != nil || frame != 3 || math.Abs(qgc.Mission.Items[i].Params[6]-heightM) > 1e-5 {
			t.Fatalf("item %q: %v", line, err)
		}
		p := m.Grid.Frame.Local(at, heightM)
		switch command {
		case 22:
			takeOffM = m.Site.Terrain.In(m.Grid.Frame).At(p)
		case 16:
			path = append(path, p.Add(geo.Point{Z: takeOffM}))
		}
	}
	return path
}

// leastRoomM is the least height of p above the trees and roofs within the clearance, and above the ground there.
func leastRoomM(s site.Site, roofAt func(geo.Point) float64, p geo.Point) (obstaclesM, groundM float64) {
	terrain, trees := s.Terrain.In(s.Grid.Frame), s.Vegetation.In(s.Grid.Frame)
	obstaclesM, groundM = math.Inf(1), math.Inf(1)
	for turn := range 36 {
		east, north := math.Sincos(float64(turn%12) * math.Pi / 6)
		q := p.Add(geo.Point{X: east, Y: north}.Scale(plan.DefaultClearanceM * float64(1+turn/12) / 3))
		groundM, obstaclesM = min(groundM, p.Z-terrain.At(q)), min(obstaclesM, p.Z-roofAt(q))
		if treeM := trees.At(q); treeM > 0 {
			obstaclesM = min(obstaclesM, p.Z-terrain.At(q)-treeM)
		}
	}
	return obstaclesM, groundM
}

func TestAMissionOverHillsKeepsItsHeightAndItsClearance(t *testing.T) {
	for seed, c := range []struct {
		budgetM  float64
		heightsM []float64
	}{{0, []float64{12}}, {0, []float64{25}}, {1500, []float64{15, 30}}, {0, []float64{18, 40}}} {
		m := overHills(t, uint64(seed+1), c.budgetM, c.heightsM...)
		terrain, built := m.Site.Terrain.In(m.Grid.Frame), m.Site.Buildings()
		roofAt := func(p geo.Point) float64 {
			if i, indoors := built.At(geo.Point{X: p.X, Y: p.Y}); indoors {
				return built.Buildings[i].HeightM + max(terrain.At(p), terrain.At(built.Buildings[i].Centre))
			}
			return math.Inf(-1)
		}
		path, lengthM, strayM, obstaclesM, groundM := flown(t, m), 0.0, 0.0, math.Inf(1), math.Inf(1)
		for i, to := range path[1:] {
			from := path[i]
			lengthM += from.Distance(to)
			for alongM := 0.0; alongM < from.Distance(to); alongM += 0.5 {
				p := from.Lerp(to, alongM/from.Distance(to))
				aboveObstaclesM, aboveGroundM := leastRoomM(m.Site, roofAt, p)
				obstaclesM, groundM = min(obstaclesM, aboveObstaclesM), min(groundM, aboveGroundM)
				if layerM := m.Path[i].At.Z; layerM == m.Path[i+1].At.Z {
					strayM = max(strayM, math.Abs(p.Z-terrain.At(p)-layerM)/min(layerM/10, 2))
				}
			}
		}
		report := fmt.Sprintf("at %g m: %d stops in %d waypoints over %.0f m (said: %.0f); %.1f m above obstacles, %.1f m above ground; strays %.2f of the tolerance",
			c.heightsM, len(m.Stops()), len(path), lengthM, m.LengthM, obstaclesM, groundM, strayM)
		t.Log(report)
		if min(obstaclesM, groundM) < plan.DefaultClearanceM || strayM > 1 || math.Abs(lengthM-m.LengthM) > 0.5 || lengthM < 500 || c.budgetM > 0 && m.LengthM > c.budgetM {
			t.Error(report)
		}
	}
}

func TestAMissionOverHillsNeedsItsTakeOffPoint(t *testing.T) {
	m := overHills(t, 1, 0, 40)
	m.Site.Vegetation.StepM = 30
	got := strings.Join(m.Warnings([]mission.Format{mission.QGCPlan}, 0), "\n")
	if !strings.Contains(got, "take off there") || !strings.Contains(got, "only every 30 m") {
		t.Errorf("warnings: %s", got)
	}
	m.Path = m.Path[1:]
	for _, format := range []mission.Format{mission.QGCPlan, mission.Waypoints} {
		if err := m.Write(io.Discard, format); err == nil || !strings.Contains(err.Error(), "--start") {
			t.Errorf("%s without a start: %v", format, err)
		}
	}
	var gpx strings.Builder
	want := m.Site.Terrain.In(m.Grid.Frame).At(m.Stops()[0]) + 40
	if err := m.Write(&gpx, mission.GPX); err != nil || !strings.Contains(gpx.String(), fmt.Sprintf("<ele>%.2f</ele>", want)) {
		t.Errorf("no stop at %.2f m (error %v):\n%s", want, err, &gpx)
	}
}

func TestHillsAndTreesLeaveADriveAsItIs(t *testing.T) {
	m := overHills(t, 1, 600, 2)
	m.Site.Terrain, m.Site.Vegetation = nil, nil
	planner, err := plan.New(m.Site, plan.Rules{})
	if err != nil {
		t.Fatal(err)
	}
	level, err := planner.Route(t.Context(), plan.Knowledge{}, 600, plan.Trip{Start: new(m.Grid.Frame.LatLon(geo.Point{X: 150, Y: 150})), Return: true})
	if err != nil || fmt.Sprint(level.Path, level.LengthM) != fmt.Sprint(m.Path, m.LengthM) {
		t.Errorf("level: %+v (error %v)\nhilly: %+v", level, err, m.Path)
	}
}
