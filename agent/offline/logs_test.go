package offline

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/powerlog"
	"cgmap/storage/store"
)

func opened(t *testing.T, name, content string) *Log {
	t.Helper()
	log, err := OpenLog(strings.NewReader(content), powerlog.Options{})
	if err != nil {
		t.Fatal(err)
	}
	log.Name = name
	return log
}

// together grids logs, which it names 0, 1 and so on.
func together(t *testing.T, s site.Site, choice Choice, logs ...string) (Measured, error) {
	t.Helper()
	g := NewGridding(s, LogRules{}, choice)
	for i, log := range logs {
		if err := g.AddLog(t.Context(), opened(t, fmt.Sprint(i), log)); err != nil {
			t.Fatal(err)
		}
	}
	return g.Result(t.Context())
}

// levels spells cells as column:power.
func levels(cells []survey.CellStats) string {
	var all []string
	for _, c := range cells {
		all = append(all, fmt.Sprintf("%d:%.0f", c.Cell.Col, c.Power()))
	}
	return strings.Join(all, " ")
}

var scannerLog = "lat,lon,scan,pci,rsrp\n" + row(5, 5, "1,101,-60") + row(5, 5, "1,202,-110") + row(15, 5, "2,202,-90")

func TestSeveralCellsAreNeverOneMap(t *testing.T) {
	s := square(t, 20, 10, 2)
	m, err := together(t, s, Choice{}, scannerLog)
	if err != nil || m.Cells != nil || len(m.Network.Transmitters) != 2 || levels(m.Network.Transmitters[1].Cells) != "0:-110 1:-90" {
		t.Fatalf("got %+v, %v", m, err)
	}

	m, err = together(t, s, Choice{Transmitters: []string{"101"}}, scannerLog)
	if err != nil || len(m.Network.Transmitters) != 1 {
		t.Fatalf("got %+v, %v", m, err)
	}
	if seen := m.Network.Observations(&m.Network.Transmitters[0]); len(seen) != 2 || !seen[1].UpperBound || math.Abs(float64(seen[1].Power)+90) > 1e-6 {
		t.Errorf("the other's scan should bound the chosen one, but it has %+v", seen)
	}

	s.Transmitter = &site.Transmitter{Position: frame.Origin(), Frequency: 1e9}
	if _, err = together(t, s, Choice{}, scannerLog); !errors.As(err, new(ChoiceError)) || !strings.Contains(err.Error(), `"202" (2 rows), "101" (1 row); choose one with --transmitter`) {
		t.Errorf("got %v", err)
	}
	if m, err = together(t, s, Choice{Own: "202"}, scannerLog); err != nil || m.Network != nil || levels(m.Cells) != "0:-110 1:-90" || m.Counters.Total() != 2 {
		t.Errorf("got %+v, %v", m, err)
	}
	if _, err = together(t, s, Choice{Own: "9"}, scannerLog); !errors.As(err, new(ChoiceError)) {
		t.Errorf("an id that was not heard gave %v", err)
	}
	if m, err = together(t, s, Choice{}, "lat,lon,pci,rsrp,n1_pci,n1_rsrp\n"+row(5, 5, "7,-70,8,-50")); err != nil || levels(m.Cells) != "0:-70" {
		t.Errorf("the only serving cell gave %+v, %v", m, err)
	}
}

func TestALogWithoutIDsJoinsNoNetwork(t *testing.T) {
	if _, err := together(t, square(t, 20, 10, 2), Choice{}, scannerLog, "lat,lon,rsrp\n"+row(5, 5, "-70")); err == nil || !strings.Contains(err.Error(), "in 1 name no transmitter") {
		t.Errorf("got %v", err)
	}
}

func TestCodesAreLeftOutAndStrongReadingsKept(t *testing.T) {
	var rows string
	for i, level := range []string{"-70", "0", "-1", "99", "-200", "-113", "-24", "-9", "0"} {
		rows += row(5+10*float64(i), 5, level)
	}
	for _, c := range []struct {
		column string
		screen *units.Screen
		want   string
	}{
		{"rssi", nil, "0:-70 5:-113 6:-24 7:-9 8:0"},
		{"rsrp", nil, "0:-70 5:-113"},
		{"rssi", &units.Screen{Codes: []units.DBm{-113}, Above: new(units.DBm(-10))}, "0:-70 6:-24"},
	} {
		m := gridded(t, strings.NewReader("lat,lon,"+c.column+"\n"+rows), square(t, 100, 10, 2), LogRules{Screen: c.screen})
		if got := strings.ReplaceAll(levels(m.Cells), ":-0", ":0"); got != c.want || m.Counters[survey.Invalid] != int64(9-len(m.Cells)) {
			t.Errorf("%s: got %s from %v", c.column, got, m.Counters)
		}
	}
}

