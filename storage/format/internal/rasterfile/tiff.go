package rasterfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
)

// Tags of TIFF 6.0, GeoTIFF 1.1 and GDAL.
const (
	tagSubfileType     = 254
	tagWidth           = 256
	tagLength          = 257
	tagBitsPerSample   = 258
	tagCompression     = 259
	tagPhotometric     = 262
	tagStripOffsets    = 273
	tagSamplesPerPixel = 277
	tagRowsPerStrip    = 278
	tagStripBytes      = 279
	tagPredictor       = 317
	tagTileWidth       = 322
	tagTileLength      = 323
	tagTileOffsets     = 324
	tagTileBytes       = 325
	tagSampleFormat    = 339
	tagPixelScale      = 33550
	tagTiepoints       = 33922
	tagTransformation  = 34264
	tagGeoKeys         = 34735
	tagGeoText         = 34737
	tagGDALMetadata    = 42112
	tagGDALNoData      = 42113
)

const (
	typeText, typeDouble         = 2, 12
	subfileOverview, subfileMask = 1, 4
	maxDirectories               = 40
	maxFieldBytes                = 1 << 20
)

// typeBytes has the field types that the tags above can have.
var typeBytes = map[uint64]uint64{1: 1, typeText: 1, 3: 2, 4: 4, typeDouble: 8, 16: 8}

type tiff struct {
	source
	order      binary.ByteOrder
	offsetSize uint64 // 8 in BigTIFF
}

// field is an array in the file.
type field struct{ kind, count, at uint64 }

// directory is one image's fields. They are read when asked for, and the first failure stays in err.
type directory struct {
	*tiff
	fields map[uint64]field
	err    error
}

func (t *tiff) bytes(at, n uint64) ([]byte, error) {
	if size := uint64(t.Size()); at > size || n > size-at {
		return nil, io.ErrUnexpectedEOF
	}
	data := make([]byte, n)
	_, err := t.ReadAt(data, int64(at))
	return data, err
}

func (t *tiff) unsigned(b []byte) uint64 {
	switch len(b) {
	case 1:
		return uint64(b[0])
	case 2:
		return uint64(t.order.Uint16(b))
	case 4:
		return uint64(t.order.Uint32(b))
	}
	return t.order.Uint64(b)
}

// directory also returns the offset of the next one.
func (t *tiff) directory(at uint64) (*directory, uint64, error) {
	const maxFields = 1000
	countSize, entrySize := uint64(2), 4+2*t.offsetSize
	if t.offsetSize == 8 {
		countSize = 8
	}
	head, err := t.bytes(at, countSize)
	if err != nil || t.unsigned(head) > maxFields {
		return nil, 0, errCutOff
	}
	at, size := at+countSize, t.unsigned(head)*entrySize
	entries, err := t.bytes(at, size+t.offsetSize)
	if err != nil {
		return nil, 0, err
	}
	d := &directory{tiff: t, fields: map[uint64]field{}}
	for start := uint64(0); start < size; start += entrySize {
		entry := entries[start : start+entrySize]
		f := field{kind: t.unsigned(entry[2:4]), count: t.unsigned(entry[4 : 4+t.offsetSize]), at: t.unsigned(entry[4+t.offsetSize:])}
		if typeBytes[f.kind] == 0 || f.count == 0 {
			continue
		}
		if f.count <= t.offsetSize/typeBytes[f.kind] { // it stands in place of its offset
			f.at = at + start + 4 + t.offsetSize
		}
		d.fields[t.unsigned(entry[:2])] = f
	}
	return d, t.unsigned(entries[size:]), nil
}

func (d *directory) has(tag uint64) bool { return d.fields[tag].count > 0 }

// items reads n of a field's items, or returns nil.
func (d *directory) items(tag, first, n uint64) []byte {
	f := d.fields[tag]
	if n == 0 || d.err != nil {
		return nil
	}
	if n > maxFieldBytes/8 || first+n > f.count {
		d.err = errCutOff
		return nil
	}
	var data []byte
	data, d.err = d.bytes(f.at+first*typeBytes[f.kind], n*typeBytes[f.kind])
	return data
}

func (d *directory) item(tag, index uint64) uint64 {
	if data := d.items(tag, index, 1); data != nil {
		return d.unsigned(data)
	}
	return 0
}

func (d *directory) number(tag uint64, otherwise int) int {
	if !d.has(tag) {
		return otherwise
	}
	return int(min(d.item(tag, 0), math.MaxInt32))
}

func (d *directory) numbers(tag uint64) (values []float64) {
	f := d.fields[tag]
	for data := d.items(tag, 0, f.count); len(data) > 0; data = data[typeBytes[f.kind]:] {
		if bits := d.unsigned(data[:typeBytes[f.kind]]); f.kind == typeDouble {
			values = append(values, math.Float64frombits(bits))
		} else {
			values = append(values, float64(bits))
		}
	}
	return values
}

func (d *directory) text(tag uint64) string {
	return strings.TrimRight(string(d.items(tag, 0, d.fields[tag].count)), "\x00")
}

func readTIFF(s source) (*File, error) {
	t := &tiff{source: s, order: binary.LittleEndian, offsetSize: 4}
	head, err := t.bytes(0, 16)
	if err != nil {
		return nil, err
	}
	if head[0] == 'M' {
		t.order = binary.BigEndian
	}
	if t.unsigned(head[2:4]) == '+' {
		t.offsetSize = 8
	}
	first, next, err := t.directory(t.unsigned(head[t.offsetSize : 2*t.offsetSize]))
	if err != nil {
		return nil, err
	}
	f := &File{}
	values, unitM := first.coding()
	full, err := newBand(first, values)
	if err != nil {
		return nil, err
	}
	f.UnitM, f.Bytes, f.levels = unitM, full.sampleBytes == 1 && values.scale == 1 && values.offset == 0, []Level{full.level()}
	for i := 0; next != 0 && i < maxDirectories; i++ {
		var d *directory
		if d, next, err = t.directory(next); err != nil {
			return nil, err
		}
		switch d.number(tagSubfileType, 0) {
		case subfileOverview:
			if overview, err := newBand(d, values); err == nil {
				f.levels = append(f.levels, overview.level())
			}
		case subfileMask:
			if !values.marksVoids {
				return nil, unsupported(errors.New("it marks its voids with a mask, not with a value"))
			}
		}
	}
	if err := first.georeference(f); first.err == nil {
		return f, err
	}
	return nil, fmt.Errorf("its tags: %w", errCutOff)
}
