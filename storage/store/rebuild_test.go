package store_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/storage/store"
	"cgmap/storage/store/internal/record"
)

func gridded(tb testing.TB, samples []survey.Sample) []survey.CellStats {
	gridder := newFlight(tb).Gridder
	for _, s := range samples {
		gridder.Add(s)
	}
	return gridder.Cells()
}

func readingsIn(cells []survey.CellStats) (n int64) {
	for _, c := range cells {
		n += c.Samples
	}
	return n
}

// The kinds of record, as the format fixes them.
const cellRecord, samplesRecord, headRecord record.Kind = 'c', 's', 't'

// lose closes a database, and returns a copy in which every chosen record is spoilt, in free pages too.
func lose(t *testing.T, db *store.DB, path string, chosen func(record.Record) bool) string {
	t.Helper()
	check(t, db.Close())
	sound := readFile(t, path)
	data := slices.Clone(sound)
	check(t, record.Scan(bytes.NewReader(sound), int64(len(sound)), func(r record.Record) error {
		if chosen(r) {
			key, value := r.Encode()
			at := bytes.Index(data, append(key, value...))
			clear(data[at+len(key):][:len(value)])
		}
		return nil
	}))
	return writeFile(t, data)
}

func newestRevision(s *store.Survey) (revision uint64) {
	for _, tile := range s.Tiles() {
		revision = max(revision, tile.Revision)
	}
	return revision
}

func TestLostCellsAreRebuiltFromTheirOwnSurveysSamples(t *testing.T) {
	path := tempPath(t)
	db, s := begin(t, path, store.Options{})
	flights := map[string]*flight{"campus": fill(t, s), "other": newFlight(t)}
	d := campus(t)
	d.Name = "other"
	other, err := db.Begin(d)
	check(t, err)
	check(t, other.Commit(flights[d.Name].next(130)))
	sent := newestRevision(other)
	path = lose(t, db, path, func(r record.Record) bool { return r.Key.Kind == cellRecord })

	for _, open := range []func(string) (*store.DB, error){
		store.OpenReadOnly, func(path string) (*store.DB, error) { return store.Open(path, store.Options{}) },
	} {
		db, err := open(path)
		check(t, err)
		cells := 0
		for name, f := range flights {
			s, err := db.Find(name)
			check(t, err)
			equal(t, "cells", cellsOf(t, s), f.Cells())
			equal(t, "counters", s.Counters(), f.Counters())
			for _, c := range f.Cells() {
				if _, revision, _ := s.CellTile(survey.TileOf(c.Cell)); revision <= sent {
					t.Fatalf("the tile of %+v would pass for one already sent", c.Cell)
				}
			}
			cells += f.Len()
		}
		if want := fmt.Sprintf("salvaged %d cells in 2 surveys, %[1]d of them rebuilt", cells); !strings.Contains(db.Damage().String(), want) {
			t.Errorf("want %q in %q", want, db.Damage())
		}
		check(t, db.Close())
	}
}

func TestAStaleCellGivesWayOnlyToMoreReadings(t *testing.T) {
	const lap = 8000 // samples, after which the flight comes over the same cells again
	for _, test := range []struct {
		name             string
		firstKept, wants int // the first sample that survives, and the laps that the cells then hold
	}{{"all samples", 0, 3}, {"the last lap's samples", 2 * lap, 2}} {
		t.Run(test.name, func(t *testing.T) {
			path, f := tempPath(t), newFlight(t)
			db, s := begin(t, path, store.Options{})
			check(t, s.Commit(f.next(2*lap)))
			second := newestRevision(s)
			check(t, s.Commit(f.next(lap)))
			db, s = begin(t, lose(t, db, path, func(r record.Record) bool {
				return r.Key.Kind == cellRecord && r.Revision > second || r.Key.Kind == samplesRecord && r.Key.Index < uint64(test.firstKept)
			}), store.Options{})
			want := gridded(t, f.samples[:test.wants*lap])
			equal(t, "cells", cellsOf(t, s), want)
			lost := f.Counters().InCells() - readingsIn(want)
			equal(t, "lost readings", db.Damage().LostReadings, lost)
			equal(t, "loss reported", strings.Contains(db.Damage().String(), fmt.Sprintf("at least %d readings are lost", lost)), lost > 0)
		})
	}
}

func TestCountersCatchUpWithRebuiltCells(t *testing.T) {
	path := tempPath(t)
	db, s := begin(t, path, store.Options{})
	f := fill(t, s)
	_, s = begin(t, lose(t, db, path, func(r record.Record) bool { return r.Key.Kind == cellRecord || r.Key.Kind == headRecord }), store.Options{})
	equal(t, "cells", cellsOf(t, s), f.Cells())
	equal(t, "readings in cells", s.Counters().InCells(), f.Counters().InCells())
}

func TestASampleRoundedOverAnEdgeIsNotCountedTwice(t *testing.T) {
	path, f := tempPath(t), newFlight(t)
	db, s := begin(t, path, store.Options{})
	var samples []survey.Sample
	for col := range 39 { // just within each cell's east edge, and in its middle
		for _, x := range []float64{4.9999, 2.5} {
			position := f.frame.LatLon(geo.Point{X: float64(5*col) + x, Y: 2})
			samples = append(samples, survey.Sample{Position: position, HeightM: 30, HasHeight: true, Power: -70})
			f.Add(samples[len(samples)-1])
		}
	}
	check(t, s.Commit(store.Batch{Cells: f.TakeChanged(), Samples: samples, Counters: f.Counters()}))
	if slices.Equal(gridded(t, samplesOf(t, s)), f.Cells()) {
		t.Fatal("rounding moved no sample")
	}
	_, s = begin(t, lose(t, db, path, func(r record.Record) bool { return r.Key.Kind == cellRecord && r.Key.Index%2 == 1 }), store.Options{})
	cells := cellsOf(t, s)
	equal(t, "cells", len(cells), f.Len())
	for _, c := range cells {
		if c.Samples > 2 || math.Abs(float64(c.Power()+70)) > 1e-9 {
			t.Errorf("two readings of -70 dBm became %+v", c)
		}
	}
}
