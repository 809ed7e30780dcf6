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
	errUnknownFormat   = errors.New("not GeoJSON, OSM XML, OSM PBF, Overpass JSON or a shapefile; " +
		"convert other formats with: " + conversion)
)

// scan reads the file in whichever format it has.
func scan(file io.Reader, c *collector, osm *assembler) error {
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

// watched reports progress, and stops when its context does.
type watched struct {
	ctx        context.Context
	r          io.Reader
	progress   func(stage string, done, total int)
	read, size int64
}

func watchFromStart(ctx context.Context, file io.ReadSeeker, progress func(stage string, done, total int)) (*watched, error) {
	size, err := file.Seek(0, io.SeekEnd)
	if err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	return &watched{ctx: ctx, r: file, progress: progress, size: size}, err
}

func (f *watched) Read(p []byte) (int, error) {
	if err := f.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := f.r.Read(p)
	f.read += int64(n)
	if f.progress != nil {
		const kib = 1 << 10 // bytes would overflow a 32-bit int
		f.progress("reading buildings", int(f.read/kib), int(f.size/kib))
	}
	return n, err
}
