// Package xlsx streams the cells of an Office Open XML workbook as text.
package xlsx

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"strconv"
	"strings"
	"time"

	"cgmap/storage/format/internal/input"
)

// Limits. An archive states each part's size and is held to it, so a refusal needs no unpacking.
const (
	maxPackedBytes  = 128 << 20
	maxSheetBytes   = 2 << 30
	maxStringsBytes = 64 << 20
	maxPartBytes    = 16 << 20 // of any other part
	maxRowBytes     = 4 << 20
	maxSheets       = 256
	// Real sheets unpack to between 5 and 30 times their size.
	maxRatio, anyRatioBytes = 100, 8 << 20
)

var errRowTooLong = fmt.Errorf("over the limit of %d MB for a row or a text", maxRowBytes>>20)

// Sheet names one of a workbook's sheets.
type Sheet struct {
	Name   string
	Hidden bool
	part   string
}

// Workbook is held packed in memory, with its shared texts.
type Workbook struct {
	Sheets []Sheet

	parts   map[string]*zip.File // by their names in lower case
	left    int64                // of the bytes that may be unpacked
	texts   []string
	isDate  []bool // by style
	dayZero time.Time
}

// Open reads all but the sheets.
func Open(r io.Reader) (*Workbook, error) {
	packed, err := io.ReadAll(io.LimitReader(r, maxPackedBytes+1))
	if err != nil {
		return nil, err
	}
	if len(packed) > maxPackedBytes {
		return nil, fmt.Errorf("the workbook is over the limit of %d MB: save the sheet as CSV", maxPackedBytes>>20)
	}
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged or cut off (%w): save the sheet as CSV", err)
	}
	w := &Workbook{
		parts: map[string]*zip.File{}, left: anyRatioBytes + maxRatio*int64(len(packed)),
		dayZero: time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC),
	}
	for _, part := range archive.File {
		w.parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	if w.parts["xl/workbook.xml"] == nil {
		return nil, errors.New("this is an archive, but no .xlsx workbook: unpack it, or save the sheet as CSV")
	}
	for _, read := range []func() error{w.readSheets, w.readStyles, w.readTexts} {
		if err := read(); err != nil {
			return nil, err
		}
	}
	return w, nil
}

// tokens streams a part. Its ration must be renewed for each piece that is let go.
func (w *Workbook) tokens(name string, limit uint64) (*xml.Decoder, *input.Ration, error) {
	part := w.parts[strings.ToLower(name)]
	if part == nil {
		return nil, nil, fmt.Errorf("the workbook is damaged: it lacks %.80q", name)
	}
	if limit = min(limit, uint64(w.left)); part.UncompressedSize64 > limit {
		return nil, nil, fmt.Errorf("%.80q unpacks to %d MB, over the limit of %d MB for this workbook: save the sheet as CSV",
			name, part.UncompressedSize64>>20, limit>>20)
	}
	w.left -= int64(part.UncompressedSize64)
	content, err := part.Open()
	if err != nil {
		return nil, nil, damaged(err)
	}
	ration := input.NewRation(content, maxRowBytes, errRowTooLong)
	return xml.NewDecoder(ration), ration, nil
}

func damaged(err error) error {
	if errors.Is(err, errRowTooLong) {
		return err
	}
	return fmt.Errorf("the workbook is damaged: %w", err)
}

// walk visits the tokens of a part, if the workbook has it.
func (w *Workbook) walk(name string, limit uint64, visit func(xml.Token)) error {
	if w.parts[name] == nil {
		return nil
	}
	decoder, ration, err := w.tokens(name, limit)
	if err != nil {
		return err
	}
	for {
		ration.Renew()
		token, err := decoder.RawToken() // unlike Token, it keeps no stack for a file to fill
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return damaged(err)
		}
		visit(token)
	}
}

func (w *Workbook) elements(name string, visit func(xml.StartElement)) error {
	return w.walk(name, maxPartBytes, func(token xml.Token) {
		if e, ok := token.(xml.StartElement); ok {
			visit(e)
		}
	})
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (w *Workbook) readSheets() error {
	parts := map[string]string{}
	err := w.elements("xl/_rels/workbook.xml.rels", func(e xml.StartElement) {
		target, absolute := strings.CutPrefix(attribute(e, "Target"), "/")
		if !absolute {
			target = path.Join("xl", target)
		}
		parts[attribute(e, "Id")] = target
	})
	if err != nil {
		return err
	}
	err = w.elements("xl/workbook.xml", func(e xml.StartElement) {
		if e.Name.Local == "sheet" && len(w.Sheets) <= maxSheets {
			hidden := strings.HasSuffix(strings.ToLower(attribute(e, "state")), "hidden")
			w.Sheets = append(w.Sheets, Sheet{Name: attribute(e, "name"), Hidden: hidden, part: parts[attribute(e, "id")]})
		}
		if from1904, _ := strconv.ParseBool(attribute(e, "date1904")); from1904 {
			w.dayZero = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
		}
	})
	if len(w.Sheets) > maxSheets {
		return fmt.Errorf("the workbook is over the limit of %d sheets", maxSheets)
	}
	return err
}

// literal is the part of a number format that says nothing of the number: quoted text, colours and the like.
var literal = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

// readStyles finds the styles that show a number as a date or a time.
func (w *Workbook) readStyles() error {
	dates := map[string]bool{}
	for _, builtIn := range strings.Fields("14 15 16 17 18 19 20 21 22 45 46 47") {
		dates[builtIn] = true
	}
	ofCells := false
	return w.elements("xl/styles.xml", func(e xml.StartElement) {
		switch e.Name.Local {
		case "numFmt":
			dates[attribute(e, "numFmtId")] = strings.ContainsAny(literal.ReplaceAllString(attribute(e, "formatCode"), ""), "ydhsYDHS")
		case "cellXfs", "cellStyleXfs":
			ofCells = e.Name.Local == "cellXfs"
		case "xf":
			if ofCells {
				w.isDate = append(w.isDate, dates[attribute(e, "numFmtId")])
			}
		}
	})
}

func (w *Workbook) readTexts() error {
	var text cellText
	return w.walk("xl/sharedstrings.xml", maxStringsBytes, func(token xml.Token) {
		text.take(token)
		if e, ok := token.(xml.EndElement); ok && e.Name.Local == "si" {
			w.texts = append(w.texts, text.finish())
		}
	})
}

// cellText gathers a value or the runs of a text, without formulas and phonetic guides.
type cellText struct {
	text             []byte
	inside, phonetic bool
}

func (c *cellText) take(token xml.Token) {
	switch t := token.(type) {
	case xml.StartElement:
		c.inside, c.phonetic = t.Name.Local == "t" || t.Name.Local == "v", c.phonetic || t.Name.Local == "rPh"
	case xml.EndElement:
		c.inside, c.phonetic = false, c.phonetic && t.Name.Local != "rPh"
	case xml.CharData:
		if c.inside && !c.phonetic {
			c.text = append(c.text, t...)
		}
	}
}

func (c *cellText) finish() string {
	text := string(c.text)
	c.text = c.text[:0]
	return text
}
