package table

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"cgmap/storage/format/internal/xlsx"
)

// SheetsError means that several sheets of a workbook could be meant.
type SheetsError []string

func (s SheetsError) Error() string {
	return fmt.Sprintf("the table could be in any of the sheets %.40q", []string(s))
}

func openWorkbook(file io.Reader, chosen string, search *search) (*Reader, error) {
	book, err := xlsx.Open(file)
	if err != nil {
		return nil, err
	}
	var found *Reader
	var all, candidates []string
	for _, sheet := range book.Sheets {
		all = append(all, sheet.Name)
		if chosen == "" && sheet.Hidden || chosen != "" && !strings.EqualFold(chosen, sheet.Name) {
			continue
		}
		r, err := openSheet(book, sheet, search)
		if err != nil {
			return nil, fmt.Errorf("sheet %.40q: %w", sheet.Name, err)
		}
		if r != nil {
			found, candidates = r, append(candidates, sheet.Name)
		}
	}
	switch {
	case len(candidates) > 1:
		return nil, SheetsError(candidates)
	case found != nil:
		return found, nil
	case chosen != "" && search.nearest.Found == 0:
		return nil, fmt.Errorf("there is no table in a sheet %q: the sheets are %.40q", chosen, all)
	}
	return nil, search.failure()
}

// openSheet returns nil if the sheet has no header.
func openSheet(book *xlsx.Workbook, sheet xlsx.Sheet, search *search) (*Reader, error) {
	rows, err := book.Rows(sheet)
	if err != nil {
		return nil, err
	}
	read := func() (Record, error) {
		fields, line, err := rows.Next()
		return Record{Fields: fields, Line: line}, err
	}
	for range maxTitleLines {
		record, err := read()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if r := search.try(record); r != nil {
			r.read, r.Sheet = read, sheet.Name
			return r, nil
		}
	}
	return nil, nil
}
