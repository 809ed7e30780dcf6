package results_test

import (
	"encoding/csv"
	"encoding/json"
	"image/png"
	"log/slog"
	"math"
	"strconv"
	"strings"
	"testing"

	"cgmap/internal/locations"
	"cgmap/internal/results"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/export"
)

var mast = geo.Point{X: 130, Y: 170, Z: 15}

func openField() site.Site {
	return site.Site{Grid: need(geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 300, 300, 10, []float64{2})), Level: units.Calibrated}
}

// fromMast has the levels of the mast in the chosen cells, with a ripple for shadowing.
func fromMast(grid geo.Grid, chosen func(geo.Cell) bool) (cells []survey.CellStats) {
	for i := range grid.Len() {
		if c := grid.Cell(i); chosen(c) {
			power := units.DBm(-20 - 30*math.Log10(grid.Centre(c).Distance(mast)) + 1.5*math.Sin(float64(i*i)))
			cells = append(cells, survey.CellStats{Cell: c, Stats: survey.Stats{Samples: 20, Looks: 20, WeightM: 10, Mean: power.MilliWatt()}})
		}
	}
	return cells
}

func everyFourth(c geo.Cell) bool { return c.Col%4 == 0 && c.Row%4 == 0 }

func locate(t *testing.T, s export.Survey) (found locations.Survey, log string) {
	t.Helper()
	var logged strings.Builder
	found, err := results.Fitter{Log: slog.New(slog.NewTextHandler(&logged, nil))}.Locate(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return found, logged.String()
}

func written(t *testing.T, s locations.Survey, format export.Format) *strings.Reader {
	t.Helper()
	var out strings.Builder
	if err := s.Write(&out, format); err != nil {
		t.Fatal(err)
	}
	return strings.NewReader(out.String())
}

func TestAStatedPositionIsCheckedAndPlaysNoPartInTheEstimate(t *testing.T) {
	s := export.Survey{Site: openField()}
	s.Cells, s.Site.Channel = fromMast(s.Site.Grid, everyFourth), 2.6e9
	blind, _ := locate(t, s)
	s.Site.Transmitter = &site.Transmitter{Position: s.Site.Grid.Frame.LatLon(mast.Add(geo.Point{X: 120})), HeightM: 15, Frequency: 2.6e9}
	found, log := locate(t, s)
	l := found.Transmitters[0].Location
	if missM := l.Position.Sub(mast).GroundNorm(); missM > min(l.RadiusM, 15) || l.Position != blind.Transmitters[0].Location.Position {
		t.Errorf("the estimate is %.0f m off within %.0f m, and without the settings at %v", missM, l.RadiusM, blind.Transmitters[0].Location.Position)
	}
	rows := need(csv.NewReader(written(t, found, export.CSV)).ReadAll())
	row := map[string]string{}
	for i, name := range rows[0] {
		row[name] = rows[1][i]
	}
	if offM := need(strconv.ParseFloat(row["from_stated_m"], 64)); math.Abs(offM-120) > 15 || row["position"] != "estimated" || row["caveat"] != "" ||
		row["findings"] == "" || strings.Count(log, "finding: the transmitter") != 1 {
		t.Errorf("the row is %v, and the log %s", row, log)
	}
}

func TestOneStraightRoadGivesARegionOnBothSides(t *testing.T) {
	s := export.Survey{Site: openField()}
	s.Cells = fromMast(s.Site.Grid, func(c geo.Cell) bool { return c.Row == 12 })
	found, log := locate(t, s)
	north := 0.0
	for _, p := range found.Transmitters[0].Location.Region {
		if p.Centre.Y > 125 {
			north += p.Probability
		}
	}
	if north < 0.3 || north > 0.7 || !strings.Contains(log, "one straight line") {
		t.Errorf("%.2f of the probability is north of the road, and the log is %s", north, log)
	}
}

func TestEveryTransmitterOfANetworkIsWrittenInEveryFormat(t *testing.T) {
	const formula = "=1+2"
	place := openField()
	place.Network = &site.Network{}
	cells := fromMast(place.Grid, everyFourth)
	found, _ := locate(t, export.Survey{Site: place, Network: network.New(place, []survey.SourceCells{
		{Source: survey.Source{Transmitter: formula}, Cells: cells}, {Source: survey.Source{Transmitter: "once"}, Cells: cells[:1]},
	})})
	rows := need(csv.NewReader(written(t, found, export.CSV)).ReadAll())
	if len(rows) != 3 || rows[1][0] != "'"+formula || rows[2][1] == "" || !strings.Contains(rows[2][len(rows[2])-1], "too few cells") {
		t.Errorf("the rows are %q", rows)
	}
	var collection struct {
		Features []struct {
			Properties struct {
				Kind, Transmitter string
				Probability       float64
			}
		}
	}
	if err := json.NewDecoder(written(t, found, export.GeoJSON)).Decode(&collection); err != nil {
		t.Fatal(err)
	}
	held := map[string]float64{}
	for _, f := range collection.Features {
		if f.Properties.Kind == "region" {
			held[f.Properties.Transmitter] += f.Properties.Probability
		}
	}
	if math.Abs(held[formula]-1) > 0.03 || math.Abs(held["once"]-1) > 0.03 {
		t.Errorf("the regions hold %v", held)
	}
	if _, err := png.Decode(written(t, found, export.PNG)); err != nil {
		t.Error(err)
	}
}