func TestAHeldPositionDiffersFromAStop(t *testing.T) {
	for name, c := range map[string]struct {
		x         func(second int) int // as logged
		rules     LogRules
		cells     int
		leftOut   int64
		isTrusted bool
	}{
		"held for 5 s":      {x: func(s int) int { return s / 5 * 50 }, cells: 61},
		"held, as told":     {x: func(s int) int { return s / 5 * 50 }, rules: LogRules{KeepHeld: true}, cells: 13, isTrusted: true},
		"frozen for 40 s":   {x: func(s int) int { return 10 * (s - (s-10)*within(s, 10, 50)) }, cells: 22, leftOut: 39},
		"a stop":            {x: func(s int) int { return 10 * (min(s, 10) + max(s-50, 0)) }, cells: 21, isTrusted: true},
		"a stop at the end": {x: func(s int) int { return 10 * min(s, 10) }, cells: 11, isTrusted: true},
	} {
		log := "lat,lon,rssi,time\n"
		for s := range 61 {
			log += row(float64(c.x(s))+5, 5, fmt.Sprint("-80,", s))
		}
		m := gridded(t, strings.NewReader(log), square(t, 700, 10, 2), c.rules)
		if len(m.Cells) != c.cells || m.Counters[survey.NoFix] != c.leftOut || m.Counters.Total() != 61 || (m.Warnings == nil) != c.isTrusted {
			t.Errorf("%s: %d cells from %v, with %q", name, len(m.Cells), m.Counters, m.Warnings)
		}
	}
}

// within is 1 from low up to high, and otherwise 0.
func within(n, low, high int) int {
	if n >= low && n < high {
		return 1
	}
	return 0
}

func TestReceiversAreCalibratedWhereTheyMeet(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	truth := func(col int) float64 { return -70 - 0.3*float64(col) + 4*math.Sin(float64(col)/5) }
	drive := func(from, to int, offset float64, rest string) (rows string) {
		for col := from; col < to; col++ {
			rows += row(5+10*float64(col), 5, fmt.Sprintf("%.2f,%s", truth(col)+offset+0.5*random.NormFloat64(), rest))
		}
		return rows
	}
	const plain, devices = "lat,lon,rssi,note\n", "lat,lon,rssi,device\n"
	for name, c := range map[string]struct {
		choice     Choice
		logs       []string
		west, east float64 // above the truth
	}{
		"by file":           {Choice{}, []string{plain + drive(0, 60, 0, ""), plain + drive(30, 90, 6, "")}, 3, 3},
		"by device":         {Choice{Reference: "a"}, []string{devices + drive(0, 60, 0, "a") + drive(30, 90, 6, "b")}, 0, 0},
		"as one":            {Choice{OneReceiver: true}, []string{plain + drive(0, 60, 0, ""), plain + drive(30, 90, 6, "")}, 0, 6},
		"a relative one":    {Choice{}, []string{plain + drive(0, 60, 0, ""), "lat,lon,power_dbfs,note\n" + drive(30, 90, 50, "")}, 0, 0},
		"on separate roads": {Choice{}, []string{plain + drive(0, 25, 0, ""), plain + drive(65, 90, 6, "")}, 0, 6},
	} {
		m, err := together(t, square(t, 900, 10, 2), c.choice, c.logs...)
		if err != nil || m.Relative {
			t.Fatalf("%s: %v, relative %v", name, err, m.Relative)
		}
		above := func(cells []survey.CellStats) (mean float64) {
			for _, cell := range cells {
				mean += (float64(cell.Power()) - truth(cell.Cell.Col)) / float64(len(cells))
			}
			return mean
		}
		if west, east := above(m.Cells[:20]), above(m.Cells[len(m.Cells)-20:]); math.Abs(west-c.west) > 0.5 || math.Abs(east-c.east) > 0.5 {
			t.Errorf("%s: %+.1f dB in the west and %+.1f dB in the east; %q", name, west, east, m.Notes)
		}
	}
}

func TestAnAltitudeThatNeverNearsZeroGetsAWarning(t *testing.T) {
	log := "lat,lon,dbm,altitude\n" + strings.Repeat(row(5, 5, "-50,30"), 6) + row(5, 5, "-70,60")
	if m := gridded(t, strings.NewReader(log), square(t, 10, 10, 30, 60), LogRules{}); !strings.Contains(fmt.Sprint(m.Warnings), "starts 30 m up and never nears 0") {
		t.Errorf("got %q", m.Warnings)
	}
}

