package powerlog

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"cgmap/storage/format/internal/table"
)

// dateOrder gives the places of the year, the month and the day among a date's three fields.
type dateOrder struct{ year, month, day int }

var (
	dayFirst   = dateOrder{2, 1, 0}
	monthFirst = dateOrder{2, 0, 1}
	yearFirst  = dateOrder{0, 1, 2}
	dateOrders = map[string]dateOrder{"dmy": dayFirst, "mdy": monthFirst, "ymd": yearFirst}

	monthNames = strings.Fields("jan feb mar apr may jun jul aug sep oct nov dec")
	dateWord   = regexp.MustCompile(`\d+|\pL+`)
)

// calendar reads dates under every order that the log has not ruled out. The map depends only on
// the time between rows, so the order need not be known while all readings agree on that.
type calendar struct {
	readings []reading
	forced   bool

	firstText  string
	firstLine  int
	start      time.Time // the first date, under the first order that fitted it
	latestText string
	latest     time.Time
}

// reading is one way to read the log's dates.
type reading struct {
	order dateOrder
	first time.Time
}

func newCalendar(order string) calendar {
	if o, ok := dateOrders[order]; ok {
		return calendar{readings: []reading{{order: o}}, forced: true}
	}
	return calendar{readings: []reading{{order: dayFirst}, {order: monthFirst}, {order: yearFirst}}}
}

func (c *calendar) midnight(text string, line int) (time.Time, error) {
	if text == c.latestText {
		return c.latest, nil
	}
	fields, err := dateFields(text)
	if err != nil {
		return time.Time{}, err
	}
	var fitting []reading
	var elapsed []time.Duration
	for _, r := range c.readings {
		if date, ok := fields.under(r.order, c.forced); ok {
			if c.firstLine == 0 {
				r.first = date
			}
			fitting, elapsed = append(fitting, r), append(elapsed, date.Sub(r.first))
		}
	}
	switch {
	case len(fitting) == 0:
		return time.Time{}, errNotATime
	case len(slices.Compact(elapsed)) > 1:
		return time.Time{}, table.Ambiguous("the order of day and month is not clear: give it with --date-order dmy, mdy or ymd")
	case c.firstLine == 0:
		c.firstText, c.firstLine, c.start = strings.TrimSpace(text), line, fitting[0].first
	}
	c.readings, c.latestText, c.latest = fitting, text, c.start.Add(elapsed[0])
	return c.latest, nil
}

// warning is empty unless the log's date has stayed unclear.
func (c *calendar) warning() string {
	if !slices.ContainsFunc(c.readings, func(r reading) bool { return !r.first.Equal(c.readings[0].first) }) {
		return ""
	}
	return fmt.Sprintf("line %d: the order of day and month in %.40q is ambiguous, which does not change the map; --date-order settles it",
		c.firstLine, c.firstText)
}

// spelledDate is a date's three numbers, and what its spelling says of their order.
type spelledDate struct {
	values [3]int
	fixed  *dateOrder // where the spelling allows only one
	dotted bool
	dashed bool
}

func dateFields(text string) (spelledDate, error) {
	const longest = 60
	if len(text) > longest {
		return spelledDate{}, errNotATime
	}
	var numbers []string
	namedMonth := -1
	for _, word := range dateWord.FindAllString(timeOfDay.ReplaceAllString(text, " "), -1) {
		if table.IsDigit(rune(word[0])) {
			numbers = append(numbers, word)
		} else if month := slices.Index(monthNames, word[:min(len(word), 3)]); month >= 0 {
			namedMonth = len(numbers)
			numbers = append(numbers, strconv.Itoa(month+1))
		}
	}
	if len(numbers) == 1 && len(numbers[0]) == len("20220311") {
		numbers = []string{numbers[0][:4], numbers[0][4:6], numbers[0][6:]}
	}
	if len(numbers) != 3 {
		return spelledDate{}, errNotATime
	}
	d := spelledDate{dotted: strings.Contains(text, "."), dashed: strings.Contains(text, "-") && len(numbers[2]) <= 2}
	for i, n := range numbers {
		d.values[i], _ = strconv.Atoi(n) // one too long to parse is out of range below
	}
	switch {
	case len(numbers[0]) == 4:
		d.fixed = &yearFirst
	case namedMonth == 0:
		d.fixed = &monthFirst
	case namedMonth == 1:
		d.fixed = &dayFirst
	}
	return d, nil
}

func (d spelledDate) under(order dateOrder, forced bool) (time.Time, bool) {
	switch {
	case d.fixed != nil:
		order = *d.fixed
	case forced:
	// By custom, dots put the day first, and only dashes put a short year first.
	case d.dotted && order != dayFirst, !d.dashed && order == yearFirst:
		return time.Time{}, false
	}
	year, month, day := d.values[order.year], time.Month(d.values[order.month]), d.values[order.day]
	if year < 100 {
		year += 2000
	}
	date := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	return date, year >= 1970 && year < 2200 && date.Month() == month && date.Day() == day
}
