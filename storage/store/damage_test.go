package store_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

var damageRuns = flag.Int("damage", 48, "how many damaged files to try")

func readFile(tb testing.TB, path string) []byte {
	tb.Helper()
	data, err := os.ReadFile(path)
	check(tb, err)
	return data
}

func writeFile(tb testing.TB, data []byte) string {
	tb.Helper()
	path := tempPath(tb)
	check(tb, os.WriteFile(path, data, 0o600))
	return path
}

// history is a database, a copy from ten commits earlier, and every state that each cell has had.
type history struct {
	now, earlier []byte
	flight       *flight
	states       map[geo.Cell][]survey.Stats
	instance     string
	revision     uint64
}

func newHistory(tb testing.TB) history {
	path := tempPath(tb)
	db, s := begin(tb, path, store.Options{MaxBytes: 2 << 20})
	h := history{flight: newFlight(tb), states: map[geo.Cell][]survey.Stats{}, instance: s.Instance()}
	for i := range 40 {
		batch := h.flight.next(253)
		check(tb, s.Commit(batch))
		for _, c := range batch.Cells {
			h.states[c.Cell] = append(h.states[c.Cell], c.Stats)
		}
		if i == 29 {
			check(tb, s.SaveMap(slope(campus(tb).Site.Grid), 0))
			h.earlier = readFile(tb, path)
		}
	}
	for _, tile := range s.Tiles() {
		h.revision = max(h.revision, tile.Revision)
	}
	check(tb, db.Close())
	h.now = readFile(tb, path)
	return h
}

// harm damages a copy of the file in one of the ways that a card does.
func (h history) harm(random *rand.Rand) (data []byte, onePage bool) {
	pageSize := os.Getpagesize()
	data = slices.Clone(h.now)
	at := random.IntN(len(h.earlier)/pageSize) * pageSize
	page := data[at : at+pageSize]
	switch random.IntN(6) {
	case 0:
		return data[:random.IntN(len(data))], false
	case 1:
		clear(page[random.IntN(8)*512:])
	case 2:
		page[random.IntN(1+random.IntN(pageSize))] ^= 1 << random.IntN(8)
	case 3:
		copy(page, h.earlier[at:]) // a write that never happened
	case 4:
		copy(page, h.now[random.IntN(len(data)/pageSize)*pageSize:]) // one that went astray
	case 5:
		for i := 16; i < len(page); i++ {
			page[i] = byte(random.Uint32())
		}
	}
	return data, true
}

func TestDamageIsHarmlessOrReportedAndSalvaged(t *testing.T) {
	h := newHistory(t)
	runs, reported := *damageRuns, 0
	if testing.Short() {
		runs /= 4
	}
	for seed := range uint64(runs) {
		data, onePage := h.harm(rand.New(rand.NewPCG(seed, 0)))
		path := writeFile(t, data)
		db, s := begin(t, path, store.Options{})
		cells := cellsOf(t, s)
		if damage := db.Damage(); damage == nil {
			if !slices.Equal(cells, h.flight.Cells()) || !slices.Equal(samplesOf(t, s), h.flight.samples) {
				t.Fatalf("seed %d: data changed without a report", seed)
			}
		} else {
			reported++
			if !bytes.Equal(readFile(t, damage.KeptAs), data) {
				t.Fatalf("seed %d: the damaged file was changed", seed)
			}
			if damage.Cells != len(cells) || onePage && (len(cells) < len(h.states)-os.Getpagesize()/80 || s.Instance() != h.instance) {
				t.Fatalf("seed %d: %d of %d cells after %v", seed, len(cells), len(h.states), damage)
			}
			h.checkSalvaged(t, s, cells, damage)
		}
		check(t, s.Commit(newFlight(t).next(3)))
		check(t, db.Close())
		db, _ = begin(t, path, store.Options{})
		equal(t, "damage on the next start", db.Damage(), nil)
		check(t, db.Close())
		check(t, os.RemoveAll(filepath.Dir(path)))
	}
	t.Logf("%d of %d were reported; the others missed everything in use", reported, runs)
	if reported < runs/3 {
		t.Error("too few of the faults did any harm to test salvage")
	}
}

func TestAStaleHeaderDoesNotUndoACommitUnnoticed(t *testing.T) {
	h, pageSize := newHistory(t), os.Getpagesize()
	for page := range 2 {
		for _, stale := range [][]byte{h.earlier[page*pageSize:], h.now[(1-page)*pageSize:]} {
			data := slices.Clone(h.now)
			copy(data[page*pageSize:], stale[:pageSize])
			db, s := begin(t, writeFile(t, data), store.Options{})
			equal(t, "reported", db.Damage() != nil, true)
			equal(t, "cells", cellsOf(t, s), h.flight.Cells())
			check(t, db.Close())
		}
	}
}

