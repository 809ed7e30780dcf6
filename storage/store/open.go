package store

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	bolt "go.etcd.io/bbolt"

	"cgmap/storage/store/internal/boltfile"
	"cgmap/storage/store/internal/record"
)

// Errors of opening, to test for with errors.Is.
var (
	// ErrNotDatabase refuses a file that was never a cgmap database. The file is left alone.
	ErrNotDatabase = errors.New("it is not a cgmap database")
	// ErrNewer refuses a database of a format that this release cannot read. The file is left alone.
	ErrNewer = record.ErrNewer
	// ErrNothingSalvaged is OpenReadOnly's answer to a damaged file in which Open would start afresh.
	ErrNothingSalvaged = errors.New("it is not a cgmap database any more: no survey can be salvaged from it")
)

var errForeign = fmt.Errorf("%w, but another program's", ErrNotDatabase)

// Open opens a database for writing, and creates it and its folder if need be. It checks the whole
// file; a damaged one is kept aside and salvaged, which DB.Damage reports. One that was never a
// database gives ErrNotDatabase.
func Open(path string, options Options) (*DB, error) {
	maxBytes := cmp.Or(options.MaxBytes, defaultMaxBytes)
	if maxBytes < smallestCap || maxBytes > largestCap {
		return nil, fmt.Errorf("the database's size cap must be from %d to %d MB", smallestCap>>20, largestCap>>20)
	}
	db, err := openForWriting(path, maxBytes)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	return db, nil
}

func openForWriting(path string, maxBytes int64) (*DB, error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target // so that a salvaged file replaces the damaged one, and not the link
	}
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		if err := create(path); err != nil {
			return nil, err
		}
	}
	file, err := openLocked(path, true)
	if err != nil {
		return nil, err
	}
	var damage *Damage
	if err = check(file); errors.Is(err, record.ErrDamaged) {
		damaged := file
		defer damaged.Close()
		if damage, err = replaceDamaged(damaged, err); err == nil {
			file, err = openLocked(path, true)
		}
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	removeDrafts(path)
	// Mapping it all at once spares commits from waiting for a snapshot to end.
	db, err := attach(file, &bolt.Options{InitialMmapSize: int(maxBytes)})
	if err != nil {
		return nil, err
	}
	db.maxBytes, db.damage = maxBytes, damage
	db.bolt.AllocSize = int(growthBytes(maxBytes))
	return db, nil
}

// OpenReadOnly opens a database without changing it or its folder. It returns ErrInUse while a
// writer has it. From a damaged file it gives what can be salvaged, which DB.Damage reports.
func OpenReadOnly(path string) (*DB, error) {
	db, err := openForReading(path)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	return db, nil
}

func openForReading(path string) (*DB, error) {
	file, err := openLocked(path, false)
	if err != nil {
		return nil, err
	}
	fault := check(file)
	if fault == nil {
		return attach(file, &bolt.Options{ReadOnly: true})
	}
	defer file.Close()
	if !errors.Is(fault, record.ErrDamaged) {
		return nil, fault
	}
	var damage *Damage
	db, err := openTemporary(func(copyPath string) (err error) {
		if damage, err = salvage(file, copyPath, fault); err == nil && damage.Surveys == 0 {
			return fmt.Errorf("%w (%s)", ErrNothingSalvaged, damage.Cause)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	db.damage = damage
	return db, nil
}

// OpenSnapshot reads what DB.Snapshot wrote into a temporary file, and opens that read-only.
func OpenSnapshot(r io.Reader) (*DB, error) {
	db, err := openTemporary(func(path string) error {
		file, err := os.Create(path)
		if err != nil {
			return err
		}
		defer file.Close()
		if _, err := io.Copy(file, r); err != nil {
			return err
		}
		return check(file)
	})
	if err != nil {
		return nil, fmt.Errorf("read a snapshot of the database: %w", err)
	}
	return db, nil
}

func openTemporary(write func(path string) error) (db *DB, err error) {
	dir, err := os.MkdirTemp("", "cgmap-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir) // the open file outlives its name, so nothing is left if we are killed
	path := filepath.Join(dir, "survey.db")
	if err := write(path); err != nil {
		return nil, err
	}
	file, err := openLocked(path, false)
	if err != nil {
		return nil, err
	}
	return attach(file, &bolt.Options{ReadOnly: true})
}

// attach hands a checked and locked file over to bbolt, which closes it from then on.
func attach(file *os.File, options *bolt.Options) (*DB, error) {
	options.Timeout = lockWait
	handedOver := false
	options.OpenFile = func(name string, flag int, mode os.FileMode) (*os.File, error) {
		if handedOver { // for a snapshot
			return os.OpenFile(name, flag, mode)
		}
		handedOver = true
		return file, nil
	}
	db := &DB{file: file, surveys: map[string]*Survey{}}
	err := db.guarded(func() (err error) {
		db.bolt, err = bolt.Open(file.Name(), fileMode, options)
		return err
	})
	if err != nil {
		file.Close()
		return nil, err
	}
	if err := db.view(db.loadSurveys); err != nil {
		db.Close()
		return nil, err
	}
	return db, nil
}

// check reads the whole file. Its error is record.ErrDamaged if salvage is called for.
func check(file *os.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	var sum uint32
	var seal, stamp record.Record
	var ours, foreign bool
	txid, err := boltfile.Walk(file, info.Size(), func(bucket string, key, value []byte) error {
		r, err := record.Decode(key, value)
		known := slices.Contains(buckets, bucket)
		if !known && errors.Is(err, record.ErrDamaged) {
			foreign = true
			return nil
		}
		ours = true
		switch {
		case err != nil:
			return err
		case r.Key == sealKey:
			seal = record.Record{Revision: r.Revision, Payload: slices.Clone(r.Payload)}
		case r.Key == stampKey:
			stamp = record.Record{Revision: r.Revision, Payload: slices.Clone(r.Payload)}
			fallthrough
		default:
			sum += record.Checksum(value)
		}
		if bucket != bucketOf(r.Key.Kind) {
			return errors.New("a record is in the wrong bucket")
		}
		return nil
	})
	switch {
	case errors.Is(err, record.ErrDamaged), errors.Is(err, record.ErrNewer):
		return err
	case err != nil && !wasDatabase(file, info.Size()):
		return ErrNotDatabase
	case err != nil:
		return fmt.Errorf("%w: %w", record.ErrDamaged, err)
	case foreign && !ours:
		return errForeign
	case foreign || !slices.Equal(seal.Payload, binary.BigEndian.AppendUint32(nil, sum)):
		return fmt.Errorf("%w: records are missing or out of date", record.ErrDamaged)
	case stamp.Revision == seal.Revision && !slices.Equal(stamp.Payload, binary.BigEndian.AppendUint64(nil, txid)):
		return fmt.Errorf("%w: its header points at an earlier commit", record.ErrDamaged)
	}
	return nil
}

// wasDatabase tells a damaged database from a file of another kind, such as a log named by mistake.
func wasDatabase(file io.ReaderAt, size int64) bool {
	errFound := errors.New("found a record")
	return boltfile.MayBeRemains(file, size) || record.Scan(file, size, func(record.Record) error { return errFound }) != nil
}
