package settings

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxProblems keeps the wrong file from filling the screen.
const maxProblems = 10

// report gathers what is wrong with a file, so that one attempt shows it all.
type report struct {
	file     string
	lines    map[string]int // of each key that the file gives, such as "area.cell_m"
	problems []problem
}

type problem struct {
	line      int // 0 if the key and its section are both absent
	key, text string
}

func (r *report) given(key string) bool { return r.lines[key] != 0 }

// refuse notes a problem at the key's line, or at its section's if the key is absent.
func (r *report) refuse(key, format string, args ...any) {
	at := key
	for !r.given(at) && strings.Contains(at, ".") {
		at = at[:strings.LastIndex(at, ".")]
	}
	r.refuseAt(r.lines[at], key, format, args...)
}

// refuseAt keeps only the first problem of a key: the rest would follow from it.
func (r *report) refuseAt(line int, key, format string, args ...any) {
	if len(r.problems) < maxProblems && !slices.ContainsFunc(r.problems, func(p problem) bool { return p.key == key }) {
		r.problems = append(r.problems, problem{line, key, fmt.Sprintf(format, args...)})
	}
}

func (r *report) require(section string, names ...string) {
	for _, name := range names {
		if key := section + "." + name; !r.given(key) {
			r.refuse(key, "missing: %s needs %s", section, strings.Join(names, ", "))
		}
	}
}

// within checks a value that the file gives.
func (r *report) within(key string, value, low, high float64) {
	if r.given(key) && (value < low || value > high) {
		r.refuse(key, "%s is not allowed: it must be from %s to %s", plain(value), plain(low), plain(high))
	}
}

func plain(number float64) string {
	if text := strconv.FormatFloat(number, 'f', -1, 64); len(text) <= 20 {
		return text
	}
	return fmt.Sprint(number)
}

func (r *report) err() error {
	slices.SortStableFunc(r.problems, func(a, b problem) int { return a.line - b.line })
	var all []error
	for _, p := range r.problems {
		where := r.file
		if p.line > 0 {
			where += fmt.Sprintf(", line %d", p.line)
		}
		if p.key != "" {
			where += ": " + strings.Trim(fmt.Sprintf("%.80q", p.key), `"`)
		}
		all = append(all, fmt.Errorf("%s: %s", where, p.text))
	}
	return errors.Join(all...)
}
