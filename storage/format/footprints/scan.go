package footprints

import (
	"context"
	"io"

	"cgmap/storage/format/internal/input"
	"cgmap/storage/format/text"
)

// scan reads the whole file into the collector.
func scan(ctx context.Context, file io.ReadSeeker, _ func(string, int, int), c *collector) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	r, err := input.Unpack(file)
	if err != nil {
		return err
	}
	return scanJSON(text.NewReader(r), c)
}
