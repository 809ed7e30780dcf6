package table

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"

	"cgmap/storage/format/internal/input"
	"cgmap/storage/format/text"
)

// maxLineBytes is far above any real table's.
const maxLineBytes = 1 << 20

var errLineTooLong = fmt.Errorf("over the limit of %d MB for a row: a quote may be left open, or this is not a table", maxLineBytes>>20)

// delimited reads the lines after the header.
type delimited struct {
	csv     *csv.Reader
	end     ending // of what csv has taken in
	ration  *input.Ration
	skipped int // lines down to the header
	line    int // where the latest record starts
	columns int
}

// openText tries each delimiter on each line.
func openText(file io.Reader, search *search) (*Reader, error) {
	d := &delimited{ration: input.NewRation(text.NewReader(file), maxLineBytes, errLineTooLong)}
	lines := bufio.NewReader(d.ration)
	for d.skipped < maxTitleLines {
		line, err := lines.ReadString('\n')
		d.skipped++
		if errors.Is(err, errLineTooLong) { // the titles and the header share one ration
			break
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, fmt.Errorf("line %d: %w", d.skipped, err)
		}
		for _, delimiter := range delimitersOf(line) {
			names, _ := newCSV(strings.NewReader(strings.TrimLeft(line, "#")), delimiter).Read()
			if r := search.try(Record{Fields: names, Line: d.skipped}); r != nil {
				d.end.Reader = lines
				d.csv, d.columns, r.read = newCSV(&d.end, delimiter), len(names), d.read
				return r, nil
			}
		}
		if err != nil {
			break
		}
	}
	return nil, search.failure()
}

// delimitersOf lists those worth trying. A comma comes after the marks that a name or a number
// rarely holds, and a space only parts a line that has few others.
func delimitersOf(line string) []rune {
	var found []rune
	others := 0
	for _, delimiter := range "\t;|," {
		if n := strings.Count(line, string(delimiter)); n > 0 {
			found, others = append(found, delimiter), max(others, n)
		}
	}
	if len(found) > 1 && strings.Count(line, ",") > 2*strings.Count(line, string(found[0])) {
		found = append([]rune{','}, found[:len(found)-1]...)
	}
	switch {
	case others == 0 && !strings.Contains(strings.TrimSpace(line), " "):
		return []rune{','}
	case others < 2 || len(strings.Fields(line)) > 2*others:
		return append(found, ' ')
	}
	return found
}

func newCSV(r io.Reader, delimiter rune) *csv.Reader {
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

func (d *delimited) read() (Record, error) {
	d.ration.Renew()
	fields, err := d.csv.Read()
	if len(fields) > 0 {
		line, _ := d.csv.FieldPos(0)
		d.line = line + d.skipped
	}
	switch {
	case errors.Is(err, io.EOF):
		return Record{}, err
	case err != nil:
		return Record{}, fmt.Errorf("line %d: %w", d.line, err)
	}
	for _, field := range fields {
		// A quoted note may span lines, but one that holds whole rows has swallowed them.
		if _, rest, spans := strings.Cut(field, "\n"); spans && strings.Count(rest, string(d.csv.Comma)) >= d.columns-1 {
			return Record{}, fmt.Errorf("line %d: a quote is left open, and takes in the rows after it", d.line)
		}
	}
	return Record{Fields: fields, Line: d.line, Unended: d.end.bytes == d.csv.InputOffset() && d.end.last != '\n'}, nil
}
