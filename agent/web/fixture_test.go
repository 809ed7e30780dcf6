package web

import (
	"io"
	"log/slog"
	"math"
	"net/http"
	"path/filepath"
	"sync"
	"testing"

	"cgmap/agent/internal/change"
	"cgmap/agent/wire"
	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

const cellM = 5

// fixture is a server on a real store, with a state that the test sets.
type fixture struct {
	tb     testing.TB
	db     *store.DB
	grid   geo.Grid
	stored *store.Survey
	server *Server

	changed change.Signal
	mu      sync.Mutex
	status  wire.Status
	fit     radiomap.Model
	// amend turns the rig's state into another.
	amend func(*overallState)
}

func need[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// newFixture begins a survey of two heights, with one building over the cells from 2, 2 to 5, 5.
func newFixture(tb testing.TB, cols, rows int) *fixture {
	f := &fixture{tb: tb, db: need(store.Open(filepath.Join(tb.TempDir(), "survey.db"), store.Options{}))}
	tb.Cleanup(func() { f.db.Close() })
	f.grid = need(geo.NewGrid(geo.LatLon{Lat: -33.9, Lon: -70.6}, float64(cols*cellM), float64(rows*cellM), cellM, []float64{2, 30}))
	f.stored = f.begin("park")
	f.status = wire.Status{Online: true, Survey: "park", Device: "van", Report: &wire.Report{
		Level: units.Calibrated, Sensor: wire.Instrument{Up: true}, GNSS: wire.Instrument{Up: true}, Power: new(units.DBm(-71.5)),
	}}
	f.moveTo(50, 50)
	return f
}

func (f *fixture) at(x, y float64) geo.LatLon { return f.grid.Frame.LatLon(geo.Point{X: x, Y: y}) }

func (f *fixture) begin(name string) *store.Survey {
	return need(f.db.Begin(store.Description{Name: name, Site: site.Site{
		Grid: f.grid, Level: units.Calibrated,
		Transmitter: &site.Transmitter{Position: f.at(60, 70), HeightM: 9, Frequency: 2.6e9, Power: new(units.DBm(30))},
		Footprints:  []buildings.Footprint{{HeightM: 12, Rings: [][]geo.LatLon{{f.at(10, 10), f.at(30, 10), f.at(30, 30), f.at(10, 30)}}}},
	}}))
}

func (f *fixture) serve(config Config) {
	if config.Listen == "" {
		config.Listen = "127.0.0.1:0"
	}
	f.server = need(Start(config, Options{Source: f, Health: CollectorHealth(f), Log: slog.New(slog.DiscardHandler)}))
	f.tb.Cleanup(f.server.Close)
}

func (f *fixture) Changed() <-chan struct{} { return f.changed.Next() }

func (f *fixture) state() overallState {
	f.mu.Lock()
	defer f.mu.Unlock()
	state := overallState{Surveys: []surveyState{{
		Name: "park", Stored: f.stored, FitCells: f.fit.Cells, RMSE: f.fit.ExpectedRMSE, Rigs: []rigState{{Device: "van", Status: f.status}},
	}}}
	if f.amend != nil {
		f.amend(&state)
	}
	return state
}

func (f *fixture) setAmend(amend func(*overallState)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.amend = amend
}

func (f *fixture) report(edit func(*wire.Report)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.status.Report = new(*f.status.Report)
	edit(f.status.Report)
}

func (f *fixture) moveTo(x, y float64) {
	f.report(func(r *wire.Report) {
		r.Position = &wire.Position{Lat: f.at(x, y).Lat, Lon: f.at(x, y).Lon, Quality: "standalone"}
	})
}

// slope is a map in which neighbours and layers differ, in whole tenths of a decibel.
func (f *fixture) slope(shiftDB float64) *radiomap.Map {
	m := radiomap.New(f.grid)
	m.Model = radiomap.Model{Method: "scatterer", Cells: 7, ExpectedRMSE: 4.2, CrossValidatedRMSE: 2.1}
	for i := range m.PowerDBm {
		c := f.grid.Cell(i)
		if indoors := c.Layer == 0 && min(c.Col, c.Row) >= 2 && max(c.Col, c.Row) <= 5; !indoors {
			m.PowerDBm[i] = float32(-110 + shiftDB + math.Mod(0.3*float64(c.Col)+1.1*float64(c.Row), 60) + 7*float64(c.Layer))
			m.SigmaDB[i] = float32(1 + 0.1*float64((c.Col+2*c.Row)%70))
		}
	}
	return m
}

func (f *fixture) saveMap(m *radiomap.Map) {
	if err := f.stored.SaveMap(m, 0); err != nil {
		f.tb.Fatal(err)
	}
	f.mu.Lock()
	f.fit = m.Model
	f.mu.Unlock()
	f.changed.Notify()
}

func (f *fixture) measure(power units.DBm, cells ...geo.Cell) {
	var batch store.Batch
	for _, cell := range cells {
		batch.Cells = append(batch.Cells, survey.CellStats{Cell: cell, Stats: survey.Stats{Samples: 12, Looks: 9, WeightM: 4, Mean: power.MilliWatt()}})
	}
	if err := f.stored.Commit(batch); err != nil {
		f.tb.Fatal(err)
	}
	f.changed.Notify()
}

type answer struct {
	status int
	header http.Header
	body   string
}

// request follows no redirect. Headers come as name, value, name, value.
func (f *fixture) request(method, path string, headers ...string) answer {
	f.tb.Helper()
	request := need(http.NewRequest(method, f.server.URL()+path, nil))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host, request.Close = request.Header.Get("Host"), true
	response, err := http.DefaultTransport.RoundTrip(request)
	if err != nil {
		f.tb.Fatal(err)
	}
	defer response.Body.Close()
	return answer{response.StatusCode, response.Header, string(need(io.ReadAll(response.Body)))}
}

func (f *fixture) expect(status int, path string, headers ...string) answer {
	f.tb.Helper()
	got := f.request(http.MethodGet, path, headers...)
	if got.status != status {
		f.tb.Errorf("GET /%s with %q: status %d, want %d: %.200s", path, headers, got.status, status, got.body)
	}
	return got
}
