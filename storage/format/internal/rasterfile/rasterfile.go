// Package rasterfile reads digital elevation models, and other rasters of heights, a window at a time:
// GeoTIFF, SRTM .hgt and ESRI ASCII grids.
package rasterfile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"

	"cgmap/model/geo"
	"cgmap/storage/format/internal/crs"
)

// Conversion turns any raster that GDAL reads into one that is read here.
const Conversion = "gdalwarp -t_srs EPSG:4326 -r bilinear -ot Float32 -dstnodata -9999 IN OUT.tif"

const (
	maxSide = 1 << 22 // pixels
	// maxPixels bounds the pixels that are decoded for one window, and so the time.
	maxPixels = 1 << 30
	// MetresInFoot is the international foot. The US survey foot differs by 2 mm in a kilometre.
	MetresInFoot = 0.3048
)

var (
	// ErrUnknownFormat means that a file is no raster at all.
	ErrUnknownFormat = errors.New("not a GeoTIFF, an SRTM .hgt or an ESRI ASCII grid; convert other rasters with: " + Conversion)
	// ErrNoSystem means that a file does not say what its coordinates are.
	ErrNoSystem = errors.New("it does not name its coordinate system")

	errCutOff  = errors.New("the file is cut off or damaged: fetch or copy it again")
	errTooFine = errors.New("over a billion pixels would have to be read: add overviews with gdaladdo, or crop the file with gdalwarp -te")
)

// File is an open raster of one band.
type File struct {
	System crs.System
	// UnitM is the length of the values' unit. It is zero if the file does not say.
	UnitM float64
	// Bytes marks values from 0 to 255 with no scale, as in a picture.
	Bytes bool
	// Assumed says what was guessed about the file, if anything.
	Assumed string

	levels []Level // the full raster, then any overviews
	// The pixel (col, row), counted from the outer corner of the first, lies at origin + col·across + row·down.
	origin, across, down geo.Point
	closer               io.Closer
}

// Level is the raster at one resolution.
type Level struct {
	Cols, Rows int
	scan       func(ctx context.Context, window image.Rectangle, visit Visit) error
}

// Visit takes a run of pixels along a row. A void is NaN. It must not keep values.
type Visit func(col, row int, values []float32)

// Scan visits every pixel of a window that lies within the level, once.
func (l Level) Scan(ctx context.Context, window image.Rectangle, visit Visit) error {
	if window = window.Intersect(image.Rect(0, 0, l.Cols, l.Rows)); window.Empty() {
		return nil
	}
	if int64(window.Dx())*int64(window.Dy()) > maxPixels {
		return errTooFine
	}
	err := l.scan(ctx, window, visit)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCutOff
	}
	return err
}

// Open tells the format from the content, or for an SRTM tile from the name. system, which may be
// empty, is an EPSG code or well-known text that overrules the file.
func Open(path, system string) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	var f *File
	if err == nil {
		f, err = read(source{io.NewSectionReader(file, 0, info.Size()), path, system})
	}
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	f.closer = file
	return f, nil
}

// Close closes the file.
func (f *File) Close() error { return f.closer.Close() }

type source struct {
	*io.SectionReader
	path, system string
}

func (s source) fromStart() io.Reader { return io.NewSectionReader(s, 0, s.Size()) }

// beside is the text of the file with the same name and another extension. It is empty if there is none.
func (s source) beside(extension string) string {
	const maxBytes = 1 << 16
	stem := strings.TrimSuffix(s.path, ".gz")
	stem = strings.TrimSuffix(stem, filepath.Ext(stem))
	for _, name := range []string{stem + extension, stem + strings.ToUpper(extension)} {
		if file, err := os.Open(name); err == nil {
			content, _ := io.ReadAll(io.LimitReader(file, maxBytes)) // a part of it is refused when it is parsed
			file.Close()
			return string(bytes.TrimPrefix(content, []byte("\ufeff")))
		}
	}
	return ""
}

func read(s source) (f *File, err error) {
	var magic [4]byte
	if _, err := s.ReadAt(magic[:], 0); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch head := string(magic[:]); {
	case s.Size() == 0:
		err = errors.New("the file is empty")
	case head == "II*\x00", head == "MM\x00*", head == "II+\x00", head == "MM\x00+":
		f, err = readTIFF(s)
	case head == "PK\x03\x04":
		f, err = readZippedHGT(s)
	case isHGT(s.path):
		f, err = readHGT(s)
	default:
		f, err = readESRI(s)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errCutOff
	}
	if err != nil {
		return nil, err
	}
	if area := math.Abs(f.determinant()); !(area > 0) || math.IsInf(area, 0) || !(f.origin.Norm() < math.MaxFloat64) {
		return nil, errors.New("its corner or its pixels' size is impossible")
	}
	return f, nil
}

func parseSystem(name string) (crs.System, error) {
	system, err := crs.Parse(name)
	return system, unsupported(err)
}

func unsupported(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w; convert the file with: %s", err, Conversion)
}

func (f *File) determinant() float64 { return f.across.X*f.down.Y - f.across.Y*f.down.X }

// Full is the raster at its own resolution.
func (f *File) Full() Level { return f.levels[0] }

// Coarsest is the smallest overview whose pixels are at most factor times the full raster's.
func (f *File) Coarsest(factor float64) Level {
	best := f.Full()
	for _, l := range f.levels {
		if l.Cols < best.Cols && float64(f.Full().Cols) <= factor*float64(l.Cols) {
			best = l
		}
	}
	return best
}

// Pixel locates a position in the full raster, whose first pixel reaches from (0, 0) to (1, 1).
func (f *File) Pixel(p geo.LatLon) (col, row float64) {
	x, y := f.System.XY(p)
	if f.System.UnitM() == 0 { // longitudes may run past 180°
		middle := f.at(float64(f.Full().Cols)/2, float64(f.Full().Rows)/2).X
		x = middle + math.Remainder(x-middle, 360)
	}
	x, y = x-f.origin.X, y-f.origin.Y
	return (x*f.down.Y - y*f.down.X) / f.determinant(), (y*f.across.X - x*f.across.Y) / f.determinant()
}

// Position is the inverse of Pixel. It reports false for a place that is not on the globe.
func (f *File) Position(col, row float64) (geo.LatLon, bool) {
	p := f.at(col, row)
	if f.System.UnitM() == 0 && math.Abs(p.X) <= 360 {
		p.X = math.Remainder(p.X, 360)
	}
	return f.System.LatLon(p.X, p.Y)
}

func (f *File) at(col, row float64) geo.Point {
	return f.origin.Add(f.across.Scale(col)).Add(f.down.Scale(row))
}

var void = float32(math.NaN())
