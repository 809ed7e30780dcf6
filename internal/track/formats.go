package track

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"

	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/model/units"
	"cgmap/storage/format/gpx"
	"cgmap/storage/format/text"
)

const (
	headBytes = 4096
	// A compressed file may unpack to freeBytes, and to maxRatio times its size beyond that.
	freeBytes, maxRatio = 64 << 20, 100
)

// Format is a kind of file that holds a track.
type Format struct {
	name string
	// Levels says that it may hold a telemetry radio's levels too.
	Levels  bool
	matches func(head []byte) bool
	read    func(b *builder, file io.Reader) error
}

var (
	gpxRoot  = regexp.MustCompile(`^\s*<(?s:.*<)?(\w+:)?gpx[\s>]`)
	sentence = regexp.MustCompile(`\$[A-Z]{4,7},[^$\n]*\*[0-9A-Fa-f]{2}[ \t]*\n`)

	nmea    = &Format{name: "NMEA", matches: mostlySentences, read: byDriver("nmea")}
	formats = []*Format{
		{name: "MAVLink", Levels: true, matches: drivers.IsTlog, read: byDriver("mavlink")},
		{name: "GPX", matches: func(head []byte) bool { return gpxRoot.Match(asText(head)) }, read: readGPX},
		nmea,
	}
)

func asText(head []byte) []byte {
	decoded, _ := io.ReadAll(text.NewReader(bytes.NewReader(head))) // what decodes is enough
	return decoded
}

func mostlySentences(head []byte) bool {
	head = asText(head)
	return 2*len(sentence.FindAll(head, -1)) > bytes.Count(head, []byte("\n"))
}

// Detect tells a track's format from its content. It is nil for anything else, such as a table or a pipe.
func Detect(ctx context.Context, path string) (format *Format) {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		// Whoever reads the file next reports any error.
		_ = withFile(ctx, path, func(file *bufio.Reader) error {
			format = detect(file)
			return nil
		})
	}
	return format
}

func detect(file *bufio.Reader) *Format {
	head, _ := file.Peek(headBytes)
	for _, format := range formats {
		if format.matches(head) {
			return format
		}
	}
	return nil
}

func withFile(ctx context.Context, path string, use func(*bufio.Reader) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	stored := &watched{ctx: ctx, r: file}
	content := bufio.NewReaderSize(stored, headBytes)
	if magic, _ := content.Peek(2); string(magic) == "\x1f\x8b" {
		unpacked, err := gzip.NewReader(content)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		content = bufio.NewReaderSize(&watched{ctx: ctx, r: unpacked, packed: stored}, headBytes)
	}
	if err := use(content); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// watched stops when its context does, or when it has unpacked too much.
type watched struct {
	ctx    context.Context
	r      io.Reader
	read   int64
	packed *watched
}

func (w *watched) Read(p []byte) (int, error) {
	if w.ctx.Err() != nil {
		return 0, context.Cause(w.ctx)
	}
	if w.packed != nil && w.read > freeBytes+maxRatio*w.packed.read {
		return 0, fmt.Errorf("it unpacks to over the limit of %d times its size", maxRatio)
	}
	n, err := w.r.Read(p)
	w.read += int64(n)
	return n, err
}

func readGPX(b *builder, file io.Reader) error {
	err := gpx.Read(file, b.add)
	if errors.Is(err, gpx.ErrCutOff) {
		b.warn("the file is cut off, and is used as far as it goes")
		return nil
	}
	return err
}

func byDriver(name string) func(*builder, io.Reader) error {
	return func(b *builder, file io.Reader) error {
		config := drivers.GNSSConfig{Driver: name}
		if b.options.GNSS.Driver == name {
			config.SystemID = b.options.GNSS.SystemID
		}
		decoded := &untilError{r: file}
		summary, err := drivers.DecodeGNSS(config, decoded, func(fix device.Fix) { decoded.note(b.addDecoded(fix)) })
		for _, warning := range summary.Warnings {
			b.warn(warning)
		}
		if summary.Rejected > 0 && summary.Rejected*10 > summary.Records {
			b.warn(fmt.Sprintf("%s damaged; the first: %s", units.Inflect(summary.Rejected, "record is", "records are"), summary.FirstRejection))
		}
		return decoded.or(err)
	}
}

// untilError lets the user of a decoder's records stop it.
type untilError struct {
	r   io.Reader
	err error
}

func (u *untilError) note(err error) { u.err = u.or(err) }

func (u *untilError) or(err error) error {
	if u.err != nil {
		return u.err
	}
	return err
}

func (u *untilError) Read(p []byte) (int, error) {
	if u.err != nil {
		return 0, u.err
	}
	return u.r.Read(p)
}
