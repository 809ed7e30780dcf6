// Package store keeps surveys in a bbolt file, and is the uplink's only queue.
//
// Every method is safe for concurrent use. What a method returns belongs to the caller.
package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"syscall"

	bolt "go.etcd.io/bbolt"

	"cgmap/storage/store/internal/record"
)

// Errors to test for with errors.Is.
var (
	ErrInUse         = errors.New("the database is in use by another program")
	ErrContradiction = errors.New("the settings contradict the stored survey")
	ErrNoMap         = errors.New("the survey has no map yet")
)

// Sizes for Options.MaxBytes.
const (
	defaultMaxBytes = 256 << 20
	smallestCap     = 1 << 20
	largestCap      = 1 << 30 // the file must fit a 32-bit address space
)

// Options are the settings of a database that is open for writing.
type Options struct {
	// MaxBytes caps the file, by giving up the oldest samples. Cells and maps are kept even beyond
	// it. It is from 1 MiB to 1 GiB, and zero means 256 MiB.
	MaxBytes int64
}

// DB is an open database.
type DB struct {
	bolt     *bolt.DB
	file     *os.File // bbolt's, which closes it
	maxBytes int64
	damage   *Damage
	broken   atomic.Pointer[error]

	writing  sync.Mutex // held over a commit and what it changes in memory
	revision uint64     // of the last commit tried

	mu      sync.Mutex // never held during I/O
	surveys map[string]*Survey
}

// Damage says what was wrong with the file when it was opened. It is nil for a sound one.
func (db *DB) Damage() *Damage { return db.damage }

// SizeBytes is the size of the file, or zero if that cannot be told.
func (db *DB) SizeBytes() int64 {
	info, err := db.file.Stat()
	if err != nil {
		return 0
	}
	return info.Size()
}

// Snapshot writes a consistent copy of the database, for OpenSnapshot, while commits go on. The
// file cannot reuse pages meanwhile, so w must not block for long.
func (db *DB) Snapshot(w io.Writer) error {
	return db.view(func(t *txn) error {
		_, err := t.tx.WriteTo(w)
		return err
	})
}

// Close releases the file.
func (db *DB) Close() error {
	if broken := db.broken.Load(); broken != nil {
		return errors.Join(*broken, syscall.Flock(int(db.file.Fd()), syscall.LOCK_UN), db.file.Close())
	}
	return db.guarded(db.bolt.Close)
}

func (db *DB) view(read func(*txn) error) error {
	return db.guarded(func() error {
		return db.bolt.View(func(tx *bolt.Tx) error { return read(&txn{tx: tx}) })
	})
}

// update commits under a new revision. The caller holds db.writing. A commit that fails may still
// have reached the file, so its revision is never used again.
func (db *DB) update(write func(*txn) error) error {
	db.revision++
	err := db.guarded(func() error {
		return db.bolt.Update(func(tx *bolt.Tx) error {
			t := &txn{tx: tx, revision: db.revision}
			if err := write(t); err != nil {
				return err
			}
			releaseMappedPages(tx)
			return t.seal()
		})
	})
	if err != nil {
		return fmt.Errorf("write to the database: %w", err)
	}
	return nil
}

// guarded turns into errors the panics and faults that bbolt meets if a file is damaged while open.
// bbolt may still hold its locks after one, so it is never called again.
func (db *DB) guarded(f func() error) (err error) {
	if broken := db.broken.Load(); broken != nil {
		return *broken
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w (%v): start cgmap again to salvage it", record.ErrDamaged, cause)
			db.broken.Store(new(err))
		}
	}()
	return f()
}
