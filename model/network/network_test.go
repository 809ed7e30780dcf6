package network_test

import (
	"math"
	"reflect"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

func street(t *testing.T, listed ...site.Listing) site.Site {
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 100, 10, 10, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	return site.Site{Grid: grid, Level: units.Calibrated, Network: &site.Network{Listed: listed}}
}

func pci(id, channel string, frequency units.Hertz) survey.Source {
	return survey.Source{Transmitter: id + "@" + channel, Channel: channel, Frequency: frequency}
}

func sampleAt(s site.Site, col int, source survey.Source, power units.DBm, scan uint64) survey.Sample {
	return survey.Sample{Position: s.Grid.Frame.LatLon(s.Grid.Centre(geo.Cell{Col: col})), Power: power, Source: source, Scan: scan}
}

func TestHeardIDsAreMatchedWithTheList(t *testing.T) {
	at := &geo.LatLon{Lat: 48, Lon: 11}
	place := street(t,
		site.Listing{ID: "007", Position: at, Frequency: 1.8e9}, site.Listing{ID: "8", Position: at},
		site.Listing{ID: "AA-BB-CC-00-11-22"}, site.Listing{ID: "never heard", Position: at})
	var parts []survey.SourceCells
	for _, source := range []survey.Source{
		pci("7", "1300", 1.815e9), pci("7", "6300", 806e6), pci("8", "1300", 1.815e9), pci("8", "6300", 806e6), {Transmitter: "aa:bb:cc:00:11:22"},
	} {
		parts = append(parts, survey.SourceCells{Source: source})
	}
	n := network.New(place, parts)
	placed := map[string]bool{}
	for _, tx := range n.Transmitters {
		placed[tx.ID] = tx.Site.Transmitter != nil
	}
	want := map[string]bool{"007": true, "7@6300": false, "8@1300": false, "8@6300": false, "AA-BB-CC-00-11-22": false}
	if !reflect.DeepEqual(placed, want) || len(n.Warnings) != 1 {
		t.Errorf("%v, with the warnings %q", placed, n.Warnings)
	}
	if first := n.Transmitters[0]; first.Site.Transmitter.HeightM != site.DefaultHeightM || !first.Is("7") || !first.Is("7@1300") || first.Is("7@6300") {
		t.Errorf("%+v", first)
	}
}

func TestSilenceBoundsALevelOnlyWhereItsChannelWasScanned(t *testing.T) {
	place := street(t)
	a, b, c, other := pci("1", "1300", 0), pci("2", "1300", 0), pci("3", "1300", 0), pci("1", "6300", 0)
	gridder := survey.NewNetworkGridder(place, survey.Rules{}, survey.DefaultLimits())
	for _, s := range []survey.Sample{
		sampleAt(place, 0, a, -70, 1), sampleAt(place, 0, b, -90, 1),
		sampleAt(place, 1, b, -80, 2), sampleAt(place, 1, c, -95, 2), sampleAt(place, 1, other, -120, 2),
		sampleAt(place, 2, b, -60, 0),     // the serving cell alone
		sampleAt(place, 3, other, -60, 3), // a scan of another channel
		sampleAt(place, 4, b, -85, 4),
	} {
		gridder.Add(s)
	}
	gridder.EndScan()
	n := network.New(place, gridder.Cells())
	type level struct {
		col, dBm int
		bound    bool
	}
	var got []level
	for _, o := range n.Observations(&n.Transmitters[0]) {
		got = append(got, level{o.Cell.Col, int(math.Round(float64(o.Power))), o.UpperBound})
	}
	if want := []level{{0, -70, false}, {1, -95, true}, {4, -85, true}}; !reflect.DeepEqual(got, want) || gridder.Counters().Total() != 8 {
		t.Errorf("%v from %v", got, gridder.Counters())
	}
}

func TestLimitsSpareTheListed(t *testing.T) {
	place := street(t, site.Listing{ID: "ours"})
	gridder := survey.NewNetworkGridder(place, survey.Rules{}, survey.Limits{Sources: 2, Cells: 4})
	for i, c := range []struct {
		id   string
		want survey.Outcome
	}{
		{"a", survey.Accepted}, {"b", survey.Accepted}, {"c", survey.OverLimit}, {"", survey.NoID}, {"ours", survey.Accepted},
		{"a", survey.Accepted}, {"a", survey.OverLimit}, {"ours", survey.Accepted},
	} {
		if got := gridder.Add(sampleAt(place, i, survey.Source{Transmitter: c.id}, -70, 0)); got != c.want {
			t.Errorf("reading %d, of %q, is %s", i, c.id, got)
		}
	}
	order := network.New(place, gridder.Cells()).ByPriority(func(tx *network.Transmitter) int { return len(tx.Cells) })
	if len(order) != 3 || order[0].ID != "ours" || order[1].ID != "a" {
		t.Errorf("%+v", order)
	}
}
