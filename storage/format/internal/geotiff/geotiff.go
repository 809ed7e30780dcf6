// Package geotiff writes rasters of 32-bit floats on a WGS 84 grid, with GDAL's tags for names,
// units and no-data.
package geotiff

import (
	"bytes"
	"encoding/binary"
	"encoding/xml"
	"io"
	"math"
	"slices"
	"strconv"
)

// NoData is stored for NaN, which not every program handles.
const NoData = -9999

// Raster is a north-up grid of equal steps in degrees.
type Raster struct {
	Cols, Rows       int
	West, North      float64 // the outer corner of the first pixel
	LonStep, LatStep float64
	Bands            []Band
	Metadata         []Item
}

// Band is one quantity.
type Band struct {
	Name, Unit string
	Metadata   []Item
	// At counts rows from the north.
	At func(col, row int) float64
}

// Item is a named piece of text.
type Item struct{ Name, Value string }

const (
	headerBytes = 8
	entryBytes  = 12
	sampleBytes = 4
)

// Write writes an uncompressed little-endian TIFF, with each band in one strip.
func (r Raster) Write(w io.Writer) error {
	metadata, err := r.gdalMetadata()
	if err != nil {
		return err
	}
	// The strips follow the directory, whose length does not depend on where they start.
	start := len(directory(r.entries(0, metadata)))
	if _, err := w.Write(directory(r.entries(uint32(start), metadata))); err != nil {
		return err
	}
	line := make([]byte, r.Cols*sampleBytes)
	for _, band := range r.Bands {
		for row := range r.Rows {
			for col := range r.Cols {
				v := band.At(col, row)
				if math.IsNaN(v) {
					v = NoData
				}
				binary.LittleEndian.PutUint32(line[col*sampleBytes:], math.Float32bits(float32(v)))
			}
			if _, err := w.Write(line); err != nil {
				return err
			}
		}
	}
	return nil
}

// entries are in the order of their tags, as TIFF demands.
func (r Raster) entries(start uint32, metadata string) []entry {
	bands := len(r.Bands)
	stripBytes := uint32(r.Cols * r.Rows * sampleBytes)
	offsets := make([]uint32, bands)
	for i := range offsets {
		offsets[i] = start + uint32(i)*stripBytes
	}
	perBand := func(v uint16) []uint16 { return slices.Repeat([]uint16{v}, bands) }
	entries := []entry{
		longs(256, uint32(r.Cols)),  // ImageWidth
		longs(257, uint32(r.Rows)),  // ImageLength
		shorts(258, perBand(32)...), // BitsPerSample
		shorts(259, 1),              // Compression: none
		shorts(262, 1),              // PhotometricInterpretation: black is zero
		longs(273, offsets...),      // StripOffsets
		shorts(277, uint16(bands)),  // SamplesPerPixel
		longs(278, uint32(r.Rows)),  // RowsPerStrip
		longs(279, slices.Repeat([]uint32{stripBytes}, bands)...), // StripByteCounts
		shorts(284, 2),                              // PlanarConfiguration: band after band
		shorts(338, perBand(0)[1:]...),              // ExtraSamples: unspecified
		shorts(339, perBand(3)...),                  // SampleFormat: IEEE float
		doubles(33550, r.LonStep, r.LatStep, 0),     // ModelPixelScale
		doubles(33922, 0, 0, 0, r.West, r.North, 0), // ModelTiepoint
		shorts(34735, // GeoKeyDirectory
			1, 1, 0, 3, // version 1.0, with three keys
			1024, 0, 1, 2, // the model is geographic
			1025, 0, 1, 1, // a pixel is an area
			2048, 0, 1, 4326), // WGS 84
		ascii(42112, metadata),             // GDAL_METADATA
		ascii(42113, strconv.Itoa(NoData)), // GDAL_NODATA
	}
	return slices.DeleteFunc(entries, func(e entry) bool { return e.count == 0 })
}

func (r Raster) gdalMetadata() (string, error) {
	type item struct {
		Name   string `xml:"name,attr"`
		Sample string `xml:"sample,attr,omitempty"`
		Role   string `xml:"role,attr,omitempty"`
		Value  string `xml:",chardata"`
	}
	var document struct {
		XMLName xml.Name `xml:"GDALMetadata"`
		Items   []item   `xml:"Item"`
	}
	add := func(name, sample, role, value string) {
		var escaped bytes.Buffer // GDAL unescapes values twice
		xml.Escape(&escaped, []byte(value))
		document.Items = append(document.Items, item{name, sample, role, escaped.String()})
	}
	for _, m := range r.Metadata {
		add(m.Name, "", "", m.Value)
	}
	for i, band := range r.Bands {
		sample := strconv.Itoa(i)
		add("DESCRIPTION", sample, "description", band.Name)
		add("UNITTYPE", sample, "unittype", band.Unit)
		for _, m := range band.Metadata {
			add(m.Name, sample, "", m.Value)
		}
	}
	text, err := xml.Marshal(document)
	return string(text), err
}

// entry is one field of a TIFF directory.
type entry struct {
	tag, kind uint16
	count     int
	value     []byte
}

func numbers[T uint16 | uint32 | float64](tag, kind uint16, values []T) entry {
	value, _ := binary.Append(nil, binary.LittleEndian, values) // these types cannot fail
	return entry{tag, kind, len(values), value}
}

func ascii(tag uint16, s string) entry            { return entry{tag, 2, len(s) + 1, append([]byte(s), 0)} }
func shorts(tag uint16, values ...uint16) entry   { return numbers(tag, 3, values) }
func longs(tag uint16, values ...uint32) entry    { return numbers(tag, 4, values) }
func doubles(tag uint16, values ...float64) entry { return numbers(tag, 12, values) }

// directory is the file's header, its one directory, and the values too long to stand in that.
func directory(entries []entry) []byte {
	le := binary.LittleEndian
	head := le.AppendUint16(le.AppendUint32([]byte("II*\x00"), headerBytes), uint16(len(entries)))
	const nextDirectoryBytes = 4
	longValuesAt := len(head) + len(entries)*entryBytes + nextDirectoryBytes
	var longValues []byte
	for _, e := range entries {
		head = le.AppendUint32(le.AppendUint16(le.AppendUint16(head, e.tag), e.kind), uint32(e.count))
		var inline [4]byte
		if len(e.value) <= len(inline) {
			copy(inline[:], e.value)
		} else {
			le.PutUint32(inline[:], uint32(longValuesAt+len(longValues)))
			longValues = append(longValues, e.value...)
			longValues = append(longValues, make([]byte, len(e.value)%2)...) // offsets are even
		}
		head = append(head, inline[:]...)
	}
	return slices.Concat(head, make([]byte, nextDirectoryBytes), longValues)
}