// bbolt reuses pages in a cycle, so a header whose pages were never written can point at the whole
// tree of an earlier commit.
func TestAHeaderWithoutItsPagesDoesNotUndoEarlierCommitsUnnoticed(t *testing.T) {
	path, f := tempPath(t), newFlight(t)
	_, s := begin(t, path, store.Options{})
	for range 12 {
		check(t, s.Commit(f.next(2)))
		data, cells := readFile(t, path), f.Cells()
		check(t, s.Commit(f.next(2)))
		copy(data, readFile(t, path)[:2*os.Getpagesize()])
		db, torn := begin(t, writeFile(t, data), store.Options{})
		equal(t, "reported", db.Damage() != nil, true)
		equal(t, "cells", cellsOf(t, torn), cells)
		check(t, db.Close())
	}
}

func (h history) checkSalvaged(t *testing.T, s *store.Survey, cells []survey.CellStats, damage *store.Damage) {
	t.Helper()
	samples := samplesOf(t, s)
	fromSamples, rebuilt := gridded(t, samples), 0
	for _, c := range cells {
		states := h.states[c.Cell]
		if len(states) == 0 || c.Samples > states[len(states)-1].Samples {
			t.Fatalf("%+v has more readings than were taken", c)
		}
		if slices.Contains(states, c.Stats) {
			continue
		}
		if rebuilt++; !slices.Contains(fromSamples, c) || rebuilt > damage.RebuiltCells {
			t.Fatalf("salvage invented %+v", c)
		}
	}
	if readingsIn(cells) < readingsIn(fromSamples) {
		t.Fatalf("the cells hold %d readings, but the samples give %d", readingsIn(cells), readingsIn(fromSamples))
	}
	equal(t, "readings in cells or lost", readingsIn(cells)+damage.LostReadings, s.Counters().InCells())
	for i := 1; i < len(samples); i++ {
		if !samples[i].UTC.After(samples[i-1].UTC) {
			t.Fatalf("sample %d is repeated or out of order", i)
		}
	}
	for _, tile := range s.Tiles() {
		if tile.Revision <= h.revision {
			t.Fatalf("tile %+v would pass for one already sent", tile)
		}
	}
}

func TestLosingBothHeadersLosesNoData(t *testing.T) {
	h := newHistory(t)
	clear(h.now[:2*os.Getpagesize()])
	path := writeFile(t, h.now)

	db, err := store.OpenReadOnly(path)
	check(t, err)
	equal(t, "cells", cellsOf(t, db.Surveys()[0]), h.flight.Cells())
	equal(t, "file kept aside by a reader", db.Damage().KeptAs, "")
	check(t, db.Close())
	untouched(t, path, h.now)

	check(t, os.WriteFile(path+".damaged-1", []byte("from last week"), 0o600))
	db, s := begin(t, path, store.Options{})
	equal(t, "cells", cellsOf(t, s), h.flight.Cells())
	equal(t, "samples", samplesOf(t, s), h.flight.samples)
	equal(t, "counters", s.Counters(), h.flight.Counters())
	equal(t, "file kept aside", filepath.Base(db.Damage().KeptAs), "survey.db.damaged-2")
}

func untouched(t *testing.T, path string, data []byte) {
	t.Helper()
	entries, err := os.ReadDir(filepath.Dir(path))
	check(t, err)
	if len(entries) != 1 || !bytes.Equal(readFile(t, path), data) {
		t.Fatalf("the file or its folder changed: %v", entries)
	}
}

func refused(t *testing.T, path, want string) {
	t.Helper()
	data := readFile(t, path)
	_, writeErr := store.Open(path, store.Options{})
	_, readErr := store.OpenReadOnly(path)
	for _, err := range []error{writeErr, readErr} {
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("want a refusal with %q, got %v", want, err)
		}
	}
	untouched(t, path, data)
}

func putRaw(t *testing.T, path, bucket string, key, value []byte) {
	t.Helper()
	db, err := bolt.Open(path, 0o600, nil)
	check(t, err)
	defer db.Close()
	check(t, db.Update(func(tx *bolt.Tx) error {
		b, err := tx.CreateBucketIfNotExists([]byte(bucket))
		if err != nil {
			return err
		}
		return b.Put(key, value)
	}))
}

func TestANewerFormatIsRefusedEvenIfDamaged(t *testing.T) {
	path := writeFile(t, readFile(t, fixturePath))
	key, value := make([]byte, 21), append([]byte("CGM\x03"), make([]byte, 12)...)
	sum := crc32.Checksum(slices.Concat(key, value), crc32.MakeTable(crc32.Castagnoli))
	putRaw(t, path, "cgmap.future", key, binary.BigEndian.AppendUint32(value, sum))
	refused(t, path, "format is 3")

	data := readFile(t, path)
	clear(data[:100])
	refused(t, writeFile(t, data), "format is 3")
}

