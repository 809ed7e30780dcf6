package rasterfile

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/zlib"
	"context"
	"errors"
	"fmt"
	"image"
	"io"
	"math"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/image/tiff/lzw"
)

const (
	uncompressed, compressionLZW, compressionDeflate, compressionOldDeflate = 1, 5, 8, 32946
	compressionPackBits, compressionZstd                                    = 32773, 50000

	formatUnsigned, formatSigned, formatFloat    = 1, 2, 3
	noPredictor, differences, floatingPointBytes = 1, 2, 3
)

// band is a TIFF image's pixels, in blocks that are tiles or strips. A block is decoded a row at a
// time, so that a file of one huge strip needs no more memory than any other.
type band struct {
	*directory
	coding
	size, block                                 image.Point
	offsetsTag, bytesTag                        uint64
	sampleBytes, format, compression, predictor int
}

func newBand(d *directory, values coding) (*band, error) {
	b := &band{
		directory: d, coding: values, size: image.Pt(d.number(tagWidth, 0), d.number(tagLength, 0)),
		block: image.Pt(d.number(tagTileWidth, 0), d.number(tagTileLength, 0)), offsetsTag: tagTileOffsets, bytesTag: tagTileBytes,
		format: d.number(tagSampleFormat, formatUnsigned), compression: d.number(tagCompression, uncompressed), predictor: d.number(tagPredictor, noPredictor),
	}
	if !d.has(tagTileWidth) {
		b.block, b.offsetsTag, b.bytesTag = image.Pt(b.size.X, min(d.number(tagRowsPerStrip, b.size.Y), b.size.Y)), tagStripOffsets, tagStripBytes
	}
	bits, bands, grey := d.number(tagBitsPerSample, 1), d.number(tagSamplesPerPixel, 1), d.number(tagPhotometric, 1) <= 1
	b.sampleBytes = bits / 8
	wide := bits == 32 || bits == 64
	switch {
	case d.err != nil || min(b.size.X, b.size.Y, b.block.X, b.block.Y) < 1:
		return nil, errCutOff
	case max(b.size.X, b.size.Y, b.block.X, b.block.Y) > maxSide:
		return nil, fmt.Errorf("it is over the limit of %d pixels across: crop it with gdalwarp -te", maxSide)
	case !grey:
		return nil, errors.New("it is a colour picture, not a raster of heights")
	case bands != 1:
		return nil, fmt.Errorf("it has %d bands, and a raster of heights has one: pick that with: gdal_translate -b 1 IN OUT.tif", bands)
	case b.format < formatUnsigned || b.format > formatFloat || !wide && (b.format == formatFloat || bits != 8 && bits != 16):
		return nil, unsupported(fmt.Errorf("its kind of %d-bit number is not supported", bits))
	case b.predictor < noPredictor || b.predictor > floatingPointBytes:
		return nil, unsupported(fmt.Errorf("its predictor, %d, is not supported", b.predictor))
	}
	switch b.compression {
	case uncompressed, compressionPackBits:
		b.predictor = noPredictor // libtiff applies none to these
	case compressionLZW, compressionDeflate, compressionOldDeflate, compressionZstd:
	default:
		return nil, unsupported(fmt.Errorf("its compression, number %d, is not Deflate, LZW, PackBits or Zstandard", b.compression))
	}
	return b, nil
}

func (b *band) level() Level { return Level{b.size.X, b.size.Y, b.scan} }

func (b *band) scan(ctx context.Context, window image.Rectangle, visit Visit) error {
	first := image.Pt(window.Min.X/b.block.X, window.Min.Y/b.block.Y)
	last := image.Pt((window.Max.X-1)/b.block.X, (window.Max.Y-1)/b.block.Y)
	if b.compression != uncompressed && int64(last.X-first.X+1)*int64(b.block.X)*int64(window.Max.Y-first.Y*b.block.Y) > maxPixels {
		return errTooFine
	}
	r := &blockReader{band: b, line: make([]byte, b.block.X*b.sampleBytes), values: make([]float32, b.block.X)}
	defer r.close()
	across := (b.size.X + b.block.X - 1) / b.block.X
	for y := first.Y; y <= last.Y; y++ {
		for x := first.X; x <= last.X; x++ {
			corner := image.Pt(x*b.block.X, y*b.block.Y)
			part := image.Rectangle{corner, corner.Add(b.block)}.Intersect(window)
			if err := r.scan(ctx, uint64(y)*uint64(across)+uint64(x), corner, part, visit); err != nil {
				return cmp.Or(ctx.Err(), fmt.Errorf("%w (%w)", errCutOff, err))
			}
		}
	}
	return nil
}

