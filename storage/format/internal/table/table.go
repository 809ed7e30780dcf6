// Package table streams tables as people save them, as delimited text or a workbook, and reads their
// columns' names and their numbers.
package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"cgmap/storage/format/internal/input"
)

// maxTitleLines is far above any real table's.
const maxTitleLines = 1000

// ErrNoHeader means that no line came near to being the header.
var ErrNoHeader = errors.New("no header row")

// Match says how well a line serves as the header.
type Match struct {
	Err   error // nil if it is the header
	Found int   // how many of the needed columns it names
	// IsData means that the table has no header, and starts with this line.
	IsData bool
}

// Record is one row.
type Record struct {
	Fields []string
	Line   int
	// Unended means that the file stops in the last field, with no line ending.
	Unended bool
}

// Reader holds a table's next record, and those that were peeked at.
type Reader struct {
	// Header is the first record, if the Match said that it is data.
	Header Record
	// Sheet is a workbook's, and otherwise empty.
	Sheet string

	read  func() (Record, error)
	ahead []Record
	err   error // that follows those ahead
}

// Open passes over title rows to the first line that match accepts. The file may be compressed with
// gzip or bzip2. Of a workbook it reads the named sheet, or else the only one with a header.
func Open(file io.Reader, sheet string, match func(names []string) Match) (*Reader, error) {
	unpacked, err := input.Unpack(file)
	if err != nil {
		return nil, err
	}
	search := &search{match: match}
	switch head, _ := unpacked.Peek(4); {
	case bytes.Equal(head, []byte("PK\x03\x04")):
		return openWorkbook(unpacked, sheet, search)
	case bytes.Equal(head, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("this is an old or a locked workbook: save the sheet as CSV or .xlsx")
	}
	return openText(unpacked, search)
}

// search looks for the header, and keeps the nearest miss.
type search struct {
	match       func(names []string) Match
	nearest     Match
	nearestLine int
}

// try returns a reader, still without its source, if the record is the header.
func (s *search) try(record Record) *Reader {
	m := s.match(record.Fields)
	if m.Err != nil {
		if m.Found > s.nearest.Found {
			s.nearest, s.nearestLine = m, record.Line
		}
		return nil
	}
	record.Fields = slices.Clone(record.Fields)
	r := &Reader{Header: record}
	if m.IsData {
		r.ahead = []Record{record}
	}
	return r
}

func (s *search) failure() error {
	if s.nearest.Found == 0 {
		return ErrNoHeader
	}
	return fmt.Errorf("line %d: %w", s.nearestLine, s.nearest.Err)
}

// Next returns the next record, whose fields last until the next call, and io.EOF after the last.
func (r *Reader) Next() (Record, error) {
	if len(r.ahead) > 0 {
		record := r.ahead[0]
		r.ahead[0], r.ahead = Record{}, r.ahead[1:]
		return record, nil
	}
	if r.err != nil {
		return Record{}, r.err
	}
	var record Record
	record, r.err = r.read()
	return record, r.err
}

// Peek returns the next few thousand records without taking them.
func (r *Reader) Peek() []Record {
	const mostRecords, mostBytes, fieldBytes = 3000, 8 << 20, 16
	size := 0
	for i := 0; i < mostRecords && size < mostBytes; i++ {
		if i == len(r.ahead) {
			if r.err != nil {
				break
			}
			var record Record
			if record, r.err = r.read(); r.err != nil {
				break
			}
			record.Fields = slices.Clone(record.Fields)
			r.ahead = append(r.ahead, record)
		}
		for _, field := range r.ahead[i].Fields {
			size += fieldBytes + len(field)
		}
	}
	return r.ahead
}

// JoinLastField mends a table whose logger ends each line too early, so that a row's last field starts the next line.
func (r *Reader) JoinLastField() {
	lines, columns := *r, len(r.Header.Fields)
	var rest Record // of the latest line
	r.ahead, r.err = nil, nil
	r.read = func() (Record, error) {
		record, err := rest, error(nil)
		if rest = (Record{}); len(record.Fields) == 0 {
			record, err = lines.Next()
		}
		if err != nil || len(record.Fields) != columns-1 {
			return record, err
		}
		record.Fields = slices.Clone(record.Fields)
		rest, _ = lines.Next() // an error comes again
		if len(rest.Fields) > 0 && (len(rest.Fields) == columns || Blank(rest.Fields[1:])) {
			record.Fields, rest.Fields = append(record.Fields, rest.Fields[0]), rest.Fields[1:]
		}
		return record, nil
	}
}
