package monitor

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"

	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

// Line sums a rig up, as in
// "fix standalone, 9 satellites | 100 readings/s, -71.3 dBm | 412 cells | scatterer, expected error 4.6 dB | link up".
func Line(r *wire.Report) string {
	parts := []string{describeFix(r), describeReadings(r), units.Count(r.Cells, "cell"), describeModel(r.Estimator), describeLink(r.Uplink)}
	if t := r.Transmitters; t != nil {
		parts = slices.Insert(parts, 2, describeTransmitters(t))
	}
	if l := r.Estimator.Location; l != nil {
		parts = append(parts, fmt.Sprintf("transmitter estimated to %.0f m", math.Ceil(l.RadiusM)))
	}
	if n := len(r.Findings) + r.FindingsOmitted; n > 0 {
		parts = append(parts, units.Count(n, "finding"))
	}
	if r.Advice != nil && r.Advice.TargetReached {
		parts = append(parts, "target reached")
	}
	if !r.Storage.Durable {
		parts = append(parts, "DISK NOT KEEPING UP")
	}
	return strings.Join(parts, " | ")
}

// WriteStatus writes a running rig's status for a person.
func WriteStatus(w io.Writer, s wire.Status) error {
	var t table
	health := "healthy"
	if !s.Healthy {
		health = units.Count(len(s.Problems), "problem")
	}
	t.row("Rig", "%s, running for %v, %s", s.Device, time.Duration(s.UptimeS)*time.Second, health)
	t.row("Survey", "%s: %s, level %s", s.Survey, units.Count(s.Cells, "cell"), s.Level)
	if s.Transmitters != nil {
		t.row("Network", "%s", describeTransmitters(s.Transmitters))
	}
	t.row("Readings", "%s", s.Readings)
	t.row("Sensor", "%s%s", describeReadings(s.Report), describeFaults(s.Sensor))
	t.row("GNSS", "%s%s", describeFix(s.Report), describeFaults(s.GNSS))
	if at := s.Position; at != nil && at.HeightM != nil {
		t.row("Position", "%.7f, %.7f, %.1f m above ground", at.Lat, at.Lon, *at.HeightM)
	} else if at != nil {
		t.row("Position", "%.7f, %.7f", at.Lat, at.Lon)
	}
	t.row("Storage", "%s and %s stored, %.1f MB", units.Count(s.Storage.StoredCells, "cell"), units.Count(s.Storage.StoredReadings, "reading"), megabytes(s.Storage.SizeBytes))
	t.row("Map", "%s, from %s", describeModel(s.Estimator), units.Count(s.Estimator.Cells, "cell"))
	t.findings(s.Estimator.Location, s.Findings, s.FindingsOmitted)
	t.advice(s.Advice)
	t.row("MQTT", "%s", describeLink(s.Uplink))
	for _, problem := range s.Problems {
		t.row("Problem", "%s", problem)
	}
	for _, notice := range s.Notices {
		t.row("Notice", "%s", notice)
	}
	_, err := io.WriteString(w, t.String())
	return err
}

// Stored is the summary of one survey in a database.
type Stored struct {
	Survey   string          `json:"survey"`
	Device   string          `json:"device"`
	Level    units.Level     `json:"level"`
	Cells    int             `json:"cells"`
	Readings survey.Counters `json:"readings"`
	// Transmitters counts those of a network, over which Cells is summed.
	Transmitters int `json:"transmitters,omitempty"`
	// Location and Findings are those of the stored maps, as in a status.
	Location *wire.Location `json:"location,omitempty"`
	Findings []string       `json:"findings,omitempty"`
}

// Summarise describes each survey in a database.
func Summarise(db *store.DB) ([]Stored, error) {
	all := []Stored{}
	for _, s := range db.Surveys() {
		cells, err := s.Cells()
		if err != nil {
			return nil, err
		}
		d := s.Description()
		summary := Stored{Survey: d.Name, Device: d.Device, Level: d.Site.Level, Cells: len(cells), Readings: s.Counters()}
		for _, m := range s.Members() {
			if m.Source().Transmitter != "" {
				summary.Transmitters++
				summary.Cells += m.CellCount()
			}
		}
		fits, err := storedFits(s)
		if err != nil {
			return nil, err
		}
		if d.Site.Network == nil && len(fits) == 1 {
			summary.Location = wire.NewLocation(d.Site.Grid.Frame, fits[0].Model.Location)
		}
		for _, f := range network.Findings(fits) {
			summary.Findings = append(summary.Findings, f.String())
		}
		all = append(all, summary)
	}
	return all, nil
}

