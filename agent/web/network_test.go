package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"mime"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"cgmap/agent/refit"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

// newNetworkFixture begins a network with no buildings, whose listings are made once there is a grid.
func newNetworkFixture(tb testing.TB, cols, rows int, list func(*fixture) []site.Listing) *fixture {
	f := newFixture(tb, cols, rows)
	place := site.Site{Grid: f.grid, Level: units.Calibrated, Network: &site.Network{}}
	if list != nil {
		place.Network.Listed = list(f)
	}
	f.stored = need(f.db.Begin(store.Description{Name: "town", Site: place}))
	return f
}

// hear stores the same cells for each source.
func (f *fixture) hear(power units.DBm, cells []geo.Cell, sources ...survey.Source) {
	var batch store.Batch
	for _, source := range sources {
		part := survey.SourceCells{Source: source}
		for _, cell := range cells {
			part.Cells = append(part.Cells, survey.CellStats{Cell: cell, Stats: survey.Stats{Samples: 12, Looks: 9, WeightM: 4, Mean: power.MilliWatt()}})
		}
		batch.Members = append(batch.Members, part)
	}
	if err := f.stored.Commit(batch); err != nil {
		f.tb.Fatal(err)
	}
	f.changed.Notify()
}

// mapOf stores a transmitter's map, with a sigma of 3 dB.
func (f *fixture) mapOf(source survey.Source, level func(geo.Cell) float64) {
	m := radiomap.New(f.grid)
	m.Model = radiomap.Model{Method: "kriging", Cells: 7, ExpectedRMSE: 4.2, CrossValidatedRMSE: 2.1}
	for i := range m.PowerDBm {
		m.PowerDBm[i], m.SigmaDB[i] = float32(level(f.grid.Cell(i))), 3
	}
	if math.IsNaN(float64(m.PowerDBm[0])) {
		m = radiomap.New(f.grid)
	}
	if err := f.stored.Member(source).SaveMap(m, 0); err != nil {
		f.tb.Fatal(err)
	}
	f.changed.Notify()
}

func flat(dBm float64) func(geo.Cell) float64 { return func(geo.Cell) float64 { return dBm } }

func accessPoints(n int) (sources []survey.Source) {
	for i := range n {
		sources = append(sources, survey.Source{Transmitter: fmt.Sprintf("02:00:00:00:%02x:%02x", i/256, i%256), Channel: "6"})
	}
	return sources
}

func decode[T any](data string) (event T) {
	if err := json.Unmarshal([]byte(data), &event); err != nil {
		panic(err)
	}
	return event
}

// throughCount reads until so many events of a name have come, and on to the end of that update.
func (s *subscription) throughCount(name string, count int) map[string][]string {
	events := map[string][]string{}
	for len(events[name]) < count {
		for each, data := range s.through("network") {
			events[each] = append(events[each], data...)
		}
	}
	return events
}

func TestTheBestServerIsRankedOnceForAllPagesAndOnlyWhereAMapChanged(t *testing.T) {
	t.Parallel()
	const tiles = 4 * 3
	f, sources := newNetworkFixture(t, 64, 48, nil), accessPoints(20)
	f.hear(-70, []geo.Cell{{Col: 1}}, sources...)
	for i, source := range sources {
		f.mapOf(source, flat(-60-float64(i)))
	}
	f.serve(Config{})
	whole, alone := f.subscribe(), f.subscribeTo("transmitter="+sources[3].Transmitter)
	if got := whole.throughCount("best", tiles); len(got["best"]) != tiles || len(got["map"]) != 0 || len(got["cells"]) != 0 {
		t.Errorf("the whole network took %d best tiles, %d map tiles and %d cell tiles", len(got["best"]), len(got["map"]), len(got["cells"]))
	}
	if got := alone.throughCount("best", tiles); len(got["map"]) != tiles || len(got["cells"]) != 1 {
		t.Errorf("one transmitter took %d map tiles and %d cell tiles", len(got["map"]), len(got["cells"]))
	}

	f.mapOf(sources[9], func(c geo.Cell) float64 {
		if c == (geo.Cell{Col: 17, Row: 33}) {
			return -50
		}
		return -69
	})
	got := whole.throughCount("best", 1)
	tile := decode[bestEvent](got["best"][0])
	if len(got["best"]) != 1 || tile.Col != 16 || tile.Row != 32 || len(tile.Servers) != 2 || tile.Servers[1] != f.stored.Member(sources[9]).Number() {
		t.Errorf("want the one tile with its new server, got %.80q", got["best"])
	}
	if ranked := f.server.ranker.ranked.Load(); ranked != tiles+1 {
		t.Errorf("two pages had %d tiles ranked, want %d and then one", ranked, tiles)
	}

	mark := decode[networkEvent](got["network"][len(got["network"])-1]).Mark
	resumed := f.subscribeTo("mark=" + mark)
	f.hear(-55, []geo.Cell{{Col: 1}}, sources[5])
	got = resumed.throughCount("strongest", 1)
	if want := fmt.Sprintf(`{"cells":[{"i":1,"dbm":-55,"n":12,"by":%d}]}`, f.stored.Member(sources[5]).Number()); got["best"] != nil || got["strongest"][0] != want {
		t.Errorf("a page that had the map got %.80q, want only %s", got, want)
	}
	if got := f.subscribeTo("layer=1&mark="+mark).throughCount("best", tiles); len(got["transmitters"]) == 0 {
		t.Error("another height's mark was taken for this one's")
	}
}

