package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Voltage stands for the units of a voltage or a field strength, which no constant turns into a power.
const Voltage = "voltage"

// unitWords maps the spellings of units in column names to one each.
var unitWords = map[string]string{
	"deg": "deg", "degree": "deg", "degrees": "deg", "dd": "deg",
	"m": "m", "meter": "m", "meters": "m", "metre": "m", "metres": "m", "cm": "cm", "mm": "mm", "km": "km",
	"ft": "ft", "feet": "ft",
	"dbm": "dbm", "db": "db", "dbfs": "dbfs", "dbw": "dbw", "mw": "mw", "w": "w",
	"uw": "uw", "µw": "uw", "μw": "uw", "nw": "nw", "pw": "pw",
	"dbuv": Voltage, "dbµv": Voltage, "dbμv": Voltage, "dbmv": Voltage, "dbv": Voltage,
	"s": "s", "sec": "s", "secs": "s", "seconds": "s", "ms": "ms", "msec": "ms", "millis": "ms", "millisecond": "ms", "milliseconds": "ms",
	"us": "us", "usec": "us", "µs": "us", "ns": "ns",
	"hz": "hz", "khz": "khz", "mhz": "mhz", "ghz": "ghz",
}

var fillerWords = strings.Fields("gps gnss pos position wgs84 wgs 84 decimal in rx received measured mean avg average current utc gmt local iso")

// Column is one field of a header. The zero value is a column that the table lacks.
type Column struct {
	Index int
	Name  string   // as written
	Words []string // of the name, in lower case
	Stem  string   // the words joined, less the unit and those that say nothing
	Unit  string
}

// NewHeader names the columns.
func NewHeader(names []string) []Column {
	const maxColumns = 4096
	header := make([]Column, min(len(names), maxColumns))
	for i := range header {
		header[i] = NewColumn(i, names[i])
	}
	return header
}

// NewColumn takes a name apart.
func NewColumn(index int, name string) Column {
	c := Column{Index: index, Name: strings.TrimSpace(name)}
	c.Words = splitWords(c.Name)
	for _, word := range c.Words {
		if unit := unitWords[word]; unit != "" && c.Unit != Voltage { // the metres of dBµV/m are not its unit
			c.Unit = unit
		}
	}
	c.Stem = cmp.Or(StemOf(c.Words), c.Unit, c.Spelling())
	return c
}

// StemOf joins the words that are neither units nor say nothing.
func StemOf(words []string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(words), func(word string) bool {
		return unitWords[word] != "" || slices.Contains(fillerWords, word)
	}), "")
}

var (
	mixedCaseUnit = regexp.MustCompile(`(?i:\bd b(?:m|fs|w)?\b)|dB\pL*|mW\b|kHz`)
	hump          = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	// The hump in nW is no break between words.
	smallWatts = regexp.MustCompile(`(?:^|\PL)[muµμnp]W`)
)

// splitWords breaks a name at punctuation and at humps, as in "GpsLat", and lowers its case.
func splitWords(name string) []string {
	name = mixedCaseUnit.ReplaceAllStringFunc(name, func(unit string) string { return " " + strings.ToLower(strings.ReplaceAll(unit, " ", "")) })
	name = smallWatts.ReplaceAllStringFunc(name, strings.ToLower)
	name = strings.ToLower(hump.ReplaceAllString(name, "$1 $2"))
	return strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// Present reports whether the table has the column.
func (c Column) Present() bool { return c.Name != "" }

// Spelling is the whole name, apart from case and punctuation.
func (c Column) Spelling() string { return strings.Join(c.Words, "") }

// HasWord reports whether the name has one of the words, which spaces separate.
func (c Column) HasWord(words string) bool {
	return slices.ContainsFunc(c.Words, func(word string) bool { return Among(word, words) })
}

// In is the column's text in a record.
func (c Column) In(fields []string) string {
	if c.Name == "" || c.Index >= len(fields) {
		return ""
	}
	s := fields[c.Index]
	if utf8.RuneCountInString(s) < len(s) {
		s = width.Fold.String(s)
	}
	return strings.TrimSpace(s)
}

// Text is In for a name, whose characters must stay as they are.
func (c Column) Text(fields []string) string {
	if c.Name == "" || c.Index >= len(fields) {
		return ""
	}
	return strings.TrimSpace(fields[c.Index])
}

// Blame adds the column and its text to an error.
func (c Column) Blame(fields []string, err error) error {
	return fmt.Errorf("%s %.40q: %w", c.Name, c.In(fields), err)
}

// Among reports whether a word is one of those that spaces separate.
func Among(word, words string) bool {
	for other := range strings.FieldsSeq(words) {
		if other == word {
			return true
		}
	}
	return false
}

// Filter returns the columns to keep.
func Filter(header []Column, keep func(Column) bool) []Column {
	var kept []Column
	for _, c := range header {
		if c.Present() && keep(c) {
			kept = append(kept, c)
		}
	}
	return kept
}

// Ranked returns the columns with the stems of the first rank that has any. Spaces separate a rank's
// stems, and one that starts with "*" stands for every name that has that word.
func Ranked(header []Column, ranks ...string) []Column {
	for _, rank := range ranks {
		matches := Filter(header, func(c Column) bool {
			return Among(c.Stem, rank) || slices.ContainsFunc(c.Words, func(word string) bool { return Among("*"+word, rank) })
		})
		if len(matches) > 0 {
			return matches
		}
	}
	return nil
}

// First is the first of the columns, and absent if there is none.
func First(columns []Column) Column {
	if len(columns) == 0 {
		return Column{}
	}
	return columns[0]
}

// Listed quotes the columns' names, for a message.
func Listed(header []Column) string {
	const most = 30
	var names []string
	for _, c := range header[:min(len(header), most)] {
		names = append(names, fmt.Sprintf("%.40q", c.Name))
	}
	return strings.Join(names, ", ")
}

// Blank reports whether a record has no text.
func Blank(fields []string) bool {
	return !slices.ContainsFunc(fields, func(s string) bool { return strings.TrimSpace(s) != "" })
}

// IsComment judges a record by its first field. It spares a spreadsheet's error values, such as #N/A
// and #DIV/0!, and row numbers.
func IsComment(first string) bool {
	rest, found := strings.CutPrefix(first, "#")
	return found && rest != "N/A" && !strings.HasSuffix(rest, "!") && (rest == "" || strings.Trim(rest, "0123456789") != "")
}

// TakeUnits reports whether the fields are a second header row, of units, and if so gives them to the columns.
func TakeUnits(fields []string, columns ...*Column) bool {
	found := false
	for _, c := range columns {
		if unit := NewColumn(0, c.In(fields)); unit.Unit != "" && unit.Stem == unit.Unit {
			c.Unit, found = unit.Unit, true
		}
	}
	return found
}
