package wire_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"cgmap/agent/wire"
	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

const instance = "00112233aabbccdd"

// edgeTile is cut short on both sides.
var edgeTile = survey.Tile{Layer: 1, X: 1, Y: 2}

func testSite() site.Site {
	grid, _ := geo.NewGrid(geo.LatLon{Lat: -33.91234567, Lon: 179.9995}, 100, 190, 5, []float64{2, 30})
	var ring []geo.LatLon
	for _, p := range []geo.Point{{X: 10, Y: 10}, {X: 90, Y: 10}, {X: 90, Y: 30.25}} {
		ring = append(ring, grid.Frame.LatLon(p))
	}
	return site.Site{
		Grid: grid, Level: units.Relative,
		Transmitter: &site.Transmitter{
			Position: grid.Frame.Origin(), HeightM: 9, Frequency: 2.6e9, Power: new(units.DBm(0)), Antenna: &site.Antenna{AzimuthDeg: 10, BeamwidthDeg: 65},
		},
		Footprints: []buildings.Footprint{{Rings: [][]geo.LatLon{ring}, HeightM: 7.5, HeightKnown: true}},
	}
}

func header(tile survey.Tile) wire.TileHeader {
	return wire.NewTileHeader(instance, 7, units.Relative, testSite().Grid, tile)
}

