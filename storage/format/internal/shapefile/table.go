package shapefile

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

var (
	errUnmatched = errors.New("the .shp and the .dbf have different numbers of records: fetch or copy both again")
	errBadTable  = errors.New("the .dbf file is damaged")
)

// codePages are found by the end of a .cpg's text, such as "ANSI 1251" or "ISO-8859-2".
var codePages = map[string]*charmap.Charmap{
	"1250": charmap.Windows1250, "1251": charmap.Windows1251, "1253": charmap.Windows1253, "1254": charmap.Windows1254,
	"1257": charmap.Windows1257, "88592": charmap.ISO8859_2, "88595": charmap.ISO8859_5,
	"437": charmap.CodePage437, "850": charmap.CodePage850, "852": charmap.CodePage852, "866": charmap.CodePage866,
}

// table is a dBASE file.
type table struct {
	in       *bufio.Reader
	codePage *charmap.Charmap // of text that is not UTF-8
	names    []string
	widths   []int
	left     uint32 // records
	record   []byte
}

func newTable(r io.Reader, codePage string) (*table, error) {
	const entryBytes, nameBytes, widthAt, endOfFields = 32, 11, 16, '\r'
	t := &table{in: bufio.NewReaderSize(r, 64<<10)}
	for number, page := range codePages {
		if strings.HasSuffix(strings.NewReplacer("-", "", "_", "").Replace(strings.TrimSpace(codePage)), number) {
			t.codePage = page
		}
	}
	var header [entryBytes]byte
	if err := fill(t.in, header[:]); err != nil {
		return nil, err
	}
	t.left, t.record = binary.LittleEndian.Uint32(header[4:]), make([]byte, binary.LittleEndian.Uint16(header[10:]))
	fields := make([]byte, max(int(binary.LittleEndian.Uint16(header[8:]))-entryBytes, 0))
	if err := fill(t.in, fields); err != nil {
		return nil, err
	}
	used := 1 // by the mark of a deleted record
	for ; len(fields) >= entryBytes && fields[0] != endOfFields; fields = fields[entryBytes:] {
		name, _, _ := bytes.Cut(fields[:nameBytes], []byte{0})
		t.names, t.widths = append(t.names, t.text(name)), append(t.widths, int(fields[widthAt]))
		used += int(fields[widthAt])
	}
	if used > len(t.record) {
		return nil, errBadTable
	}
	return t, nil
}

func (t *table) text(raw []byte) string {
	if raw = bytes.Trim(raw, " \x00"); !utf8.Valid(raw) {
		raw, _ = cmp.Or(t.codePage, charmap.Windows1252).NewDecoder().Bytes(raw) // every byte has a meaning
	}
	return string(raw)
}

func (t *table) next() (values []string, deleted bool, err error) {
	if t.left == 0 {
		return nil, false, errUnmatched
	}
	t.left--
	if err := fill(t.in, t.record); err != nil {
		return nil, false, err
	}
	values, rest := make([]string, len(t.widths)), t.record[1:]
	for i, width := range t.widths {
		values[i], rest = t.text(rest[:width]), rest[width:]
	}
	return values, t.record[0] == '*', nil
}