// blockReader keeps its buffers from one block to the next.
type blockReader struct {
	*band
	line   []byte
	values []float32
	zstd   *zstd.Decoder
	zlib   io.ReadCloser
}

func (r *blockReader) close() {
	if r.zstd != nil {
		r.zstd.Close()
	}
}

func (r *blockReader) scan(ctx context.Context, index uint64, corner image.Point, part image.Rectangle, visit Visit) error {
	at, size := r.item(r.offsetsTag, index), r.item(r.bytesTag, index)
	if r.err != nil || max(at, size) > uint64(r.Size()) {
		return io.ErrUnexpectedEOF
	}
	var data io.Reader
	if size > 0 {
		var err error
		if data, err = r.unpack(io.NewSectionReader(r.source, int64(at), int64(size))); err != nil {
			return err
		}
		if err := skip(data, int64(len(r.line))*int64(part.Min.Y-corner.Y)); err != nil {
			return err
		}
	}
	values := r.values[:part.Dx()]
	for row := part.Min.Y; row < part.Max.Y && ctx.Err() == nil; row++ {
		if data == nil { // a sparse file leaves out the blocks that are all void, or else all zero
			for i := range values {
				values[i] = r.meaning(r.noData)
			}
		} else if _, err := io.ReadFull(data, r.line); err != nil {
			return err
		} else {
			r.decode(part.Min.X-corner.X, values)
		}
		visit(part.Min.X, row, values)
	}
	return ctx.Err()
}

func (r *blockReader) unpack(packed io.Reader) (_ io.Reader, err error) {
	switch r.compression {
	case compressionLZW:
		return lzw.NewReader(packed, lzw.MSB, 8), nil
	case compressionDeflate, compressionOldDeflate:
		if r.zlib != nil {
			return r.zlib, r.zlib.(zlib.Resetter).Reset(packed, nil)
		}
		r.zlib, err = zlib.NewReader(packed)
		return r.zlib, err
	case compressionPackBits:
		return &packBits{packed: bufio.NewReader(packed)}, nil
	case compressionZstd:
		const maxWindowBytes = 1 << 27 // that of its highest level
		if r.zstd != nil {
			return r.zstd, r.zstd.Reset(packed)
		}
		r.zstd, err = zstd.NewReader(packed, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true), zstd.WithDecoderMaxWindow(maxWindowBytes))
		return r.zstd, err
	}
	return packed, nil
}

// decode undoes the predictor along the line, and converts the samples from first on.
func (r *blockReader) decode(first int, values []float32) {
	n := r.sampleBytes
	sample := func(i int) uint64 { return r.unsigned(r.line[i*n : (i+1)*n]) }
	var sum uint64
	switch r.predictor {
	case differences:
		for i := range first {
			sum += sample(i)
		}
	case floatingPointBytes: // differences of bytes, all the most significant ones first: TIFF Technical Note 3
		for i := 1; i < len(r.line); i++ {
			r.line[i] += r.line[i-1]
		}
		sample = func(i int) (bits uint64) {
			for plane := range n {
				bits = bits<<8 | uint64(r.line[plane*r.block.X+i])
			}
			return bits
		}
	}
	for i := range values {
		bits := sample(first + i)
		if r.predictor == differences {
			sum += bits
			bits = sum
		}
		values[i] = r.meaning(r.stored(bits))
	}
}

// stored is the number in the low bytes of bits.
func (b *band) stored(bits uint64) float64 {
	switch spare := 64 - 8*b.sampleBytes; {
	case b.format == formatUnsigned:
		return float64(bits << spare >> spare)
	case b.format == formatSigned:
		return float64(int64(bits<<spare) >> spare)
	case b.sampleBytes == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

func (c coding) meaning(stored float64) float32 {
	if c.marksVoids && float32(stored) == float32(c.noData) { // the tag's digits may be those of a float32
		return void
	}
	return float32(stored*c.scale + c.offset)
}

// packBits undoes the run-length code of TIFF 6.0, section 9.
type packBits struct {
	packed *bufio.Reader
	run    bytes.Buffer
}

func (p *packBits) Read(out []byte) (int, error) {
	for p.run.Len() == 0 {
		code, err := p.packed.ReadByte()
		if n := int(int8(code)); err == nil && n >= 0 {
			_, err = io.CopyN(&p.run, p.packed, int64(n+1))
		} else if err == nil && n != math.MinInt8 {
			code, err = p.packed.ReadByte()
			p.run.Write(bytes.Repeat([]byte{code}, 1-n))
		}
		if err != nil {
			return 0, err
		}
	}
	return p.run.Read(out)
}