func TestTheChosenGridSuitsTheLog(t *testing.T) {
	line := func(n int, stepM float64, heightM func(i int) int) (rows string) {
		for i := range n {
			rows += row(stepM*float64(i), stepM*float64(i)/2, fmt.Sprint("-80,", heightM(i)))
		}
		return rows
	}
	level := func(int) int { return 400 }
	for name, c := range map[string]struct {
		column, rows string
		mostCells    int
		cellM        float64
		heightsM     []float64
		outside      int64
	}{
		"a walk":        {"alt", line(300, 1, level), 1e6, 5, []float64{2}, 0},
		"a wild fix":    {"alt", row(50e3, 0, "-80,") + line(300, 1, level), 1e6, 5, []float64{2}, 1},
		"sparse":        {"alt", line(30, 50, level), 1e6, 50, []float64{2}, 0},
		"a long drive":  {"alt", line(4000, 5, level), 1e6, 50, []float64{2}, 0},
		"little memory": {"alt", line(300, 1, level), 1000, 10, []float64{2}, 0},
		"two heights":   {"alt", line(300, 2, func(i int) int { return min(10*i, 30+i/150*30) }), 1e6, 5, []float64{30, 60}, 0},
		"a free flight": {"agl", line(300, 2, func(i int) int { return i / 4 }), 1e6, 5, []float64{10, 30, 50, 70}, 0},
	} {
		log := "lat,lon,dbm," + c.column + "\n" + c.rows
		var census Census
		if err := census.AddLog(t.Context(), opened(t, "", log), LogRules{}); err != nil {
			t.Fatal(err)
		}
		layout, err := census.Layout(func(grid geo.Grid, _ int) bool { return grid.Len() <= c.mostCells })
		if err != nil {
			t.Fatal(err)
		}
		a := layout.Area
		grid, err := geo.NewGrid(geo.LatLon{Lat: *a.South, Lon: *a.West}, a.WidthM, a.LengthM, a.CellM, a.HeightsM)
		if err != nil {
			t.Fatal(err)
		}
		m := gridded(t, strings.NewReader(log), site.Site{Grid: grid}, LogRules{})
		if a.CellM != c.cellM || !slices.Equal(a.HeightsM, c.heightsM) || m.Counters[survey.OutsideArea] != c.outside {
			t.Errorf("%s: %q gave %v", name, layout.Notes, m.Counters)
		}
	}
}

func TestTheAdvisedAreaHoldsEveryReading(t *testing.T) {
	log := "lat,lon,dbm\n" + row(5, 5, "-80") + row(6, 5, "-80") + row(-300, 700, "-80")
	s := square(t, 10, 10, 2)
	_, advice, _ := strings.Cut(gridded(t, strings.NewReader(log), s, LogRules{}).Hint(s.Grid), "area: ")
	var corner geo.LatLon
	var widthM, lengthM float64
	_, err := fmt.Sscanf(advice, "{south: %g, west: %g, width_m: %g, length_m: %g}", &corner.Lat, &corner.Lon, &widthM, &lengthM)
	if err == nil {
		s.Grid, err = geo.NewGrid(corner, widthM, lengthM, 10, []float64{2})
	}
	if err != nil || widthM > 330 || gridded(t, strings.NewReader(log), s, LogRules{}).Counters.InCells() != 3 {
		t.Errorf("got %s, %v", advice, err)
	}
}

func TestAStoredNetworkIsGriddedAgain(t *testing.T) {
	db, err := store.Open(filepath.Join(t.TempDir(), "survey.db"), store.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	fine, coarse := square(t, 20, 10, 2), square(t, 20, 20, 2)
	fine.Network, coarse.Network = &site.Network{}, &site.Network{}
	gridder := survey.NewNetworkGridder(fine, survey.Rules{}, survey.DefaultLimits())
	var samples []survey.Sample
	for i, id := range []string{"a", "b", "b"} {
		at := frame.LatLon(geo.Point{X: 5 + 10*float64(i/2), Y: 5})
		samples = append(samples, survey.Sample{Position: at, Power: units.DBm(-60 - 20*i), Source: survey.Source{Transmitter: id}, Scan: uint64(1 + i/2)})
		gridder.Add(samples[i])
	}
	gridder.EndScan()
	for name, c := range map[string]struct {
		kept  []survey.Sample
		place site.Site
		want  string
	}{"samples": {samples, coarse, "0:-83"}, "cells": {nil, fine, "0:-80 1:-100"}} {
		stored, err := db.Begin(store.Description{Name: name, Site: fine})
		if err == nil {
			err = stored.Commit(store.Batch{Members: gridder.Cells(), Samples: c.kept})
		}
		if err != nil {
			t.Fatal(err)
		}
		m, err := Regrid(t.Context(), stored, c.place, survey.Rules{})
		if err != nil || levels(m.Network.Transmitters[1].Cells) != c.want || len(m.Network.Scans[""]) == 0 || m.Counters.Total() != 3 {
			t.Errorf("from its %s: got %+v, %v", name, m, err)
		}
	}
}
