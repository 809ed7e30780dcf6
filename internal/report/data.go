package report

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"cgmap/model/survey"
	"cgmap/model/units"
)

type fact struct{ Name, Value string }

type readingRow struct{ Outcome, Count, Share string }

// provenance is how the data was taken, and what became of it.
type provenance struct {
	Facts             []fact
	Readings          []readingRow
	Warnings, Remarks []string
}

var outcomeWords = map[survey.Outcome]string{
	survey.Accepted:         "Used",
	survey.AtFloor:          "Used as an upper bound, being at the noise floor",
	survey.NoFix:            "Left out: no good position",
	survey.NoHeight:         "Left out: no height",
	survey.OutsideArea:      "Left out: outside the map",
	survey.BetweenLayers:    "Left out: at none of the map's heights",
	survey.Clipped:          "Left out: the receiver was overloaded",
	survey.Invalid:          "Left out: a failed measurement",
	survey.Dropped:          "Left out: the rig could not keep up",
	survey.NoID:             "Left out: no transmitter is named",
	survey.OverLimit:        "Left out: beyond the limit of transmitters",
	survey.OtherTransmitter: "Left out: of another transmitter",
}

func (r *Report) provenance() (p provenance) {
	origin, grid := r.survey.Origin, r.area.Grid
	add := func(name, value string) {
		if value != "" {
			p.Facts = append(p.Facts, fact{name, value})
		}
	}
	for _, log := range origin.Logs {
		var uses []string
		for _, use := range log.Uses {
			uses = append(uses, fmt.Sprintf("%s from “%s”", use.Purpose, strings.Join(use.Columns, "”, “")))
		}
		add("Log", baseName(log.Name)+known(log.Logger != "", ", written by "+log.Logger))
		add("Its columns", strings.Join(uses, "; "))
		add("Its rows left out", byReason(log.LeftOut))
	}
	add("Database", known(origin.Database != "", fmt.Sprintf("%s, survey “%s”", baseName(origin.Database), origin.Name)))
	add("Rig", origin.Device)
	add("Measured", cmp.Or(period(origin.First, origin.Last), "The readings carry no date."))
	add("Levels", map[bool]string{
		false: "In dBm. The receiver's calibration is taken on trust.",
		true:  "Relative: the receiver is not calibrated, so they cannot be compared with a figure in dBm.",
	}[r.survey.Site.Level == units.Relative])
	add("Map", fmt.Sprintf("%s × %s in square cells of %s, from a south-west corner at %s (WGS 84)",
		metres(grid.WidthM()), metres(grid.LengthM()), metres(grid.CellM), position(grid.Frame.Origin())))
	if len(grid.HeightsM) > 1 {
		var heights []string
		for _, h := range grid.HeightsM {
			heights = append(heights, number(h))
		}
		add("Heights", "The survey has layers at "+strings.Join(heights, ", ")+" m above ground. This report is of one.")
	}
	s := r.survey.Settings
	add("Buildings", cmp.Or(baseName(s.Buildings.File), known(len(r.survey.Site.Footprints) > 0, "As stored with the survey"), "None given: all ground counts as outdoors."))
	add("Terrain", cmp.Or(baseName(s.Terrain.File), known(r.survey.Site.Terrain != nil, "As stored, or from the surface model"), "None given: the ground is taken to be flat."))
	add("Surface model", baseName(s.Surface.File))
	add("Trees", baseName(s.Vegetation.File))
	methods := map[string]int64{}
	for _, m := range r.models {
		methods[m.Method]++
	}
	add("Maps by method", byReason(methods))

	for _, outcome := range survey.Outcomes() {
		if n := origin.Counters[outcome]; n > 0 {
			p.Readings = append(p.Readings, readingRow{cmp.Or(outcomeWords[outcome], string(outcome)), count(n), percent(float64(n) / float64(origin.Counters.Total()))})
		}
	}
	p.Warnings, p.Remarks = r.notes.all()
	for _, finding := range r.findings() { // they have a section of their own
		p.Warnings = slices.DeleteFunc(p.Warnings, func(note string) bool { return strings.Contains(note, finding.String()) })
	}
	for _, notes := range [][]string{p.Warnings, p.Remarks} {
		for i, note := range notes {
			notes[i] = r.sentence(withoutRemedy(note))
		}
	}
	return p
}

// known is the text if something is so, and otherwise empty.
func known(is bool, text string) string {
	if is {
		return text
	}
	return ""
}

// baseName leaves out the folders, which are no business of a client's.
func baseName(path string) string { return known(path != "", filepath.Base(path)) }

// withoutRemedy drops the last clauses of a note where they name a flag, settings or a command, which
// only the surveyor can act on.
func withoutRemedy(note string) string {
	marker := len(note)
	for _, sign := range []string{" --", ": {", " with: "} {
		if at := strings.Index(note, sign); at >= 0 {
			marker = min(marker, at)
		}
	}
	if marker == len(note) {
		return note
	}
	for _, separator := range []string{"; ", ": "} {
		if at := strings.LastIndex(note[:marker+1], separator); at > 0 {
			return note[:at]
		}
	}
	return note
}

// sentence turns a line of the log into one.
func (r *Report) sentence(note string) string {
	paths := append(r.survey.Settings.SiteFiles(), r.survey.Origin.Database)
	for _, log := range r.survey.Origin.Logs {
		paths = append(paths, log.Name)
	}
	for _, path := range paths {
		note = strings.ReplaceAll(note, path, baseName(path))
	}
	if note == "" {
		return ""
	}
	first, size := utf8.DecodeRuneInString(note)
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(note[size:], ".") + "."
}

func byReason(counts map[string]int64) string {
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, reason+": "+count(counts[reason]))
	}
	return strings.Join(parts, "; ")
}

// period is empty without a date, as in a log whose times count from its start.
func period(first, last time.Time) string {
	const day, clock, earliestYear = "2 January 2006", "15:04", 1990
	first, last = first.UTC(), last.UTC()
	switch {
	case first.Year() < earliestYear:
		return ""
	case first.Format(day) == last.Format(day):
		return fmt.Sprintf("%s, from %s to %s (UTC, unless the log keeps local time)", first.Format(day), first.Format(clock), last.Format(clock))
	}
	return fmt.Sprintf("From %s to %s", first.Format(day), last.Format(day))
}
