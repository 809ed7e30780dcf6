package record

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
)

// Scan finds every intact record in a file, old versions in free pages included. It relies only on
// bbolt writing each value straight after its key. It stops at a record of a newer format.
func Scan(file io.ReaderAt, size int64, found func(Record) error) error {
	const blockSize = 64 << 10
	block := make([]byte, blockSize+headerSize)
	for start := int64(keySize); start < size; start += blockSize {
		n, _ := file.ReadAt(block, start) // an unreadable block is lost, and the rest still counts
		for at := 0; ; at++ {
			skip := bytes.Index(block[at:n], []byte(magic))
			at += skip
			if skip < 0 || at >= blockSize || at+headerSize > n {
				break
			}
			length := int64(binary.BigEndian.Uint32(block[at+len(magic)+1:]))
			r, err := readAt(file, size, start+int64(at), length)
			if errors.Is(err, ErrDamaged) {
				continue
			}
			if err == nil {
				err = found(r)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func readAt(file io.ReaderAt, size, offset, payloadSize int64) (Record, error) {
	valueSize := int64(headerSize) + payloadSize + checksumSize
	if payloadSize > MaxPayload || offset+valueSize > size {
		return Record{}, ErrDamaged
	}
	both := make([]byte, keySize+valueSize)
	if _, err := file.ReadAt(both, offset-keySize); err != nil {
		return Record{}, ErrDamaged
	}
	return Decode(both[:keySize], both[keySize:])
}
