package store_test

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func equal[T any](tb testing.TB, what string, got, want T) {
	tb.Helper()
	if !reflect.DeepEqual(got, want) {
		tb.Fatalf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func campus(tb testing.TB) store.Description {
	tb.Helper()
	grid, err := geo.NewGrid(geo.LatLon{Lat: -33.9, Lon: 151.2}, 200, 100, 5, []float64{10, 30})
	check(tb, err)
	ring := []geo.LatLon{{Lat: -33.8999, Lon: 151.2001}, {Lat: -33.8998, Lon: 151.2001}, {Lat: -33.8998, Lon: 151.2003}}
	return store.Description{
		Name: "campus", Device: "rig-1",
		Site: site.Site{
			Grid: grid, Level: units.Calibrated,
			Footprints: []buildings.Footprint{{Rings: [][]geo.LatLon{ring}, HeightM: 14, HeightKnown: true}},
			Transmitter: &site.Transmitter{
				Position: geo.LatLon{Lat: -33.8995, Lon: 151.201}, HeightM: 24, Frequency: 3.5e9, Power: new(units.DBm(30)),
				Antenna: &site.Antenna{AzimuthDeg: 216, BeamwidthDeg: 65, DowntiltDeg: 5},
			},
		},
		Rules: survey.Rules{NoiseFloor: new(units.DBm(-95)), InvalidBelow: new(units.DBm(-140)), LayerToleranceM: 4},
	}
}

func tempPath(tb testing.TB) string { return filepath.Join(tb.TempDir(), "survey.db") }

func begin(tb testing.TB, path string, options store.Options) (*store.DB, *store.Survey) {
	tb.Helper()
	db, err := store.Open(path, options)
	check(tb, err)
	tb.Cleanup(func() { db.Close() })
	s, err := db.Begin(campus(tb))
	check(tb, err)
	return db, s
}

// flight makes the batches of a rig that flies lanes over the campus. Its samples are already
// rounded as the store rounds them.
type flight struct {
	*survey.Gridder
	frame   geo.Frame
	random  *rand.Rand
	samples []survey.Sample
}

func newFlight(tb testing.TB) *flight {
	d := campus(tb)
	return &flight{Gridder: survey.NewGridder(d.Site, d.Rules), frame: d.Site.Grid.Frame, random: rand.New(rand.NewPCG(1, 2))}
}

func (f *flight) next(samples int) store.Batch {
	for range samples {
		n := len(f.samples)
		p := f.frame.LatLon(geo.Point{X: float64(n%400)/2 + 0.2, Y: float64(n/400%20)*5 + 2})
		s := survey.Sample{
			Position: geo.LatLon{Lat: math.Round(p.Lat*1e8) / 1e8, Lon: math.Round(p.Lon*1e8) / 1e8},
			HeightM:  float64(2990+f.random.IntN(20)) / 100, HasHeight: true, OnTrack: true, Clipped: n%97 == 0,
			Power: units.DBm(-10000+f.random.IntN(3000)) / 100, UTC: time.UnixMilli(1.7e12 + int64(n)*10).UTC(),
		}
		f.Add(s)
		f.samples = append(f.samples, s)
	}
	return store.Batch{Cells: f.TakeChanged(), Samples: f.samples[len(f.samples)-samples:], Counters: f.Counters()}
}

func cellsOf(tb testing.TB, s *store.Survey) []survey.CellStats {
	tb.Helper()
	cells, err := s.Cells()
	check(tb, err)
	return cells
}

func samplesOf(tb testing.TB, s *store.Survey) (samples []survey.Sample) {
	tb.Helper()
	check(tb, s.Samples(func(sample survey.Sample) error {
		samples = append(samples, sample)
		return nil
	}))
	return samples
}

// slope is a map whose first cell is indoors.
func slope(grid geo.Grid) *radiomap.Map {
	m := radiomap.New(grid)
	for i := 1; i < grid.Len(); i++ {
		m.PowerDBm[i], m.SigmaDB[i] = -60-float32(i%160)/4, 3.5
	}
	m.Model = radiomap.Model{
		Method: "paper", Cells: 7, CrossValidatedRMSE: 4.5, PathLossExponent: 2.5, Objective: []float64{3, 2},
		Scatterers: []radiomap.Scatterer{{Position: geo.Point{X: 1, Y: 2, Z: 3}, SRC: []units.DB{-10.25, -20}}},
	}
	return m
}

// fill stores some of everything.
func fill(tb testing.TB, s *store.Survey) *flight {
	tb.Helper()
	f := newFlight(tb)
	for range 4 {
		batch := f.next(150)
		batch.GroundM = new(101.5)
		check(tb, s.Commit(batch))
	}
	check(tb, s.SaveMap(slope(campus(tb).Site.Grid), 0))
	return f
}

func holdsWhatFillStored(t *testing.T, db *store.DB, f *flight) {
	t.Helper()
	s, err := db.Find("")
	check(t, err)
	equal(t, "damage", db.Damage(), nil)
	equal(t, "description", s.Description(), campus(t))
	equal(t, "counters", s.Counters(), f.Counters())
	equal(t, "ground", s.GroundM(), new(101.5))
	equal(t, "samples", samplesOf(t, s), f.samples)
	if !slices.EqualFunc(cellsOf(t, s), f.Cells(), func(a, b survey.CellStats) bool {
		return a.Cell == b.Cell && a.Samples == b.Samples && a.Looks == b.Looks &&
			math.Abs(float64(a.Power()-b.Power()))+math.Abs(a.WeightM-b.WeightM) < 1e-6
	}) {
		t.Fatal("the cells differ")
	}
	m, err := s.Map()
	check(t, err)
	want := slope(campus(t).Site.Grid)
	equal(t, "model", m.Model, want.Model)
	equal(t, "indoor cell on the map", m.Has(0), false)
	equal(t, "power", m.PowerDBm[1:], want.PowerDBm[1:])
	equal(t, "sigma", m.SigmaDB[1:], want.SigmaDB[1:])
}

func TestADatabaseDescribesItself(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new folder", "survey.db")
	db, s := begin(t, path, store.Options{})
	if _, err := s.Map(); !errors.Is(err, store.ErrNoMap) {
		t.Fatalf("a new survey's map: %v", err)
	}
	f := fill(t, s)
	check(t, db.Close())
	db, err := store.OpenReadOnly(path)
	check(t, err)
	defer db.Close()
	holdsWhatFillStored(t, db, f)
}

func TestASnapshotIsConsistentWhileCommitsGoOn(t *testing.T) {
	db, s := begin(t, tempPath(t), store.Options{})
	f := fill(t, s)
	done := make(chan error)
	go func() {
		var err error
		for i := 0; i < 30 && err == nil; i++ {
			err = s.Commit(f.next(50))
		}
		done <- err
	}()
	for range 10 {
		var copied bytes.Buffer
		check(t, db.Snapshot(&copied))
		if _, err := store.OpenSnapshot(bytes.NewReader(copied.Bytes()[:copied.Len()/2])); err == nil {
			t.Fatal("half a snapshot opened")
		}
		snapshot, err := store.OpenSnapshot(&copied)
		check(t, err)
		then := snapshot.Surveys()[0]
		var inCells int64
		for _, c := range cellsOf(t, then) {
			inCells += c.Samples
		}
		equal(t, "readings in cells", inCells, then.Counters().InCells())
		equal(t, "samples", int64(len(samplesOf(t, then))), then.Counters().Total())
		check(t, snapshot.Close())
	}
	check(t, <-done)
}

func TestRevisionsGrowWithinAnInstance(t *testing.T) {
	path := tempPath(t)
	db, s := begin(t, path, store.Options{})
	f := newFlight(t)
	check(t, s.Commit(f.next(20)))
	cells, revision, err := s.CellTile(survey.Tile{Layer: 1})
	check(t, err)
	equal(t, "tile", cells, f.Cells())
	equal(t, "tiles", s.Tiles(), []store.TileRevision{{Kind: store.CellTile, Tile: survey.Tile{Layer: 1}, Revision: revision}})

	check(t, s.Commit(f.next(200)))
	before, instance := s.Tiles(), s.Instance()
	if len(before) != 2 || before[0].Revision <= revision {
		t.Fatalf("after a second commit: %+v", before)
	}
	check(t, db.Close())

	_, s = begin(t, path, store.Options{})
	equal(t, "instance", s.Instance(), instance)
	equal(t, "tiles after a restart", s.Tiles(), before)
	check(t, s.Commit(f.next(1)))
	if now := s.Tiles(); now[0] != before[0] || now[1].Revision <= before[1].Revision {
		t.Fatalf("after a commit to the second tile: %+v", now)
	}
	if _, fresh := begin(t, tempPath(t), store.Options{}); fresh.Instance() == instance {
		t.Fatal("a fresh database has the same instance")
	}
}

func TestAJointSurveyKeepsWhatEachRigSent(t *testing.T) {
	path := tempPath(t)
	db, _ := begin(t, path, store.Options{})
	d := campus(t)
	d.Joint = true
	if _, err := db.Begin(d); !errors.Is(err, store.ErrContradiction) {
		t.Fatalf("a collector took over a rig's survey: %v", err)
	}
	d.Name = "fleet"
	s, err := db.Begin(d)
	check(t, err)
	tiles := map[survey.Tile]store.RigTile{{Layer: 1}: {Revision: 9, Cells: newFlight(t).next(50).Cells}}
	rigs := []store.Rig{
		{ID: 1, Device: "a", Instance: "01", Level: units.Calibrated, Tiles: tiles},
		{ID: 2, Device: "a", Instance: "02", Level: units.Relative, Offset: 6, Counters: survey.Counters{survey.Accepted: 50}, Tiles: tiles},
	}
	check(t, s.Commit(store.Batch{Rigs: rigs}))
	check(t, db.Close())
	db, _ = begin(t, path, store.Options{})
	s, err = db.Begin(d)
	check(t, err)
	got, err := s.Rigs()
	check(t, err)
	equal(t, "rigs", got, rigs)
}

func TestOnlyMapTilesThatChangedEnoughGetANewRevision(t *testing.T) {
	_, s := begin(t, tempPath(t), store.Options{})
	fill(t, s)
	before := s.Tiles()
	changed := func() []store.TileRevision {
		return slices.DeleteFunc(s.Tiles(), func(tile store.TileRevision) bool { return slices.Contains(before, tile) })
	}
	equal(t, "first and last", [2]store.TileKind{before[0].Kind, before[len(before)-1].Kind}, [2]store.TileKind{store.CellTile, store.ModelTile})
	grid := campus(t).Site.Grid
	m, corner := slope(grid), geo.Cell{Layer: 1, Col: 39, Row: 19}
	for i, want := range []int{0, 1} { // small changes add up
		m.PowerDBm[grid.Index(corner)] += 0.3
		check(t, s.SaveMap(m, 0.5))
		if got := len(changed()); got != want {
			t.Fatalf("%d tiles changed after step %d", got, i+1)
		}
	}
	values, revision, err := s.MapTile(survey.TileOf(corner))
	check(t, err)
	equal(t, "changed", changed(), []store.TileRevision{{Kind: store.MapTile, Tile: survey.TileOf(corner), Revision: revision}})
	if got := values.PowerDBm; len(got) != 8*4 || math.Abs(float64(got[31]-m.PowerDBm[grid.Index(corner)])) > 0.005 {
		t.Fatalf("the corner tile holds %v", got)
	}
}

func TestALargeMapIsStoredInSeveralCommitsSoThatFlushesGetTheirTurn(t *testing.T) {
	db, _ := begin(t, tempPath(t), store.Options{})
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 1100*survey.TileSide, 1, 1, []float64{2})
	check(t, err)
	s, err := db.Begin(store.Description{Name: "road", Site: site.Site{Grid: grid, Level: units.Calibrated}})
	check(t, err)
	m := radiomap.New(grid)
	for i := range m.PowerDBm {
		m.PowerDBm[i], m.SigmaDB[i] = -float32(i%100), 3
	}
	m.Model.Inputs = "digest"
	check(t, s.SaveMap(m, 0))
	commits := map[uint64]bool{}
	for _, tile := range s.Tiles() {
		if tile.Kind == store.MapTile {
			commits[tile.Revision] = true
		}
	}
	got, err := s.Map()
	check(t, err)
	if len(commits) < 2 || got.Model.Inputs != m.Model.Inputs || !slices.Equal(got.PowerDBm, m.PowerDBm) {
		t.Errorf("%d commits stored a map of the inputs %q, or its levels differ", len(commits), got.Model.Inputs)
	}
}

func TestSettingsThatContradictTheSurveyAreRefused(t *testing.T) {
	db, s := begin(t, tempPath(t), store.Options{})
	for want, change := range map[string]func(*site.Site){
		"cells of 5 m":               func(s *site.Site) { s.Grid.CellM = 4 },
		"heights [10 30] m":          func(s *site.Site) { s.Grid.HeightsM = []float64{10} },
		"frequency is 3500000000 Hz": func(s *site.Site) { s.Transmitter.Frequency = 2.6e9 },
		"transmitter is at -33.8995": func(s *site.Site) { s.Transmitter.Position.Lat += 1e-4 },
		"24 m high":                  func(s *site.Site) { s.Transmitter.HeightM = 9 },
		"now there is none":          func(s *site.Site) { s.Transmitter = nil },
		`level is "dbm"`:             func(s *site.Site) { s.Level = units.Relative },
	} {
		d := campus(t)
		change(&d.Site)
		if _, err := db.Begin(d); !errors.Is(err, store.ErrContradiction) || !strings.Contains(err.Error(), want) {
			t.Errorf("want a refusal with %q, got %v", want, err)
		}
	}
	equal(t, "description", s.Description(), campus(t))

	corrected := campus(t)
	corrected.Site.Footprints, corrected.Site.Transmitter.Power = nil, nil
	_, err := db.Begin(corrected)
	check(t, err)
	equal(t, "description", s.Description(), corrected)
}

func TestOneFileHoldsSeveralSurveys(t *testing.T) {
	path := tempPath(t)
	db, s := begin(t, path, store.Options{})
	f := fill(t, s)
	d := campus(t)
	d.Name, d.Site.Transmitter = "harbour", nil
	other, err := db.Begin(d)
	check(t, err)
	check(t, other.Commit(newFlight(t).next(5)))
	check(t, db.Close())

	db, s = begin(t, path, store.Options{})
	other, err = db.Find("harbour")
	check(t, err)
	equal(t, "cells", cellsOf(t, s), f.Cells())
	equal(t, "samples of the other", len(samplesOf(t, other)), 5)
	for _, name := range []string{"", "quay"} {
		if _, err := db.Find(name); !errors.Is(err, store.ErrNoSurvey) || !strings.Contains(err.Error(), `"campus", "harbour"`) {
			t.Errorf("Find(%q): %v", name, err)
		}
	}
}

func TestTheCapGivesUpTheOldestSamplesAndNoCell(t *testing.T) {
	path := tempPath(t)
	db, old := begin(t, path, store.Options{MaxBytes: store.SmallestCap})
	earlier := fill(t, old)
	d := campus(t)
	d.Name = "later"
	s, err := db.Begin(d)
	check(t, err)
	f := newFlight(t)
	for range 150 {
		check(t, s.Commit(f.next(1500)))
		if size := db.SizeBytes(); size > store.SmallestCap {
			t.Fatalf("%d bytes after %d samples", size, len(f.samples))
		}
	}
	kept := samplesOf(t, s)
	if len(kept) < 40_000 || len(kept) == len(f.samples) || !slices.Equal(kept, f.samples[len(f.samples)-len(kept):]) {
		t.Fatalf("kept %d of %d samples, or not the newest", len(kept), len(f.samples))
	}
	equal(t, "samples of the earlier survey", len(samplesOf(t, old)), 0)
	equal(t, "cells", cellsOf(t, s), f.Cells())
	equal(t, "cells of the earlier survey", cellsOf(t, old), earlier.Cells())
	check(t, db.Close())
	db, _ = begin(t, path, store.Options{})
	equal(t, "damage", db.Damage(), nil)
}

// The fixture of format 1 predates this field, so fill leaves it out.
func TestAMapKeepsItsExpectedError(t *testing.T) {
	db, s := begin(t, filepath.Join(t.TempDir(), "survey.db"), store.Options{})
	defer db.Close()
	m := slope(campus(t).Site.Grid)
	m.Model.ExpectedRMSE = 6.5
	check(t, s.SaveMap(m, 0))
	stored, err := s.Map()
	check(t, err)
	equal(t, "model", stored.Model, m.Model)
}