func TestAnotherProgramsDatabaseIsRefused(t *testing.T) {
	path := tempPath(t)
	putRaw(t, path, "accounts", []byte("a"), []byte("b"))
	refused(t, path, "another program's")
}

func TestAFileInUseIsRefused(t *testing.T) {
	path := tempPath(t)
	begin(t, path, store.Options{})
	refused(t, path, store.ErrInUse.Error())
}

func TestWhatWasNeverADatabaseIsRefusedAndLeftAlone(t *testing.T) {
	noise := make([]byte, 100_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for _, data := range [][]byte{
		[]byte("\n"),
		[]byte("lat,lon,power_dbm\n"),
		bytes.Repeat([]byte("survey: CGM\n"), 2000),
		append([]byte("SQLite format 3\x00"), make([]byte, 8176)...),
		append(make([]byte, 32<<10), "\x01CD001"...), // a disc image starts with zeros
		noise,
	} {
		refused(t, writeFile(t, data), "not a cgmap database")
	}
}

func TestADatabaseWithNothingLeftIsKeptAsideAndStartedAfresh(t *testing.T) {
	sound := readFile(t, fixturePath)
	const pageSize = 4096 // the fixture's
	for name, data := range map[string][]byte{
		"empty":                  {},
		"zeroed":                 make([]byte, len(sound)),
		"erased":                 bytes.Repeat([]byte{0xFF}, len(sound)),
		"cut within its header":  sound[:18],
		"cut after its headers":  sound[:2*pageSize],
		"only its second header": slices.Concat(make([]byte, pageSize), sound[pageSize:2*pageSize]),
	} {
		t.Run(name, func(t *testing.T) {
			path := writeFile(t, data)
			if _, err := store.OpenReadOnly(path); !errors.Is(err, store.ErrNothingSalvaged) {
				t.Errorf("a reader got %v", err)
			}
			untouched(t, path, data)
			db, s := begin(t, path, store.Options{})
			equal(t, "the file kept aside", readFile(t, db.Damage().KeptAs), data)
			check(t, s.Commit(newFlight(t).next(3)))
		})
	}
}

func TestRecordsAreSalvagedEvenIfNoPageIsInItsPlace(t *testing.T) {
	_, s := begin(t, writeFile(t, append([]byte("junk"), readFile(t, fixturePath)...)), store.Options{})
	equal(t, "samples", len(samplesOf(t, s)), 600)
}

func TestAReaderCreatesNoFile(t *testing.T) {
	if _, err := store.OpenReadOnly(tempPath(t)); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing file: %v", err)
	}
}

func TestACrashDuringCreationLeavesNothingBehind(t *testing.T) {
	path := tempPath(t)
	check(t, os.WriteFile(path+".draft-"+strings.Repeat("A", 26), []byte("half"), 0o600))
	db, _ := begin(t, path, store.Options{})
	equal(t, "damage", db.Damage(), nil)
	untouched(t, path, readFile(t, path))
}

func TestAFileCutShortWhileOpenGivesErrors(t *testing.T) {
	path := tempPath(t)
	_, s := begin(t, path, store.Options{})
	f := fill(t, s)
	check(t, os.Truncate(path, int64(2*os.Getpagesize())))
	if _, err := s.Cells(); err == nil {
		t.Error("cells were read")
	}
	for range 2 {
		if err := s.Commit(f.next(1)); err == nil {
			t.Error("a commit succeeded")
		}
	}
}

const fixturePath = "testdata/format-1.db"

// The fixture holds what fill stores. It is never written again: later releases must go on reading it.
func TestFormat1StaysReadable(t *testing.T) {
	db, err := store.Open(writeFile(t, readFile(t, fixturePath)), store.Options{})
	check(t, err)
	defer db.Close()
	f := newFlight(t)
	f.next(600)
	holdsWhatFillStored(t, db, f)
}

func FuzzOpenReadOnly(f *testing.F) {
	sound := readFile(f, fixturePath)
	f.Add(uint32(0), []byte{})
	f.Add(uint32(4096+20), []byte{0xFF})
	f.Add(uint32(3*4096+8), []byte{1, 0, 0xFF, 0xFF, 0xFF, 0xFF})
	f.Fuzz(func(t *testing.T, offset uint32, patch []byte) {
		data := slices.Clone(sound)
		copy(data[offset%uint32(len(data)):], patch)
		db, err := store.OpenReadOnly(writeFile(t, data))
		if err != nil {
			return
		}
		defer db.Close()
		for _, s := range db.Surveys() {
			cellsOf(t, s)
			samplesOf(t, s)
			if _, err := s.Map(); !errors.Is(err, store.ErrNoMap) {
				check(t, err)
			}
		}
	})
}
