package footprints

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"cgmap/storage/format/internal/input"
	"cgmap/storage/format/text"
)

// maxElementBytes bounds one GeoJSON feature or OSM element.
const maxElementBytes = 16 << 20

var (
	errElementTooLarge = fmt.Errorf("one element is over the limit of %d MB", maxElementBytes>>20)
	errCutOff          = errors.New("the file is cut off: fetch or copy it again")
	errUnknownFormat   = errors.New("not GeoJSON, OSM XML, OSM PBF or Overpass JSON; " +
		"convert other formats with: ogr2ogr -t_srs EPSG:4326 OUT.geojson IN")
)

// scan reads the file from its start, in whichever format it has.
func scan(file *watchedFile, c *collector, osm *assembler) error {
	if err := file.rewind(); err != nil {
		return err
	}
	r, err := input.Unpack(file)
	if err != nil {
		return err
	}
	const sniffBytes = 512
	if head, _ := r.Peek(len("size\n\tOSMHeader")); bytes.HasSuffix(head, []byte("OSMHeader")) {
		return scanPBF(r, osm)
	}
	r = bufio.NewReader(text.NewReader(r))
	head, err := r.Peek(sniffBytes)
	switch head = bytes.TrimSpace(head); {
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case len(head) == 0 && err != nil:
		return errors.New("the file is empty")
	case len(head) == 0, head[0] == '{', head[0] == '[':
		return scanJSON(r, c, osm)
	case head[0] == '<':
		return scanXML(r, osm)
	}
	return errUnknownFormat
}

// watchedFile reports progress, and stops when its context does.
type watchedFile struct {
	ctx        context.Context
	file       io.ReadSeeker
	progress   func(stage string, done, total int)
	read, size int64
}

func (f *watchedFile) rewind() (err error) {
	if f.size, err = f.file.Seek(0, io.SeekEnd); err != nil {
		return err
	}
	f.read, err = f.file.Seek(0, io.SeekStart)
	return err
}

func (f *watchedFile) Read(p []byte) (int, error) {
	if err := f.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := f.file.Read(p)
	if f.read += int64(n); f.progress != nil {
		const kib = 1 << 10 // bytes would overflow a 32-bit int
		f.progress("reading buildings", int(f.read/kib), int(f.size/kib))
	}
	return n, err
}
