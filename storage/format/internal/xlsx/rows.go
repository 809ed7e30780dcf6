package xlsx

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"cgmap/storage/format/internal/input"
)

// maxColumns is the format's own limit.
const maxColumns = 16384

// Rows holds one row of a sheet at a time.
type Rows struct {
	book    *Workbook
	decoder *xml.Decoder
	ration  *input.Ration
	fields  []string
	line    int
	inData  bool
}

// Rows starts on a sheet.
func (w *Workbook) Rows(sheet Sheet) (*Rows, error) {
	decoder, ration, err := w.tokens(sheet.part, maxSheetBytes)
	if err != nil {
		return nil, err
	}
	return &Rows{book: w, decoder: decoder, ration: ration}, nil
}

// Next returns the next row that has any text, with its number, and io.EOF after the last. The fields
// last until the next call.
func (r *Rows) Next() (fields []string, line int, err error) {
	var cell xml.StartElement
	var text cellText
	column, size := -1, 0
	r.fields = r.fields[:0]
	for {
		token, err := r.token()
		if err != nil {
			return nil, 0, err
		}
		text.take(token)
		switch e := token.(type) {
		case xml.StartElement:
			switch e.Name.Local {
			case "sheetData":
				r.inData = true
			case "row":
				stated, _ := strconv.Atoi(attribute(e, "r"))
				r.line, column = max(stated, r.line+1), -1
			case "c":
				cell, column = e, columnOf(attribute(e, "r"), column+1)
			}
		case xml.EndElement:
			switch e.Name.Local {
			case "sheetData":
				return nil, 0, r.finish()
			case "c":
				value, err := r.book.value(cell, text.finish())
				size += len(value)
				if size > maxRowBytes { // a shared text may be named many times
					err = errRowTooLong
				}
				if err == nil {
					err = r.put(column, value)
				}
				if err != nil {
					return nil, 0, fmt.Errorf("line %d: %w", r.line, err)
				}
			case "row":
				if r.ration.Renew(); len(r.fields) > 0 {
					return r.fields, r.line, nil
				}
			}
		}
	}
}

// token gives io.EOF only if the sheet ends outside its data.
func (r *Rows) token() (xml.Token, error) {
	token, err := r.decoder.RawToken()
	if errors.Is(err, io.EOF) {
		if !r.inData {
			return nil, io.EOF
		}
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", r.line, damaged(err))
	}
	return token, nil
}

// finish reads to the end of the sheet, where its checksum is compared.
func (r *Rows) finish() error {
	for r.inData = false; ; {
		r.ration.Renew()
		if _, err := r.decoder.RawToken(); errors.Is(err, io.EOF) {
			return io.EOF
		} else if err != nil {
			return damaged(err)
		}
	}
}

func (r *Rows) put(column int, value string) error {
	if column < 0 || column >= maxColumns {
		return fmt.Errorf("over the limit of %d columns", maxColumns)
	}
	if value == "" {
		return nil
	}
	if short := column + 1 - len(r.fields); short > 0 {
		r.fields = append(r.fields, make([]string, short)...)
	}
	r.fields[column] = value
	return nil
}

// columnOf reads the letters of a reference such as "AB12".
func columnOf(reference string, otherwise int) int {
	column := 0
	for _, letter := range reference {
		if letter < 'A' || letter > 'Z' || column > maxColumns {
			break
		}
		column = 26*column + int(letter-'A') + 1
	}
	if column == 0 {
		return otherwise
	}
	return column - 1
}

func (w *Workbook) value(cell xml.StartElement, text string) (string, error) {
	switch kind := attribute(cell, "t"); {
	case text == "":
	case kind == "s":
		index, err := strconv.Atoi(text)
		if err != nil || index < 0 || index >= len(w.texts) {
			return "", damaged(errors.New("a cell names a text that is not there"))
		}
		return w.texts[index], nil
	case kind == "" || kind == "n":
		style, _ := strconv.Atoi(attribute(cell, "s"))
		if style >= 0 && style < len(w.isDate) && w.isDate[style] {
			return w.date(text), nil
		}
	}
	return text, nil
}

// date spells out a count of days.
func (w *Workbook) date(text string) string {
	const mostDays, dayMS = 100_000, 24 * 60 * 60 * 1000
	days, err := strconv.ParseFloat(text, 64)
	if err != nil || !(days >= 0 && days < mostDays) {
		return text
	}
	t := w.dayZero.Add(time.Duration(math.Round(days*dayMS)) * time.Millisecond)
	if days < 2 { // a time of day, which may have run on over midnight
		return t.Format("15:04:05.000")
	}
	return t.Format("2006-01-02 15:04:05.000")
}
