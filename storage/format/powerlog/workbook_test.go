package powerlog

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
)

const (
	sharedTexts = `<sst><si><t>lat</t></si><si><r><t>l</t></r><r><t>on</t></r><rPh><t>x</t></rPh></si><si><t>RSRP (dBm)</t></si></sst>`
	styles      = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="yyyy\-mm\-dd hh:mm:ss"/><numFmt numFmtId="165" formatCode="0.0&quot; dBm&quot;"/></numFmts>` +
		`<cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>`
	headerRow = `<row r="3"><c r="B3" t="s"><v>0</v></c><c t="s"><v>1</v></c><c r="AA3" t="s"><v>2</v></c><c t="inlineStr"><is><t>time</t></is></c></row>`
	dataRow   = `<row r="7"><c r="B7"><v>-33.5</v></c><c r="C7"><f>1+1</f><v>151.25</v></c><c r="AA7" s="2"><v>-8.05E1</v></c><c r="AB7" s="1"><v>46146.5</v></c></row>`
)

// workbook has a sheet for each run of rows, named 1, 2 and so on. extra adds parts.
func workbook(extra func(*zip.Writer), sheets ...string) string {
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	add := func(name, content string) {
		part, _ := archive.Create(name)
		fmt.Fprint(part, content)
	}
	var list, relations string
	for i, rows := range sheets {
		list += fmt.Sprintf(`<sheet name="%d" r:id="r%[1]d"/>`, i+1)
		relations += fmt.Sprintf(`<Relationship Id="r%d" Target="worksheets/s%[1]d.xml"/>`, i+1)
		add(fmt.Sprintf("xl/worksheets/s%d.xml", i+1), "<worksheet><sheetData>"+rows+"</sheetData></worksheet>")
	}
	add("xl/workbook.xml", "<workbook><sheets>"+list+"</sheets></workbook>")
	add("xl/_rels/workbook.xml.rels", "<Relationships>"+relations+"</Relationships>")
	add("xl/sharedStrings.xml", sharedTexts)
	add("xl/styles.xml", styles)
	if extra != nil {
		extra(archive)
	}
	archive.Close()
	return b.String()
}

func TestAWorkbooksTableIsFoundAndRead(t *testing.T) {
	rows, _ := mustRead(t, workbook(nil, `<row><c t="str"><v>Summary</v></c></row>`, headerRow+dataRow), Options{})
	want := time.Date(2026, 5, 4, 12, 0, 0, 0, time.UTC)
	if r := rows[0]; len(rows) != 1 || r.Line != 7 || r.Position.Lat != -33.5 || r.Position.Lon != 151.25 || r.Power != -80.5 || !r.Time.Equal(want) {
		t.Errorf("got %+v", rows)
	}
	if rows, _ := mustRead(t, workbook(nil, headerRow+dataRow, headerRow+dataRow+dataRow), Options{Sheet: "2"}); len(rows) != 2 {
		t.Errorf("the second sheet gave %d rows", len(rows))
	}
}

// claiming replaces a part by one that states a size.
func claiming(name string, size uint64) func(*zip.Writer) {
	return func(archive *zip.Writer) {
		part, _ := archive.CreateRaw(&zip.FileHeader{Name: name, UncompressedSize64: size, CompressedSize64: 100})
		fmt.Fprint(part, strings.Repeat("<a/>", 25))
	}
}

func TestBadWorkbooksAreRefused(t *testing.T) {
	whole := workbook(nil, headerRow+dataRow)
	for want, book := range map[string]string{
		`sheets ["1" "2"]: choose one with --sheet`: workbook(nil, headerRow, headerRow),
		"unpacks to 4096 MB, over the limit":        workbook(claiming("xl/worksheets/s1.xml", 4<<30), ""),
		"unpacks to 1024 MB, over the limit":        workbook(claiming("xl/sharedStrings.xml", 1<<30), ""),
		"is damaged: zip":                           workbook(claiming("xl/worksheets/s1.xml", 10), ""),
		"over the limit of 4 MB for a row":          workbook(nil, headerRow+"<row><c><v>"+strings.Repeat("1", 5<<20)),
		"over the limit of 16384 columns":           workbook(nil, headerRow+`<row><c r="ZZZZZZZZZZZZZZZ1"><v>1</v></c></row>`),
		"names a text that is not there":            workbook(nil, headerRow+`<row><c t="s"><v>3</v></c></row>`),
		"damaged or cut off":                        whole[:len(whole)/2],
	} {
		if _, _, err := readAll(strings.NewReader(book), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzWorkbook(f *testing.F) {
	f.Add(headerRow+dataRow, sharedTexts, styles)
	f.Fuzz(func(t *testing.T, sheet, texts, styles string) {
		book := workbook(func(archive *zip.Writer) {
			for name, content := range map[string]string{"xl/sharedStrings.xml": texts, "xl/styles.xml": styles} {
				part, _ := archive.Create(name)
				if _, err := io.WriteString(part, content); err != nil {
					t.Fatal(err)
				}
			}
		}, sheet)
		rows, _, _ := readAll(strings.NewReader(book), Options{Neighbours: true})
		for _, r := range rows {
			if !r.Position.Valid() {
				t.Fatalf("got %+v", r)
			}
		}
	})
}
