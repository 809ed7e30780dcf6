package faults

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"time"
)

const sectorBytes = 512

// awaitCommit waits a few seconds at most for bbolt's two header pages to change.
func awaitCommit(path string, before []byte) {
	file, err := os.Open(path)
	if err != nil {
		return
	}
	defer file.Close()
	now := make([]byte, min(len(before), 2*os.Getpagesize()))
	for deadline := time.Now().Add(3 * time.Second); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		if _, err := file.ReadAt(now, 0); err != nil || !bytes.HasPrefix(before, now) {
			return
		}
	}
}

func tear(path string, before []byte, random *rand.Rand) error {
	after, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	before = append(before, make([]byte, max(0, len(after)-len(before)))...)
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	for at := 0; at+sectorBytes <= len(after) && err == nil; at += sectorBytes {
		if old := before[at : at+sectorBytes]; !bytes.HasPrefix(after[at:], old) && random.IntN(2) == 0 {
			_, err = file.WriteAt(old, int64(at))
		}
	}
	return errors.Join(err, file.Close())
}

// truncate cuts within what has been written, and not in the empty space that the file has grown by.
func truncate(path string, random *rand.Rand) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return os.Truncate(path, int64(random.IntN(len(bytes.TrimRight(data, "\x00"))+1)))
}
