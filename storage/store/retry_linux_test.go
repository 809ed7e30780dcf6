package store_test

import (
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"cgmap/storage/store"
)

// withFileLimit makes writes beyond an offset fail, and tears one that crosses it.
func withFileLimit(t *testing.T, limit uint64, f func() error) error {
	t.Helper()
	var normal syscall.Rlimit
	check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &normal))
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: limit, Max: normal.Max}))
	defer func() { check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &normal)) }()
	return f()
}

// ranInChild runs the test in a process of its own, unless this is that process. A file limit
// holds for a whole process, so here it would also fail the log that `go test` keeps.
func ranInChild(t *testing.T) bool {
	t.Helper()
	const marker = "CGMAP_TEST_CHILD"
	if os.Getenv(marker) != "" {
		return false
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run", "^"+t.Name()+"$")
	child.Env = append(os.Environ(), marker+"=1")
	if out, err := child.CombinedOutput(); err != nil || !strings.Contains(string(out), "--- PASS: "+t.Name()) {
		t.Errorf("%v\n%s", err, out)
	}
	return true
}

func TestAFailedCommitIsRetriedWithoutCountingTwice(t *testing.T) {
	if ranInChild(t) {
		return
	}
	path := tempPath(t)
	db, s := begin(t, path, store.Options{})
	f := newFlight(t)
	check(t, s.Commit(f.next(130)))
	for i := range 12 {
		batch, tiles := f.next(130), s.Tiles()
		if i%2 == 0 {
			check(t, s.CommitUnnoticed(batch))
		} else {
			equal(t, "failed", withFileLimit(t, uint64(i)*1100, func() error { return s.Commit(batch) }) != nil, true)
			equal(t, "tiles after a failure", s.Tiles(), tiles)
		}
		later := f.next(30)
		later.Cells, later.Samples = slices.Concat(batch.Cells, later.Cells), slices.Concat(batch.Samples, later.Samples)
		check(t, s.Commit(later))
	}
	check(t, db.Close())
	check(t, withFileLimit(t, 0, func() error { // a survey continues on a full disk
		db, s = begin(t, path, store.Options{})
		return nil
	}))
	equal(t, "damage", db.Damage(), nil)
	equal(t, "cells", cellsOf(t, s), f.Cells())
	equal(t, "samples", samplesOf(t, s), f.samples)
	equal(t, "counters", s.Counters(), f.Counters())
}

func bytesWritten(b *testing.B) float64 {
	text, err := os.ReadFile("/proc/self/io")
	check(b, err)
	_, after, _ := strings.Cut(string(text), "wchar:")
	n, err := strconv.ParseFloat(strings.Fields(after)[0], 64)
	check(b, err)
	return n
}

// BenchmarkFlush is one second of 100 readings, into a survey that has run for ten minutes.
func BenchmarkFlush(b *testing.B) {
	db, s := begin(b, tempPath(b), store.Options{})
	f := newFlight(b)
	check(b, s.Commit(f.next(60_000)))
	before := bytesWritten(b)
	for b.Loop() {
		check(b, s.Commit(f.next(100)))
	}
	b.ReportMetric((bytesWritten(b)-before)/float64(b.N)/1024, "KiB-written/op")
	b.ReportMetric(float64(db.SizeBytes())/float64(len(f.samples)), "file-B/sample")
}