func TestARowSaysWhyATransmitterHasNoMap(t *testing.T) {
	t.Parallel()
	f, sources := newNetworkFixture(t, 8, 8, nil), accessPoints(4)
	f.hear(-70, []geo.Cell{{}}, sources...)
	f.mapOf(sources[0], flat(-60))
	f.mapOf(sources[3], flat(-50))
	f.mapOf(sources[3], flat(math.NaN()))
	f.setAmend(func(s *overallState) {
		s.Surveys[0].fits = func() []refit.TransmitterState {
			return []refit.TransmitterState{
				{Source: sources[0]}, {Source: sources[1]}, {Source: sources[2], State: refit.State{Err: errors.New("no memory")}}, {Source: sources[3], OverLimit: true},
			}
		}
	})
	f.serve(Config{})
	events := f.subscribe().throughCount("best", 1)
	var got []string
	for _, data := range events["transmitters"] {
		for _, row := range decode[transmittersEvent](data).Rows {
			got = append(got, fmt.Sprint(row.Fit != nil, " ", row.Trouble))
		}
	}
	if want := "true |false waiting for its turn|false no memory|false only the first 3 are mapped"; strings.Join(got, "|") != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if servers := decode[bestEvent](events["best"][0]).Servers; len(servers) != 1 || servers[0] != f.stored.Member(sources[0]).Number() {
		t.Errorf("the servers are %v, though only the first has a map", servers)
	}
}

func TestOfALongListThePageGetsTheNearest(t *testing.T) {
	t.Parallel()
	f := newNetworkFixture(t, 8, 8, func(f *fixture) (listed []site.Listing) {
		for i := maxListings + 5; i > 0; i-- {
			listed = append(listed, site.Listing{ID: fmt.Sprint(i), Position: new(f.at(20+float64(i), 20))})
		}
		return listed
	})
	if got := newListingsEvent(f.stored.Description().Site); got.Omitted != 5 || got.Listed[0].ID != "1" || got.Listed[len(got.Listed)-1].ID != fmt.Sprint(maxListings) {
		t.Errorf("got %s to %s, less %d", got.Listed[0].ID, got.Listed[len(got.Listed)-1].ID, got.Omitted)
	}
}

func TestANetworkIsDownloadedWholeOrByTransmitter(t *testing.T) {
	t.Parallel()
	const awkward = `../a "b"&c`
	f := newNetworkFixture(t, 8, 8, nil)
	f.hear(-60, []geo.Cell{{}, {Col: 3}, {Row: 5}}, survey.Source{Transmitter: awkward})
	f.hear(-90, []geo.Cell{{}, {Col: 3}, {Row: 5}}, survey.Source{Transmitter: "weak"})
	f.serve(Config{})
	cells := f.grid.Len()
	for path, want := range map[string]struct {
		name       string
		rows, weak int
	}{
		"best.csv":                   {"park-best.csv", cells, 0},
		"map.csv":                    {"park-map.csv", 2 * cells, cells},
		"cells.csv?transmitter=weak": {"park-weak-cells.csv", 3, 3},
		"map.csv?transmitter=" + url.QueryEscape(awkward): {"park-_a_b_c-map.csv", cells, 0},
	} {
		got := f.expect(http.StatusOK, "download/"+path)
		_, params, _ := mime.ParseMediaType(got.header.Get("Content-Disposition"))
		if rows, weak := strings.Count(got.body, "\n")-1, strings.Count(got.body, "weak"); params["filename"] != want.name || rows != want.rows || weak != want.weak {
			t.Errorf("%s: %q with %d rows, %d of them the weak one's; want %+v", path, params["filename"], rows, weak, want)
		}
	}
	f.expect(http.StatusNotFound, "download/map.csv?transmitter=other")

	single := newFixture(t, 8, 8)
	single.serve(Config{})
	single.expect(http.StatusNotFound, "download/best.csv")
	single.expect(http.StatusNotFound, "download/map.csv?transmitter=weak")
}

// BenchmarkPageOfANetwork ranks 32 maps of 100 × 100 cells, whose levels lie within 20 dB.
func BenchmarkPageOfANetwork(b *testing.B) {
	f, sources := newNetworkFixture(b, 100, 100, nil), accessPoints(32)
	f.hear(-70, []geo.Cell{{}}, sources...)
	var servers []server
	for i, source := range sources {
		f.mapOf(source, func(c geo.Cell) float64 { return -80 + 10*math.Sin(float64(c.Col*(i+1)+c.Row*(32-i))/200) })
		servers = append(servers, server{f.stored.Member(source), source.Channel})
	}
	bytes := 0
	for b.Loop() {
		bytes = 0
		for _, tile := range survey.Tiles(f.grid) {
			if tile.Layer == 0 {
				bytes += len(need(json.Marshal(need(rankMaps(f.grid, tile, servers)))))
			}
		}
	}
	b.ReportMetric(float64(bytes)/1000, "kB/map")
}
