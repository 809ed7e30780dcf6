// Package measurements turns what a command names, settings and a log or a database, into a site and its cells.
package measurements

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"cgmap/agent/offline"
	"cgmap/agent/settings"
	"cgmap/internal/cli"
	"cgmap/model/network"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/export"
	"cgmap/storage/format/powerlog"
)

// StandardInput is the log's name that means Request.Stdin.
const StandardInput = "-"

// Request names a site's settings and what was measured there, if anything.
type Request struct {
	// Config may be empty. The grid is then chosen to suit the logs, or is the stored one.
	Config     string
	Logs       []string
	DB, Survey string
	Columns    powerlog.Options
	Heights    offline.Heights
	GroundM    *float64
	// Transmitters are the ids of those to keep. If it is empty, all are kept.
	Transmitters []string
	// Reference, OneReceiver and KeepPattern are as in an offline.Choice, and KeepHeld as in offline.LogRules.
	Reference                          string
	OneReceiver, KeepPattern, KeepHeld bool
	Joining                            Joining

	Stdin    io.Reader
	Progress func(stage string, done, total int)
}

// Survey is what a Request names.
type Survey struct {
	Settings *settings.Settings
	Site     site.Site
	Cells    []survey.CellStats // nil for a network
	Network  *network.Survey    // nil for one transmitter
	Origin   Origin
}

// Named is the survey as the fits and the exports take it.
func (s Survey) Named(name string) export.Survey {
	return export.Survey{Name: name, Site: s.Site, Cells: s.Cells, Network: s.Network}
}

// Origin says where a survey's readings came from, and what became of them.
type Origin struct {
	Name string // the survey's
	Logs []offline.LogSummary
	// Database and Device are empty for logs.
	Database, Device string
	Counters         survey.Counters
	// First and Last are the times of the readings, or zero.
	First, Last time.Time
	Chosen      bool // only the transmitters that the user named were kept
}

// Title is the survey's name or, if the user has given it none, that of its file.
func (o Origin) Title() string {
	switch {
	case o.Name != "default":
		return o.Name
	case len(o.Logs) > 0:
		return filepath.Base(o.Logs[0].Name)
	}
	return filepath.Base(o.Database)
}

// Inputs are the files that no output may replace.
func (r Request) Inputs() []string {
	return slices.Concat([]string{r.DB, r.Config}, r.Logs, r.Joining.Tracks)
}

// Load reads the settings, the measurements and the buildings. It marks the user's mistakes with cli.Usage.
func (r Request) Load(ctx context.Context, log *slog.Logger) (Survey, error) {
	config, err := r.settings()
	if err != nil {
		return Survey{}, err
	}
	if len(r.Logs) == 1 && offline.IsDatabase(r.Logs[0]) {
		r.DB, r.Logs = r.Logs[0], nil
	}
	s := Survey{Settings: config, Origin: Origin{Name: config.Survey, Database: r.DB, Chosen: len(r.Transmitters) > 0}}
	var measured offline.Measured
	switch {
	case len(r.Logs) == 0 && len(r.Joining.Tracks) > 0:
		err = cli.Usagef("--track needs a log of times and levels: give one with --measurements")
	case r.DB != "":
		s.Site, measured, err = r.regrid(ctx, config, &s.Origin, log)
	case len(r.Logs) > 0:
		s.Site, measured, err = r.gridLogs(ctx, config, log)
	case r.Config == "":
		err = cli.Usagef("give --config, or --measurements or --db")
	default:
		s.Site, err = config.Site(nil)
		err = cli.Usage(err)
	}
	if errors.As(err, new(offline.ChoiceError)) {
		err = cli.Usage(err)
	}
	if err != nil {
		return Survey{}, err
	}
	s.Cells, s.Network, s.Site.Channel = measured.Cells, measured.Network, cmp.Or(s.Site.Channel, measured.Frequency)
	s.Origin.Logs, s.Origin.First, s.Origin.Last = measured.Summaries, measured.First, measured.Last
	s.Origin.Counters = s.Origin.Counters.Plus(measured.Counters)
	if measured.Relative {
		s.Site.Level = units.Relative
	} else if r.Columns.Levels == powerlog.Calibrated {
		s.Site.Level = units.Calibrated
	}
	report(measured, s.Site, log)
	if s.Network != nil {
		s.Site.Network = s.Network.Site.Network
	}
	if s.Site, err = config.AddBuildings(ctx, s.Site, log, r.Progress); err != nil {
		return Survey{}, cli.Usage(err)
	}
	if s.Site.Network != nil {
		s.Network = placed(s.Network, s.Site)
	}
	return s, nil
}

// settings are the defaults if the request names no file.
func (r Request) settings() (*settings.Settings, error) {
	if r.Config == "" {
		return settings.Parse(strings.NewReader(""), "the default settings")
	}
	config, err := settings.Load(r.Config)
	return config, cli.Usage(err)
}

func (r Request) choice(config *settings.Settings) offline.Choice {
	choice := offline.Choice{Transmitters: r.Transmitters, Reference: r.Reference, OneReceiver: r.OneReceiver, KeepPattern: r.KeepPattern}
	if config.Transmitter != nil {
		choice.Own = config.Transmitter.ID
	}
	return choice
}

// placed gives a network, which is nil if nothing was measured, the site as it has been completed.
func placed(n *network.Survey, place site.Site) *network.Survey {
	if n == nil {
		return network.New(place, nil)
	}
	n.Site = place
	for i, t := range n.Transmitters {
		own := place
		own.Network, own.Member, own.Transmitter, own.Channel = nil, true, t.Site.Transmitter, t.Site.Channel
		n.Transmitters[i].Site = own
	}
	return n
}

func report(m offline.Measured, place site.Site, log *slog.Logger) {
	if m.Counters == nil {
		return
	}
	cells := units.Count(len(m.Cells), "cell")
	if n := m.Network; n != nil {
		sum := 0
		for _, t := range n.Transmitters {
			sum += len(t.Cells)
		}
		cells, m.Warnings = units.Count(sum, "cell")+" of "+units.Count(len(n.Transmitters), "transmitter"), append(m.Warnings, n.Warnings...)
	}
	log.Info(fmt.Sprintf("%s from %s", cells, units.Count(m.Counters.Total(), "reading")) + outcomes(m.Counters))
	if why := reasons(m.Summaries); why != "" && m.Counters[survey.NoFix] > 0 {
		m.Notes = slices.Insert(m.Notes, 0, "left out"+strings.Replace(why, ";", "", 1))
	}
	for _, note := range m.Notes {
		log.Info(note)
	}
	for _, warning := range append(m.Warnings, m.Hint(place.Grid)) {
		if warning != "" {
			log.Warn(warning)
		}
	}
}

func outcomes(counters survey.Counters) string {
	if counters[survey.Accepted] == counters.Total() {
		return ""
	}
	return ": " + counters.String()
}
