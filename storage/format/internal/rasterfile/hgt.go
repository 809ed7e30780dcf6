package rasterfile

import (
	"archive/zip"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"io"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cgmap/model/geo"
	"cgmap/storage/format/internal/input"
)

// An SRTM tile covers a degree, in rows from the north of big-endian 16-bit metres. Its outer pixels
// are centred on its edges, and its name gives the south-west one.
var hgtName = regexp.MustCompile(`(?i)([NS])(\d\d)([EW])(\d\d\d)`)

func isHGT(name string) bool {
	return strings.HasSuffix(strings.TrimSuffix(strings.ToLower(name), ".gz"), ".hgt")
}

func readHGT(s source) (*File, error) {
	if !strings.EqualFold(filepath.Ext(s.path), ".gz") {
		return newHGT(s.path, s.Size(), func() (io.Reader, error) { return s.fromStart(), nil })
	}
	var size [4]byte // a gzip file ends with that of its content
	if _, err := s.ReadAt(size[:], max(0, s.Size()-int64(len(size)))); err != nil {
		return nil, err
	}
	return newHGT(s.path, int64(binary.LittleEndian.Uint32(size[:])), func() (io.Reader, error) { return input.Unpack(s.fromStart()) })
}

func readZippedHGT(s source) (*File, error) {
	archive, err := zip.NewReader(s, s.Size())
	if err != nil {
		return nil, errCutOff
	}
	tiles := slices.DeleteFunc(archive.File, func(f *zip.File) bool { return !isHGT(f.Name) || strings.HasPrefix(filepath.Base(f.Name), ".") })
	switch {
	case len(tiles) == 0:
		return nil, fmt.Errorf("the archive holds no .hgt, so unpack it and name the raster: %w", ErrUnknownFormat)
	case len(tiles) > 1:
		return nil, errors.New("the archive holds several tiles: unpack it and name one, or join them with: gdalwarp *.hgt OUT.tif")
	}
	return newHGT(tiles[0].Name, int64(tiles[0].UncompressedSize64), func() (io.Reader, error) { return tiles[0].Open() })
}

func newHGT(name string, size int64, open func() (io.Reader, error)) (*File, error) {
	match := hgtName.FindStringSubmatch(strings.ToUpper(filepath.Base(name)))
	if match == nil {
		return nil, errors.New("an SRTM tile's place is known only from its name, such as N47E008.hgt: give it that name again")
	}
	shape, known := map[int64]image.Point{2 * 1201 * 1201: {1201, 1201}, 2 * 3601 * 3601: {3601, 3601}, 2 * 1801 * 3601: {1801, 3601}}[size]
	if !known {
		return nil, fmt.Errorf("%d bytes are not an SRTM tile of 1201 or 3601 rows: %w", size, errCutOff)
	}
	signed := func(hemisphere, digits string) float64 {
		degrees, _ := strconv.ParseFloat(digits, 64)
		if hemisphere == "S" || hemisphere == "W" {
			return -degrees
		}
		return degrees
	}
	f := &File{UnitM: 1, across: geo.Point{X: 1 / float64(shape.X-1)}, down: geo.Point{Y: -1 / float64(shape.Y-1)}}
	f.origin = geo.Point{X: signed(match[3], match[4]) - f.across.X/2, Y: signed(match[1], match[2]) + 1 - f.down.Y/2}
	f.levels = []Level{{shape.X, shape.Y, func(ctx context.Context, window image.Rectangle, visit Visit) error {
		r, err := open()
		if err != nil {
			return err
		}
		return scanHGT(ctx, r, shape.X, window, visit)
	}}}
	return f, nil
}

func scanHGT(ctx context.Context, r io.Reader, cols int, window image.Rectangle, visit Visit) error {
	if err := skip(r, 2*int64(cols)*int64(window.Min.Y)); err != nil {
		return err
	}
	line, values := make([]byte, 2*cols), make([]float32, window.Dx())
	for row := window.Min.Y; row < window.Max.Y && ctx.Err() == nil; row++ {
		if _, err := io.ReadFull(r, line); err != nil {
			return err
		}
		for i := range values {
			if values[i] = float32(int16(binary.BigEndian.Uint16(line[2*(window.Min.X+i):]))); values[i] == math.MinInt16 {
				values[i] = void
			}
		}
		visit(window.Min.X, row, values)
	}
	return ctx.Err()
}

func skip(r io.Reader, bytes int64) (err error) {
	if seeker, ok := r.(io.Seeker); ok {
		_, err = seeker.Seek(bytes, io.SeekCurrent)
	} else {
		_, err = io.CopyN(io.Discard, r, bytes)
	}
	return err
}