// storedFits are the survey's transmitters that have a map.
func storedFits(s *store.Survey) (fits []network.Fit, err error) {
	place := s.Description().Site
	n := &network.Survey{Transmitters: []network.Transmitter{{Site: place}}}
	if place.Network != nil {
		if n, err = s.Network(false); err != nil {
			return nil, err
		}
	}
	for i, t := range n.Transmitters {
		owner := s
		if place.Network != nil {
			owner = s.Member(t.Source)
		}
		switch model, _, err := owner.Model(); {
		case err == nil:
			fits = append(fits, network.Fit{Transmitter: &n.Transmitters[i], Model: model})
		case !errors.Is(err, store.ErrNoMap):
			return nil, err
		}
	}
	return fits, nil
}

// WriteStored writes for a person what a database holds, when no rig is running on it.
func WriteStored(w io.Writer, surveys []Stored) error {
	var t table
	t.row("Rig", "not running")
	for _, s := range surveys {
		t.row("Survey", "%s: %s, level %s, by %s", s.Survey, units.Count(s.Cells, "cell"), s.Level, s.Device)
		if s.Transmitters > 0 {
			t.row("Network", "%s", units.Count(s.Transmitters, "transmitter"))
		}
		t.row("Readings", "%s", s.Readings)
		t.findings(s.Location, s.Findings, 0)
	}
	_, err := io.WriteString(w, t.String())
	return err
}

type table struct{ strings.Builder }

func (t *table) row(label, format string, args ...any) {
	fmt.Fprintf(t, "%-9s %s\n", label, printable(fmt.Sprintf(format, args...)))
}

func (t *table) findings(l *wire.Location, findings []string, omitted int) {
	if l != nil {
		frame := geo.NewFrame(geo.LatLon{Lat: l.Lat, Lon: l.Lon})
		t.row("Source", "%s", l.Location(frame).Describe(frame))
	}
	for _, f := range findings {
		t.row("Finding", "%s", f)
	}
	if omitted > 0 {
		t.row("Finding", "%d more are in the log and on the page", omitted)
	}
}

func (t *table) advice(a *wire.Advice) {
	switch {
	case a == nil:
		return
	case a.TargetReached:
		t.row("Target", "an expected error of %g dB is reached", a.TargetRMSE)
	case a.TargetRMSE > 0:
		t.row("Target", "an expected error of %g dB is not reached yet", a.TargetRMSE)
	}
	for _, s := range a.Next {
		t.row("Next", "%.7f, %.7f, %g m above ground", s.Lat, s.Lon, s.HeightM)
	}
	if a.Note != "" {
		t.row("Next", "%s", a.Note)
	}
}

// printable keeps text from an instrument or a file from forging lines or driving the terminal.
func printable(text string) string {
	return strings.Join(strings.FieldsFunc(text, unicode.IsControl), " ")
}

func megabytes(bytes int64) float64 { return float64(bytes) / (1 << 20) }

func describeFaults(i wire.Instrument) string {
	if i.Rejected+i.Reconnects == 0 {
		return ""
	}
	return fmt.Sprintf("; %s rejected, %s", units.Count(i.Rejected, "record"), units.Count(i.Reconnects, "reconnect"))
}

func describeFix(r *wire.Report) string {
	switch at := r.Position; {
	case !r.GNSS.Up:
		return "no fix: receiver down"
	case at == nil:
		return "no fix"
	case at.Satellites == nil:
		return "fix " + at.Quality
	default:
		return fmt.Sprintf("fix %s, %s", at.Quality, units.Count(*at.Satellites, "satellite"))
	}
}

func describeReadings(r *wire.Report) string {
	text := fmt.Sprintf("%g readings/s", r.ReadingsPerS)
	switch {
	case !r.Sensor.Up:
		text += ": sensor down"
	case r.Power != nil && r.Level == units.Relative:
		text += fmt.Sprintf(", %.1f dB relative", *r.Power)
	case r.Power != nil:
		text += fmt.Sprintf(", %.1f dBm", *r.Power)
	}
	if t := r.Transmitters; t != nil && t.Strongest != "" {
		text += fmt.Sprintf(" from %q", t.Strongest)
	}
	return text
}

func describeTransmitters(t *wire.Transmitters) string {
	text := fmt.Sprintf("%s, %d listed, %d mapped", units.Count(t.Heard, "transmitter"), t.Listed, t.Mapped)
	if t.OverLimit > 0 {
		text += fmt.Sprintf(", %d over the limit", t.OverLimit)
	}
	if t.Failing > 0 {
		text += fmt.Sprintf(", %d failing", t.Failing)
	}
	return text
}

func describeModel(e wire.Estimator) string {
	if !e.OK {
		return e.Method + " failing"
	}
	return e.Method + ", " + radiomap.DescribeErrors(e.ExpectedRMSE, e.CrossValidatedRMSE)
}

func describeLink(u *wire.Uplink) string {
	switch {
	case u == nil:
		return "no broker"
	case !u.Connected:
		return "link down, " + units.Count(u.PendingTiles, "tile") + " waiting"
	case u.PendingTiles > 0:
		return "link up, " + units.Count(u.PendingTiles, "tile") + " waiting"
	}
	return "link up"
}
