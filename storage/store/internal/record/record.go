// Package record frames what the store keeps, so that each value can be checked, and found again in
// a file whose tree is broken.
//
// A value is: "CGM", the format version, the payload's length (4 bytes), the revision (8), the
// payload, and a CRC-32C (4) of the key and all of that. Later versions must keep this frame.
package record

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// Version is the newest format that this release reads.
const Version = 2

const (
	magic        = "CGM"
	keySize      = 21
	headerSize   = len(magic) + 1 + 4 + 8
	checksumSize = 4
	// MaxPayload is far above the largest record, a city's buildings.
	MaxPayload = 256 << 20
)

// The reasons that Decode refuses a value.
var (
	ErrDamaged = errors.New("the database is damaged")
	ErrNewer   = errors.New("the database was written by a newer cgmap")
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Kind says what a record holds.
type Kind byte

// Key names a record. Keys sort by their fields in order.
type Key struct {
	Survey uint64
	Kind   Kind
	Rig    uint32 // a collector's rig, or as the layout says of a network's records
	Index  uint64
}

// Bytes is the key as stored.
func (k Key) Bytes() []byte {
	b := binary.BigEndian.AppendUint64(make([]byte, 0, keySize), k.Survey)
	b = binary.BigEndian.AppendUint32(append(b, byte(k.Kind)), k.Rig)
	return binary.BigEndian.AppendUint64(b, k.Index)
}

// Record is a payload under its key.
type Record struct {
	Key      Key
	Revision uint64 // of the commit that wrote it
	Payload  []byte
	// Format is the oldest that a reader must know. Zero is written as 1.
	Format byte
}

// Encode returns the key and the value to store.
func (r Record) Encode() (key, value []byte) {
	key = r.Key.Bytes()
	value = make([]byte, 0, headerSize+len(r.Payload)+checksumSize)
	value = append(append(value, magic...), max(1, r.Format))
	value = binary.BigEndian.AppendUint32(value, uint32(len(r.Payload)))
	value = binary.BigEndian.AppendUint64(value, r.Revision)
	value = append(value, r.Payload...)
	return key, binary.BigEndian.AppendUint32(value, sum(key, value))
}

// Decode checks a stored key and value. The record's payload shares the value's memory.
func Decode(key, value []byte) (Record, error) {
	if len(key) != keySize || len(value) < headerSize+checksumSize {
		return Record{}, fmt.Errorf("%w: a record is cut short", ErrDamaged)
	}
	body := value[:len(value)-checksumSize]
	if sum(key, body) != Checksum(value) {
		return Record{}, fmt.Errorf("%w: a record fails its checksum", ErrDamaged)
	}
	if version := value[len(magic)]; version > Version {
		return Record{}, fmt.Errorf("%w: its format is %d and this release reads up to %d, so upgrade cgmap", ErrNewer, version, Version)
	}
	return Record{
		Key: Key{
			Survey: binary.BigEndian.Uint64(key), Kind: Kind(key[8]),
			Rig: binary.BigEndian.Uint32(key[9:]), Index: binary.BigEndian.Uint64(key[13:]),
		},
		Revision: binary.BigEndian.Uint64(body[headerSize-8:]),
		Payload:  body[headerSize:],
		Format:   value[len(magic)],
	}, nil
}

// Checksum is the one that a value carries, or zero for no value.
func Checksum(value []byte) uint32 {
	if len(value) < checksumSize {
		return 0
	}
	return binary.BigEndian.Uint32(value[len(value)-checksumSize:])
}

func sum(key, body []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, body)
}
