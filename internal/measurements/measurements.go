// Package measurements turns what a command names, settings and a log or a database, into a site and its cells.
package measurements

import (
	"context"
	"fmt"
	"io"
	"log/slog"

	"cgmap/agent/offline"
	"cgmap/agent/settings"
	"cgmap/internal/cli"
	"cgmap/model/network"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/powerlog"
)

// StandardInput, as a log's name, means Request.Stdin.
const StandardInput = "-"

// Request names a site's settings and what was measured there, if anything.
type Request struct {
	Config, Log string
	DB, Survey  string
	Columns     powerlog.Options
	Heights     offline.Heights
	GroundM     *float64
	// Transmitters are the ids of those to keep. If it is empty, all are kept.
	Transmitters []string

	Stdin    io.Reader
	Progress func(stage string, done, total int)
}

// Survey is what a Request names.
type Survey struct {
	Settings *settings.Settings
	Site     site.Site
	Cells    []survey.CellStats // nil for a network
	Network  *network.Survey    // nil for one transmitter
}

// Load reads the settings, the measurements and the buildings. It marks the user's mistakes with cli.Usage.
func (r Request) Load(ctx context.Context, log *slog.Logger) (Survey, error) {
	config, err := settings.Load(r.Config)
	if err != nil {
		return Survey{}, cli.Usage(err)
	}
	s := Survey{Settings: config}
	var measured offline.Measured
	switch {
	case r.DB != "" || offline.IsDatabase(r.Log):
		s.Site, measured, err = r.regrid(ctx, config, log)
	case r.Log != "":
		s.Site, measured, err = r.gridLog(ctx, config, log)
	default:
		s.Site, err = config.Site(nil)
		err = cli.Usage(err)
	}
	if err != nil {
		return Survey{}, err
	}
	s.Cells = measured.Cells
	if measured.Relative {
		s.Site.Level = units.Relative
	}
	if measured.Counters != nil {
		log.Info(fmt.Sprintf("%d cells from %d readings", len(s.Cells), measured.Counters.Total()) + outcomes(measured.Counters))
	}
	for _, warning := range append(measured.Warnings, measured.Hint(s.Site.Grid)) {
		if warning != "" {
			log.Warn(warning)
		}
	}
	s.Site, err = config.AddBuildings(ctx, s.Site, log, r.Progress)
	return s, cli.Usage(err)
}

func outcomes(counters survey.Counters) string {
	if counters[survey.Accepted] == counters.Total() {
		return ""
	}
	return ": " + counters.String()
}
