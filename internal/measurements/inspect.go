package measurements

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"cgmap/agent/offline"
	"cgmap/model/survey"
)

// Inspection is what some logs hold, and the grid that fit would choose for them.
type Inspection struct {
	census *offline.Census
	layout offline.Layout
	// Problem says why there is no grid. It is nil if there is one.
	Problem error
}

// Inspect reads the logs once. Of the settings, if any, only the rules for readings apply.
func (r Request) Inspect(ctx context.Context) (Inspection, error) {
	config, err := r.settings()
	if err != nil {
		return Inspection{}, err
	}
	l, err := r.prepare(ctx, config)
	if err != nil {
		return Inspection{}, err
	}
	defer l.close()
	var i Inspection
	if i.census, err = l.census(ctx, false); err != nil {
		return Inspection{}, err
	}
	i.layout, i.Problem = layout(i.census, config)
	return i, nil
}

// Print writes the inspection for a person.
func (i Inspection) Print(w io.Writer) error {
	out, c := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0), i.census
	for _, summary := range c.Summaries {
		printSummary(out, summary)
	}
	fmt.Fprintf(out, "readings\t%d\n", c.Readings)
	if i.Problem != nil {
		return out.Flush()
	}
	box, _ := c.Extent()
	fmt.Fprintf(out, "extent\t%.0f m east and %.0f m north of %.6f, %.6f\n", box.WidthM, box.LengthM, box.SouthWest.Lat, box.SouthWest.Lon)
	if c.Duration > 0 {
		fmt.Fprintf(out, "duration\t%v\n", c.Duration.Round(time.Second))
	} else {
		fmt.Fprint(out, "duration\tunknown: without times, rows weigh equally\n")
	}
	for _, note := range i.layout.Notes {
		fmt.Fprintf(out, "grid\t%s\n", strings.TrimPrefix(note, "chose "))
	}
	fmt.Fprint(out, "\nreceiver\treadings\n")
	for _, name := range byCount(c.Receivers) {
		fmt.Fprintf(out, "%s\t%d\n", printable(name), c.Receivers[name])
	}
	fmt.Fprint(out, "\ntransmitter\treadings\tweakest\tstrongest\tMHz\n")
	for _, id := range i.ids() {
		s, megahertz := c.Transmitters[id], "unknown"
		if s.Frequency > 0 {
			megahertz = strconv.FormatFloat(float64(s.Frequency)/1e6, 'f', -1, 64)
		}
		fmt.Fprintf(out, "%s\t%d\t%.1f\t%.1f\t%s\n", printable(cmp.Or(id, "(not named)")), s.Readings, s.Weakest, s.Strongest, megahertz)
	}
	return out.Flush()
}

func printSummary(out io.Writer, a offline.LogSummary) {
	fmt.Fprintln(out, printable(a.Name))
	if a.Logger != "" {
		fmt.Fprintf(out, "  logger\t%s\n", a.Logger)
	}
	for _, use := range a.Uses {
		fmt.Fprintf(out, "  %s\t%s\n", use.Purpose, printable(strings.Join(use.Columns, ", ")))
	}
	fmt.Fprintf(out, "  level\t%s\n", map[bool]string{false: "dbm", true: "relative"}[a.Relative])
	for _, reason := range byCount(a.LeftOut) {
		fmt.Fprintf(out, "  left out\t%d: %s\n", a.LeftOut[reason], reason)
	}
	for _, warning := range a.Warnings {
		fmt.Fprintf(out, "  warning\t%s\n", warning)
	}
	fmt.Fprintln(out)
}

// printable quotes text that could move a terminal's cursor or break the table.
func printable(s string) string {
	if strings.ContainsFunc(s, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(s)
	}
	return s
}

// byCount orders the keys, the most frequent first.
func byCount(counts map[string]int64) []string {
	return slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(cmp.Compare(counts[b], counts[a]), strings.Compare(a, b)) })
}

func (i Inspection) ids() []string {
	readings := map[string]int64{}
	for id, s := range i.census.Transmitters {
		readings[id] = s.Readings
	}
	return byCount(readings)
}

// reasons says why the logs' rows were left out. It is empty if none was.
func reasons(summaries []offline.LogSummary) string {
	sum := map[string]int64{}
	for _, a := range summaries {
		for reason, n := range a.LeftOut {
			sum[reason] += n
		}
	}
	text := ""
	for _, reason := range byCount(sum) {
		text += fmt.Sprintf("; %d: %s", sum[reason], reason)
	}
	return text
}

// WriteSettings writes settings that give the map that fit makes without any, with room for what only the user knows.
func (i Inspection) WriteSettings(w io.Writer) error {
	const mostListed = 200
	var b strings.Builder
	fmt.Fprintln(&b, i.layout.Area)
	if i.layout.LayerToleranceM != survey.DefaultLayerToleranceM {
		fmt.Fprintf(&b, "measuring: {layer_tolerance_m: %g}\n", i.layout.LayerToleranceM)
	}
	fmt.Fprint(&b, "# buildings: {file: buildings.geojson}\n\n")
	if ids := slices.DeleteFunc(i.ids(), func(id string) bool { return id == "" }); len(ids) > 1 {
		fmt.Fprint(&b, "# A transmitter's map is better with its lat, lon, height_m and antenna: {azimuth_deg}.\ntransmitters:\n  list:\n")
		listed := map[string]bool{}
		for _, id := range ids[:min(len(ids), mostListed)] {
			if listed[survey.CanonicalID(id)] {
				continue
			}
			listed[survey.CanonicalID(id)] = true
			frequency := ""
			if hertz := i.census.Transmitters[id].Frequency; hertz >= 1e6 {
				frequency = fmt.Sprintf(", frequency_hz: %.0f", hertz)
			}
			fmt.Fprintf(&b, "    - {id: %s%s}\n", strconv.Quote(id), frequency)
		}
	} else {
		fmt.Fprint(&b, "# The map is better with the transmitter's place.\n# transmitter: {lat: , lon: , height_m: , frequency_hz: }\n")
	}
	_, err := io.WriteString(w, b.String())
	return err
}
