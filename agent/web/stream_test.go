package web

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"cgmap/model/geo"
	"cgmap/model/units"
	"cgmap/storage/store"
)

type subscription struct {
	tb    testing.TB
	body  io.Closer
	lines *bufio.Reader
	bytes int
}

func (f *fixture) subscribe() *subscription { return f.subscribeTo("") }

func (f *fixture) subscribeTo(query string) *subscription {
	ctx, cancel := context.WithTimeout(f.tb.Context(), 3*time.Minute)
	f.tb.Cleanup(cancel)
	response, err := http.DefaultClient.Do(need(http.NewRequestWithContext(ctx, http.MethodGet, f.server.URL()+"events?"+query, nil))) //nolint:bodyclose // the context closes it
	if err != nil || response.StatusCode != http.StatusOK {
		f.tb.Fatalf("subscribe: %v, %v", response, err)
	}
	return &subscription{tb: f.tb, body: response.Body, lines: bufio.NewReader(response.Body)}
}

// through returns the data of the events by name, up to the first tick after one with this name.
func (s *subscription) through(last string) map[string][]string {
	s.tb.Helper()
	events := map[string][]string{}
	for name := ""; ; {
		line, err := s.lines.ReadString('\n')
		if err != nil {
			s.tb.Fatalf("waiting for %s: %v", last, err)
		}
		s.bytes += len(line)
		switch field, value, _ := strings.Cut(strings.TrimSpace(line), ": "); {
		case field == "event":
			name = value
		case field == "data" && name != "tick":
			events[name] = append(events[name], value)
		case field == "data" && events[last] != nil:
			return events
		}
	}
}

func TestALargeGridIsSentOnceAndThenOnlyWhatChanges(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 400, 400)
	m := f.slope(0)
	f.saveMap(m)
	f.serve(Config{})
	client := f.subscribe()
	if tiles := len(client.through("model")["map"]); tiles != 25*25 || client.bytes > 1<<20 {
		t.Errorf("one layer took %d tiles and %d bytes", tiles, client.bytes)
	}

	f.measure(-60, geo.Cell{Layer: 1, Col: 5, Row: 5})
	f.measure(-75.25, geo.Cell{Col: 399, Row: 2})
	m.PowerDBm[f.grid.Index(geo.Cell{Col: 17, Row: 399})]++
	f.saveMap(m)
	got := client.through("map")
	if len(got) != 2 || len(got["map"]) != 1 || !strings.HasPrefix(got["map"][0], `{"col":16,"row":384,`) ||
		!slices.Equal(got["cells"], []string{`{"cells":[{"i":1199,"dbm":-75.25,"n":12}]}`}) {
		t.Errorf("want one tile of each kind, got %.100q", got)
	}
}

func TestAClientThatDoesNotReadHoldsUpNoOne(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 100, 100)
	f.serve(Config{})
	stalled := &stream{revisions: map[*store.Survey]uint64{}, started: time.Now(), rigs: map[string]rigState{}, tracks: map[string]mark{}}
	reader, writer := io.Pipe()
	stalled.out = writer
	f.saveMap(f.slope(0))
	done := make(chan error)
	go func() { done <- stalled.update(f.server.watcher.current()) }()
	for lines := bufio.NewScanner(reader); lines.Scan() && lines.Text() != "event: map"; {
		continue // it now stalls in the middle of the map
	}

	other := f.subscribe()
	f.saveMap(f.slope(1))
	f.measure(-70, geo.Cell{Col: 1})
	other.through("cells")
	reader.Close()
	if err := <-done; err != nil || !stalled.gone {
		t.Errorf("the stalled client: gone %v, error %v", stalled.gone, err)
	}
}

func TestAPageOpenedBeforeTheSurveyBeginsGetsIt(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 20, 20)
	f.setAmend(func(s *overallState) { s.Collector, s.Surveys = true, nil })
	f.serve(Config{})
	client := f.subscribe()
	client.through("overview")
	f.setAmend(nil)
	if got := client.through("site"); len(got["rig"]) != 1 || !strings.Contains(got["overview"][0], `"survey":"park"`) {
		t.Errorf("got %.200q", got)
	}
}

func TestAClientsTrackEqualsTheServersThroughThinning(t *testing.T) {
	frame := geo.NewFrame(geo.LatLon{Lat: 50, Lon: 8})
	var way track
	var copied []trackPoint
	var had mark
	for i := range 3 * maxTrackPoints {
		way = way.with(new(frame.LatLon(geo.Point{X: 3 * float64(i)})), time.Time{})
		if i%97 == 0 || i == 3*maxTrackPoints-1 {
			more := way.since(had)
			copied, had = append(copied[:more.From], more.Points...), way.mark()
		}
	}
	if len(copied) > maxTrackPoints || !slices.Equal(copied, way.points) || copied[0].Lon != 8 {
		t.Errorf("the client has %d points from %v, and the server %d", len(copied), copied[0], len(way.points))
	}
}

func TestATrackBreaksAtGapsAndIgnoresParking(t *testing.T) {
	frame, start := geo.NewFrame(geo.LatLon{Lat: 50, Lon: 8}), time.Now()
	at := func(x float64) *geo.LatLon { return new(frame.LatLon(geo.Point{X: x})) }
	way := track{}.with(at(0), start).with(at(1), start).with(at(10), start).with(nil, start).with(at(20), start).with(at(30), start.Add(time.Minute))
	var legs []int
	for _, p := range way.points {
		legs = append(legs, p.Leg)
	}
	if !slices.Equal(legs, []int{0, 0, 1, 2}) {
		t.Errorf("the legs are %v", legs)
	}
}

func TestTheErrorsHistoryGrowsWithTheSurvey(t *testing.T) {
	var history series[errorPoint]
	for _, fit := range []errorPoint{{2, 0}, {10, 6}, {10, 5}, {1000, 4}, {1005, 3}, {1020, 2}} {
		history = withFit(history, fit.Cells, units.DB(fit.RMSE))
	}
	const want = `[{"cells":10,"rmse_db":6},{"cells":1000,"rmse_db":4},{"cells":1020,"rmse_db":2}]`
	if got := string(need(json.Marshal(history.points))); got != want {
		t.Errorf("got %s", got)
	}
}
