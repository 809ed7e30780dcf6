package store

import (
	"encoding/binary"
	"fmt"
	"math"

	"cgmap/storage/store/internal/record"
)

// decoder reads a payload field by field. Past the end it gives zeros and sets err.
type decoder struct {
	rest []byte
	err  error
}

func (d *decoder) fail() {
	d.rest, d.err = nil, fmt.Errorf("%w: a record ends early", record.ErrDamaged)
}

func (d *decoder) bytes(n int) []byte {
	if len(d.rest) < n {
		d.fail()
		return make([]byte, n)
	}
	taken := d.rest[:n]
	d.rest = d.rest[n:]
	return taken
}

func (d *decoder) uvarint() uint64 {
	x, n := binary.Uvarint(d.rest)
	if n <= 0 {
		d.fail()
		return 0
	}
	d.rest = d.rest[n:]
	return x
}

func (d *decoder) varint() int64 {
	zigzag := d.uvarint()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

func (d *decoder) float64() float64 { return math.Float64frombits(binary.BigEndian.Uint64(d.bytes(8))) }
