package powerlog

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"

	"cgmap/storage/format/internal/input"
	"cgmap/storage/format/text"
)

// Limits, far above any real log's.
const (
	maxLineBytes  = 1 << 20
	maxTitleLines = 1000
)

var errLineTooLong = fmt.Errorf("over the limit of %d MB for a row: a quote may be left open, or this is not a table", maxLineBytes>>20)

// open passes over title rows to the first line that, with some delimiter, names the needed columns.
func (r *Reader) open(file io.Reader) error {
	unpacked, err := input.Unpack(file)
	if err != nil {
		return err
	}
	if head, _ := unpacked.Peek(4); bytes.Equal(head, []byte("PK\x03\x04")) || bytes.Equal(head, []byte("\xd0\xcf\x11\xe0")) {
		return errors.New("this is a workbook or an archive: save the sheet as CSV")
	}
	r.ration = input.NewRation(text.NewReader(unpacked), maxLineBytes, errLineTooLong)
	lines := bufio.NewReader(r.ration)
	var nearest mismatch
	for r.skipped < maxTitleLines {
		line, err := lines.ReadString('\n')
		r.skipped++
		if errors.Is(err, errLineTooLong) { // the titles and the header share one ration
			break
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return fmt.Errorf("line %d: %w", r.skipped, err)
		}
		for _, delimiter := range ",;\t| " {
			names, _ := newTable(strings.NewReader(strings.TrimLeft(line, "#")), delimiter).Read()
			columns, problem := matchColumns(names, r.options)
			if problem.err == nil {
				r.end.Reader = lines
				r.columns, r.table = columns, newTable(&r.end, delimiter)
				return nil
			}
			if problem.found > nearest.found {
				nearest, nearest.line = problem, r.skipped
			}
		}
		if err != nil {
			break
		}
	}
	if nearest.found == 0 {
		return errors.New("no header row: one of the first lines must name the columns, such as lat,lon,power_dbm; " +
			"give other names with --lat-column, --lon-column and --power-column")
	}
	return fmt.Errorf("line %d: %w", nearest.line, nearest.err)
}

func newTable(r io.Reader, delimiter rune) *csv.Reader {
	table := csv.NewReader(r)
	table.Comma = delimiter
	table.FieldsPerRecord = -1
	table.LazyQuotes = true
	table.TrimLeadingSpace = delimiter != '\t'
	table.ReuseRecord = true
	return table
}

// ending notes how far its reader has come, and with which byte.
type ending struct {
	io.Reader
	bytes int64
	last  byte
}

func (e *ending) Read(p []byte) (int, error) {
	n, err := e.Reader.Read(p)
	if n > 0 {
		e.bytes, e.last = e.bytes+int64(n), p[n-1]
	}
	return n, err
}

// next returns the fields of the next record, and the line where it starts.
func (r *Reader) next() (fields []string, line int, err error) {
	r.ration.Renew()
	fields, err = r.table.Read()
	if len(fields) > 0 {
		line, _ = r.table.FieldPos(0)
		r.line = line + r.skipped
	}
	switch {
	case errors.Is(err, io.EOF):
		return nil, 0, err
	case err != nil:
		return nil, 0, fmt.Errorf("line %d: %w", r.line, err)
	}
	for _, field := range fields {
		// A quoted note may span lines, but one that holds whole rows has swallowed them.
		if _, rest, spans := strings.Cut(field, "\n"); spans && strings.Count(rest, string(r.table.Comma)) >= r.columns.count-1 {
			return nil, 0, fmt.Errorf("line %d: a quote is left open, and takes in the rows after it", r.line)
		}
	}
	return fields, r.line, nil
}
