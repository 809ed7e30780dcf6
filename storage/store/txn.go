package store

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"

	bolt "go.etcd.io/bbolt"

	"cgmap/storage/store/internal/record"
)

// txn reads and writes records within one bbolt transaction.
type txn struct {
	tx           *bolt.Tx
	revision     uint64
	format       byte // of the records that put writes
	sealChange   uint32
	writtenBytes int64
}

func (t *txn) bucket(kind record.Kind) *bolt.Bucket {
	b := t.tx.Bucket([]byte(bucketOf(kind)))
	b.FillPercent = 0.9 // most of the file is samples, which are only appended
	return b
}

// get returns a record whose payload lasts as long as the transaction.
func (t *txn) get(key record.Key) (r record.Record, found bool, err error) {
	value := t.bucket(key.Kind).Get(key.Bytes())
	if value == nil {
		return r, false, nil
	}
	r, err = record.Decode(key.Bytes(), value)
	return r, err == nil, err
}

func (t *txn) put(key record.Key, payload []byte) error {
	return t.putRecord(record.Record{Key: key, Revision: t.revision, Payload: payload, Format: t.format})
}

func (t *txn) putRecord(r record.Record) error {
	if len(r.Payload) > record.MaxPayload {
		return fmt.Errorf("a record of %d bytes is over the limit of %d", len(r.Payload), record.MaxPayload)
	}
	b := t.bucket(r.Key.Kind)
	key, value := r.Encode()
	t.sealChange += record.Checksum(value) - record.Checksum(b.Get(key))
	t.writtenBytes += int64(len(key) + len(value))
	return b.Put(key, value)
}

func (t *txn) delete(key record.Key) error {
	b := t.bucket(key.Kind)
	t.sealChange -= record.Checksum(b.Get(key.Bytes()))
	return b.Delete(key.Bytes())
}

// each visits in order the records from key to the last index of the same survey, kind and rig,
// until visit returns false. It must not write.
func (t *txn) each(from record.Key, visit func(record.Record) (more bool, err error)) error {
	last := from
	last.Index = math.MaxUint64
	return t.eachUpTo(from, last, visit)
}

func (t *txn) eachUpTo(from, last record.Key, visit func(record.Record) (more bool, err error)) error {
	end := last.Bytes()
	cursor := t.bucket(from.Kind).Cursor()
	for key, value := cursor.Seek(from.Bytes()); key != nil && bytes.Compare(key, end) <= 0; key, value = cursor.Next() {
		r, err := record.Decode(key, value)
		if err != nil {
			return err
		}
		if more, err := visit(r); err != nil || !more {
			return err
		}
	}
	return nil
}

// deleteFrom deletes the records that each would visit.
func (t *txn) deleteFrom(from record.Key) error {
	var keys []record.Key
	err := t.each(from, func(r record.Record) (bool, error) {
		keys = append(keys, r.Key)
		return true, nil
	})
	for i := 0; err == nil && i < len(keys); i++ {
		err = t.delete(keys[i])
	}
	return err
}

func (t *txn) seal() error {
	if err := t.put(stampKey, binary.BigEndian.AppendUint64(nil, uint64(t.tx.ID()))); err != nil {
		return err
	}
	old, found, err := t.get(sealKey)
	if err != nil {
		return err
	}
	sum := t.sealChange
	if found {
		sum += binary.BigEndian.Uint32(old.Payload)
	}
	return t.put(sealKey, binary.BigEndian.AppendUint32(nil, sum))
}

func putJSON[T any](t *txn, key record.Key, value T) error {
	payload, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return t.put(key, payload)
}

func getJSON[T any](t *txn, key record.Key) (value T, found bool, err error) {
	r, found, err := t.get(key)
	if found {
		err = json.Unmarshal(r.Payload, &value)
	}
	return value, found, err
}