func encode(t rapid.TB, p wire.Payload) string {
	t.Helper()
	data, err := wire.Encode(p)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func roundTrip[P wire.Payload](t rapid.TB, p P) P {
	t.Helper()
	back, err := wire.Decode[P]([]byte(encode(t, p)))
	if err != nil {
		t.Fatal(err)
	}
	return back
}

func TestTopics(t *testing.T) {
	rig := wire.Rig{Prefix: "acme/cgm", Survey: "Köln.2", Device: "rig-1"}
	for want, topic := range map[string]wire.Topic{
		"acme/cgm/Köln.2/rig-1/status":      rig.Topic(wire.KindStatus),
		"acme/cgm/Köln.2/rig-1/cells/1/1/2": {Rig: rig, Kind: wire.KindCells, Tile: edgeTile},
	} {
		if back, err := wire.ParseTopic(rig.Prefix, want); topic.String() != want || back != topic || err != nil {
			t.Errorf("%s: wrote %s, read %+v, %v", want, topic, back, err)
		}
	}
	for _, bad := range []string{"other/s/d/site", "p/s/site", "p//d/site", "p/s/d/map/0/0", "p/s/d/map/0/0/0/0", "p/s/d/map/0/01/0", "p/s/d/map/0/-1/0"} {
		if _, err := wire.ParseTopic("p", bad); err == nil || errors.Is(err, wire.ErrUnknownKind) {
			t.Errorf("%s gave %v", bad, err)
		}
	}
	if _, err := wire.ParseTopic("p", "p/s/d/weather"); !errors.Is(err, wire.ErrUnknownKind) {
		t.Errorf("a later kind gave %v", err)
	}
	for _, name := range []string{"", "a/b", "a+", "#", "$SYS", "a b", "a\x00", "\xff", "a\u202e", ">", strings.Repeat("x", 65)} {
		if wire.CheckName(name) == nil {
			t.Errorf("the name %q passed", name)
		}
	}
}

func TestSiteSurvivesTheWire(t *testing.T) {
	want := testSite()
	message := roundTrip(t, wire.NewSite(instance, want))
	got := message.Site()
	if !got.Grid.Equal(want.Grid) || got.Level != want.Level || !reflect.DeepEqual(got.Transmitter, want.Transmitter) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if b := got.Buildings().Buildings; len(b) != 1 || math.Abs(b[0].AreaM2-810) > 0.01 || b[0].HeightM != 7.5 || !b[0].HeightKnown {
		t.Errorf("the buildings are %+v", b)
	}
	// The manual's formula for a cell's centre.
	g, centre := message.Grid, want.Grid.Frame.LatLon(want.Grid.Centre(geo.Cell{Col: 19, Row: 37}))
	if math.Abs(g.South+37.5*g.CellLatDeg-centre.Lat) > 1e-9 || math.Abs(g.West+19.5*g.CellLonDeg-360-centre.Lon) > 1e-9 {
		t.Errorf("%+v does not put the last cell at %v", g, centre)
	}
}

func TestSiteKeepsTheNearestBuildingsThatFit(t *testing.T) {
	s := testSite()
	near := s.Footprints[0]
	far := buildings.Footprint{Rings: [][]geo.LatLon{make([]geo.LatLon, 100)}}
	for i := range far.Rings[0] {
		far.Rings[0][i] = s.Grid.Frame.LatLon(geo.Point{X: 5000.01 + float64(i), Y: 5000.01 + float64(i*i)})
	}
	s.Footprints = nil
	for range 700 {
		s.Footprints = append(s.Footprints, far)
	}
	s.Footprints = append(s.Footprints, near)
	got := roundTrip(t, wire.NewSite(instance, s))
	if got.BuildingsOmitted == 0 || len(got.Buildings)+got.BuildingsOmitted != 701 || got.Buildings[0].HeightM != near.HeightM {
		t.Errorf("kept %d and left out %d, the first %g m high", len(got.Buildings), got.BuildingsOmitted, got.Buildings[0].HeightM)
	}
}

func TestCellsMergeAfterTheWireAsBefore(t *testing.T) {
	stats := rapid.Custom(func(t *rapid.T) survey.Stats {
		looks := rapid.Int64Range(1, 1e6).Draw(t, "looks")
		return survey.Stats{
			Looks: looks, Samples: 3 * looks, WeightM: rapid.Float64Range(1e-4, 1e6).Draw(t, "weight"),
			Mean: units.DBm(rapid.Float64Range(-200, 100).Draw(t, "power")).MilliWatt(), FloorShare: rapid.Float64Range(0, 1).Draw(t, "floor"),
		}
	})
	cell := geo.Cell{Layer: 1, Col: 18, Row: 37}
	rapid.Check(t, func(t *rapid.T) {
		var direct, received survey.Stats
		for range 2 {
			sent := stats.Draw(t, "stats")
			got := roundTrip(t, wire.NewCells(header(edgeTile), []survey.CellStats{{Cell: cell, Stats: sent}})).Stats()[0]
			if got.Cell != cell || math.Abs(float64(got.Power()-sent.Power())) > 0.0051 || got.UpperBound() != sent.UpperBound() {
				t.Fatalf("sent %+v, got %+v", sent, got)
			}
			direct, received = direct.Merge(sent), received.Merge(got.Stats)
		}
		if received.Samples != direct.Samples || received.Looks != direct.Looks || math.Abs(float64(received.Mean.DBm()-direct.Mean.DBm())) > 0.06 {
			t.Fatalf("merged to %+v, want %+v", received, direct)
		}
	})
}

func testMap() *radiomap.Map {
	m := radiomap.New(testSite().Grid)
	for i := range m.PowerDBm {
		if i%7 != 0 {
			m.PowerDBm[i], m.SigmaDB[i] = -100-float32(i)/100, 5.25
		}
	}
	return m
}

func TestMapSurvivesTheWire(t *testing.T) {
	want := testMap()
	got := radiomap.New(want.Grid)
	for _, tile := range survey.Tiles(want.Grid) {
		if err := roundTrip(t, cutMap(header(tile), want)).CopyTo(got); err != nil {
			t.Fatal(err)
		}
	}
	for i := range want.PowerDBm {
		if got.Has(i) != want.Has(i) || want.Has(i) && (math.Abs(float64(got.PowerDBm[i]-want.PowerDBm[i])) > 1e-4 || got.SigmaDB[i] != 5.25) {
			t.Fatalf("cell %d is %g ± %g, want %g", i, got.PowerDBm[i], got.SigmaDB[i], want.PowerDBm[i])
		}
	}
	if size := len(encode(t, cutMap(header(survey.Tile{}), want))); size > 4000 {
		t.Errorf("a tile of %d bytes takes over a second at 32 kbit/s", size)
	}
	stranger := cutMap(header(edgeTile), want)
	if stranger.Y++; stranger.CopyTo(got) == nil {
		t.Error("a tile beyond the grid was copied")
	}
}

func TestModelKeepsItsStrongestScatterers(t *testing.T) {
	frame := testSite().Grid.Frame
	model := radiomap.Model{Method: "paper", Cells: 3, CrossValidatedRMSE: 2.5}
	for i := range 250 {
		model.Scatterers = append(model.Scatterers, radiomap.Scatterer{Position: geo.Point{X: float64(i), Z: 4}, SRC: []units.DB{units.DB(i - 250), -300}})
	}
	message := roundTrip(t, wire.NewModel(instance, 1, units.Calibrated, frame, model))
	got := message.Model(frame)
	if message.ScatterersOmitted != 50 || got.CrossValidatedRMSE != 2.5 || got.Scatterers[0].Position.Distance(geo.Point{X: 249, Z: 4}) > 0.1 {
		t.Errorf("left out %d; the first is %+v", message.ScatterersOmitted, got.Scatterers[0])
	}
}

func decodeAs[P wire.Payload](data string) error {
	_, err := wire.Decode[P]([]byte(data))
	return err
}

func samples(t rapid.TB) (site, cells, tile string) {
	cell := survey.CellStats{Cell: edgeTile.Corner(), Stats: survey.Stats{Samples: 9, Looks: 4, WeightM: 2, Mean: 1e-7}}
	return encode(t, wire.NewSite(instance, testSite())), encode(t, wire.NewCells(header(edgeTile), []survey.CellStats{cell})),
		encode(t, cutMap(header(edgeTile), testMap()))
}

func TestMalformedPayloadsAreRefusedWithTheCause(t *testing.T) {
	site, cells, tile := samples(t)
	network, heard, best := networkSamples(t)
	for _, c := range []struct {
		decode               func(string) error
		good, old, new, want string
	}{
		{decodeAs[wire.Cells], cells, `"version":1`, `"version":2`, "version 2"},
		{decodeAs[wire.Cells], cells, instance, "../x", "instance"},
		{decodeAs[wire.Cells], cells, `"revision":7`, `"revision":0`, "revision"},
		{decodeAs[wire.Cells], cells, `"index":[0]`, `"index":[24]`, "index"},
		{decodeAs[wire.Cells], cells, `"index":[0]`, `"index":[0,1]`, "an item for each cell"},
		{decodeAs[wire.Cells], cells, `"cols":4`, `"cols":0`, "cols"},
		{decodeAs[wire.Cells], cells, `[-70]`, `[null]`, "no readings could give"},
		{decodeAs[wire.Cells], cells, `"looks":[4]`, `"looks":[10]`, "no readings could give"},
		{decodeAs[wire.Cells], cells, `"looks":[4]`, `"looks":"many"`, "looks cannot be string"},
		{decodeAs[wire.Cells], cells, `}`, strings.Repeat(" ", wire.MaxPayloadBytes) + "}", "over the limit"},
		{decodeAs[wire.Map], tile, `5.25`, `-1`, "impossible"},
		{decodeAs[wire.Map], tile, `5.25,`, ``, "cols × rows"},
		{decodeAs[wire.Map], tile, `relative`, `watts`, "level"},
		{decodeAs[wire.Site], site, `"cols":20`, `"cols":2000000000`, "over the limit"},
		{decodeAs[wire.Site], site, `[2,30]`, `[30,2]`, "ascend"},
		{decodeAs[wire.Site], site, `[90,10],`, ``, "three points"},
		{decodeAs[wire.Site], site, `2600000000`, `0`, "transmitter"},
		{decodeAs[wire.Site], network, `"id":"203"`, `"id":""`, "needs an id"},
		{decodeAs[wire.Site], network, `"lon":179.9995,`, ``, "impossible position"},
		{decodeAs[wire.Site], network, `"network":`, `"transmitter":{},"network":`, "not both"},
		{decodeAs[wire.Cells], cells, `"cols"`, `"source":{"frequency_hz":-1},"cols"`, "possible frequency"},
		{decodeAs[wire.Heard], heard, `tx/203@2300`, `tx/#`, "not its own"},
		{decodeAs[wire.Heard], heard, `"page":3`, `"page":256`, "page"},
		{decodeAs[wire.Heard], heard, `"height_m":9`, `"height_m":-9`, "impossible position"},
		{decodeAs[wire.Best], best, `"server":[-1,0`, `"server":[-1,1`, "impossible server"},
		{decodeAs[wire.Best], best, `"servers":[0,`, `"servers":[`, "cols × rows"},
		{decodeAs[wire.Status], `{"version":1,"online":false}`, `{`, `[`, "not a JSON object"},
	} {
		if err := c.decode(c.good); err != nil {
			t.Fatal(err)
		}
		if err := c.decode(strings.Replace(c.good, c.old, c.new, 1)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s as %.30s gave %v, want %s", c.old, c.new, err, c.want)
		}
	}
	if err := decodeAs[wire.Cells](strings.Replace(cells, "{", `{"later":[1],`, 1)); err != nil {
		t.Errorf("an added field gave %v", err)
	}
}

// FuzzDecode uses whatever passes, as a consumer would.
func FuzzDecode(f *testing.F) {
	site, cells, tile := samples(f)
	for _, seed := range []string{site, cells, tile, `{"version":1,"level":"dbm","position":{"lat":1}}`, "null", ""} {
		f.Add([]byte(seed))
	}
	network, heard, best := networkSamples(f)
	for _, seed := range []string{network, heard, best, "cgm/s/d/tx/a%2Fb/cells/0/1/2", "cgm/s/d/scan/%/cells/0/0/0", "cgm/s/d/heard/7"} {
		f.Add([]byte(seed))
	}
	grid := testSite().Grid
	f.Fuzz(func(t *testing.T, data []byte) {
		if p, err := wire.Decode[wire.Site](data); err == nil && p.Site().Grid.Len() == 0 {
			t.Error("a site has no cells")
		}
		if p, err := wire.Decode[wire.Cells](data); err == nil && p.Fits(grid) == nil {
			for _, c := range p.Stats() {
				if !c.Valid() || !grid.Contains(c.Cell) {
					t.Errorf("passed %+v", c)
				}
			}
		}
		if p, err := wire.Decode[wire.Map](data); err == nil {
			_ = p.CopyTo(radiomap.New(grid))
		}
		if p, err := wire.Decode[wire.Model](data); err == nil {
			p.Model(grid.Frame)
		}
		_, _ = wire.Decode[wire.Status](data)
		_, _ = wire.Decode[wire.Heard](data)
		if p, err := wire.Decode[wire.Best](data); err == nil && slices.Max(p.Server) >= len(p.Transmitters) {
			t.Error("a server is none of the transmitters")
		}
		if topic, err := wire.ParseTopic("cgm", string(data)); err == nil && topic.String() != string(data) {
			t.Errorf("%s has a second spelling", topic)
		}
	})
}

// cutMap cuts the header's tile from a whole map.
func cutMap(h wire.TileHeader, m *radiomap.Map) wire.Map {
	p := wire.Map{TileHeader: h}
	for _, cell := range h.Tile().Cells(m.Grid) {
		i := m.Grid.Index(cell)
		p.PowerDBm, p.SigmaDB = append(p.PowerDBm, m.PowerDBm[i]), append(p.SigmaDB, m.SigmaDB[i])
	}
	return p
}
