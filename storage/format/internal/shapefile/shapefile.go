// Package shapefile reads the polygons of an ESRI shapefile with their attributes, one at a time.
package shapefile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
)

const (
	// Magic starts a .shp file.
	Magic = "\x00\x00\x27\x0a"

	headerBytes    = 100
	maxRecordBytes = 16 << 20
	maxRings       = 2000

	nullShape, polygon, polygonZ, polygonM, multiPatch = 0, 5, 15, 25, 31
)

var (
	errCutOff  = errors.New("the shapefile is cut off: fetch or copy it again")
	errDamaged = errors.New("the shape is damaged")
)

// Ring is a list of positions, east then north.
type Ring = [][2]float64

// Shape is one record.
type Shape struct {
	// Polygons are each an outline, then its holes. Z and M values are dropped.
	Polygons [][]Ring
	// Values go with the reader's Fields.
	Values []string
}

// Reader reads a .shp and its .dbf in step.
type Reader struct {
	shapes *bufio.Reader
	left   int64 // bytes, by the header
	table  *table
	number int
	record []byte
}

// NewReader reads the headers. dbf may be nil, and codePage, the content of the .cpg, empty.
func NewReader(shp, dbf io.Reader, codePage string) (*Reader, error) {
	r := &Reader{shapes: bufio.NewReaderSize(shp, 64<<10)}
	kind, size, err := readHeader(r.shapes)
	switch {
	case err != nil:
		return nil, err
	case kind == multiPatch:
		return nil, errors.New("the shapefile holds 3D surfaces, not footprints; convert it with: ogr2ogr -t_srs EPSG:4326 -nlt MULTIPOLYGON -dim XY OUT.geojson IN")
	case !isPolygon(kind):
		return nil, errors.New("the shapefile holds points or lines, not polygons")
	}
	if r.left = size - headerBytes; dbf != nil {
		r.table, err = newTable(dbf, codePage)
	}
	return r, err
}

func isPolygon(kind uint32) bool { return kind == polygon || kind == polygonZ || kind == polygonM }

func readHeader(r io.Reader) (kind uint32, size int64, err error) {
	var header [headerBytes]byte
	if err := fill(r, header[:]); err != nil {
		return 0, 0, err
	}
	if string(header[:len(Magic)]) != Magic {
		return 0, 0, errors.New("the .shp file is not a shapefile")
	}
	return binary.LittleEndian.Uint32(header[32:]), 2 * int64(binary.BigEndian.Uint32(header[24:])), nil
}

func fill(r io.Reader, p []byte) error {
	_, err := io.ReadFull(r, p)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCutOff
	}
	return err
}

// Fields names the attributes.
func (r *Reader) Fields() []string {
	if r.table == nil {
		return nil
	}
	return r.table.names
}

// Next returns io.EOF after the last shape. A null or deleted shape has no polygons.
func (r *Reader) Next() (Shape, error) {
	if r.left <= 0 {
		if r.table != nil && r.table.left > 0 {
			return Shape{}, errUnmatched
		}
		return Shape{}, io.EOF
	}
	r.number++
	shape, err := r.read()
	if err != nil {
		return Shape{}, fmt.Errorf("shape %d: %w", r.number, err)
	}
	return shape, nil
}

func (r *Reader) read() (shape Shape, err error) {
	var header [8]byte
	if err := fill(r.shapes, header[:]); err != nil {
		return shape, err
	}
	size := 2 * int64(binary.BigEndian.Uint32(header[4:]))
	if size > maxRecordBytes {
		return shape, fmt.Errorf("it is over the limit of %d MB", maxRecordBytes>>20)
	}
	r.left -= int64(len(header)) + size
	r.record = append(r.record[:0], make([]byte, size)...)
	if err := fill(r.shapes, r.record); err != nil {
		return shape, err
	}
	if r.table != nil {
		var deleted bool
		if shape.Values, deleted, err = r.table.next(); err != nil || deleted {
			return Shape{}, err
		}
	}
	rings, err := ringsOf(r.record)
	shape.Polygons = nest(rings)
	return shape, err
}

func ringsOf(record []byte) ([]Ring, error) {
	const countsAt, startsAt, pointBytes = 36, 44, 16
	word := func(at int64) int64 { return int64(binary.LittleEndian.Uint32(record[at:])) }
	if len(record) >= 4 && word(0) == nullShape {
		return nil, nil
	}
	if len(record) < startsAt || !isPolygon(uint32(word(0))) {
		return nil, errDamaged
	}
	parts, points := word(countsAt), word(countsAt+4)
	pointsAt := startsAt + 4*parts
	if pointsAt+pointBytes*points > int64(len(record)) {
		return nil, errDamaged
	}
	if parts > maxRings {
		return nil, fmt.Errorf("it is over the limit of %d rings; split it with: ogr2ogr -explodecollections OUT.shp IN", maxRings)
	}
	all := make(Ring, points)
	for i := range all {
		p := record[pointsAt+pointBytes*int64(i):]
		all[i] = [2]float64{math.Float64frombits(binary.LittleEndian.Uint64(p)), math.Float64frombits(binary.LittleEndian.Uint64(p[8:]))}
	}
	rings, end := make([]Ring, parts), points
	for i := parts - 1; i >= 0; i-- {
		start := word(startsAt + 4*i)
		if start > end {
			return nil, errDamaged
		}
		rings[i], end = all[start:end], start
	}
	return rings, nil
}
