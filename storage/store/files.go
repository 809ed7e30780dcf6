package store

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
)

const (
	fileMode = 0o644
	// lockWait outlasts a program that is just closing the file.
	lockWait    = 300 * time.Millisecond
	draftInfix  = ".draft-"
	draftIDSize = 26 // of rand.Text
)

// openLocked takes the lock that bbolt would take, so that the file cannot change while it is checked.
func openLocked(path string, write bool) (*os.File, error) {
	flag, lock := os.O_RDONLY, syscall.LOCK_SH
	if write {
		flag, lock = os.O_RDWR, syscall.LOCK_EX
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file")
	}
	file, err := os.OpenFile(path, flag, 0)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, pathErr.Err // the caller names the path
	}
	for deadline := time.Now().Add(lockWait); ; time.Sleep(lockWait / 10) {
		err = syscall.Flock(int(file.Fd()), lock|syscall.LOCK_NB)
		if !errors.Is(err, syscall.EWOULDBLOCK) || time.Now().After(deadline) {
			break
		}
	}
	if errors.Is(err, syscall.EWOULDBLOCK) || err == nil && !hasName(file, path) {
		err = ErrInUse // a file that lost its name meanwhile was replaced by another writer
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}

func hasName(file *os.File, path string) bool {
	opened, err := file.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(path)
	return err == nil && os.SameFile(opened, named)
}

// create makes an empty database appear whole or not at all.
func create(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	draft := draftName(path)
	defer os.Remove(draft)
	if err := build(draft, func(*DB) error { return nil }); err != nil {
		return err
	}
	// Unlike a rename, a link leaves alone a file that another program has just created.
	err := os.Link(draft, path)
	if _, statErr := os.Stat(path); statErr == nil {
		err = nil
	} else if err != nil { // FAT has no links
		err = os.Rename(draft, path)
	}
	if err != nil {
		return err
	}
	return syncFolder(path)
}

// build writes a new database that nothing else uses yet, and syncs it once, at the end.
func build(path string, fill func(*DB) error) error {
	file, err := bolt.Open(path, fileMode, &bolt.Options{Timeout: lockWait, NoSync: true, NoGrowSync: true})
	if err != nil {
		return err
	}
	defer file.Close()
	db := &DB{bolt: file}
	err = db.update(func(t *txn) error {
		for _, name := range buckets {
			if _, err := t.tx.CreateBucket([]byte(name)); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := fill(db); err != nil {
		return err
	}
	return file.Sync()
}

func draftName(path string) string { return path + draftInfix + rand.Text()[:draftIDSize] }

// removeDrafts clears up after a crash during creation or salvage.
func removeDrafts(path string) {
	entries, _ := os.ReadDir(filepath.Dir(path)) // a leftover does no harm
	for _, entry := range entries {
		if id, ok := strings.CutPrefix(entry.Name(), filepath.Base(path)+draftInfix); ok && len(id) == draftIDSize {
			os.Remove(path + draftInfix + id)
		}
	}
}

func syncFolder(path string) error {
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer folder.Close()
	return folder.Sync()
}
