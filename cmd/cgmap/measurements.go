package main

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"

	"github.com/spf13/cobra"

	"cgmap/agent/offline"
	"cgmap/agent/settings"
	"cgmap/internal/cli"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/powerlog"
)

// standardStream, as a file's name, means standard input or output.
const standardStream = "-"

// measurementFlags name a site's settings and what was measured there.
type measurementFlags struct {
	config, log string
	db, survey  string
	columns     powerlog.Options
	heights     string
	groundM     float64
}

// measuredSite is what measurementFlags name.
type measuredSite struct {
	settings *settings.Settings
	site     site.Site
	cells    []survey.CellStats
}

func (f *measurementFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.config, "config", "c", "", "the site's settings, a YAML `file`")
	flags.StringVarP(&f.log, "measurements", "m", "", "a measurement log `file`, or - for standard input")
	flags.StringVar(&f.db, "db", "", "a survey database `file`, in place of a log")
	flags.StringVar(&f.survey, "survey", "", "the survey's `name`, if the database holds several (default: that of the settings)")
	flags.StringVar(&f.columns.Lat, "lat-column", "", "the `name` of the log's latitude column")
	flags.StringVar(&f.columns.Lon, "lon-column", "", "the `name` of its longitude column")
	flags.StringVar(&f.columns.Power, "power-column", "", "the `name` of its power column")
	flags.StringVar(&f.columns.Time, "time-column", "", "the `name` of its time column, or none")
	flags.StringVar(&f.columns.Height, "height-column", "", "the `name` of its height column, or none")
	flags.StringVar(&f.columns.DateOrder, "date-order", "", "the `order` in dates such as 01/02/03: dmy, mdy or ymd")
	flags.StringVar(&f.columns.TimeUnit, "time-unit", "", "the `unit` of times that are plain numbers: s, ms, us, ns or days")
	flags.StringVar(&f.heights, "heights", "", "the `datum` of the log's heights: above-ground or above-sea (default: as the column's name says)")
	flags.Float64Var(&f.groundM, "ground-m", 0, "the ground's altitude in `metres`; implies --heights above-sea")
	require(cmd, "config")
	cmd.MarkFlagsMutuallyExclusive("measurements", "db")
}

// load reads the settings, the measurements if any are named, and the buildings.
func (f *measurementFlags) load(cmd *cobra.Command, progress *cli.Progress) (measuredSite, error) {
	config, err := settings.Load(f.config)
	if err != nil {
		return measuredSite{}, cli.Usage(err)
	}
	log := cli.NewLogger(progress, logLevel(cmd))
	m := measuredSite{settings: config}
	var measured offline.Measured
	switch {
	case f.db != "" || offline.IsDatabase(f.log):
		m.site, measured, err = f.regrid(cmd, config, log)
	case f.log != "":
		m.site, measured, err = f.gridLog(cmd, config, log, progress)
	default:
		m.site, err = config.Site(nil)
		err = cli.Usage(err)
	}
	if err != nil {
		return measuredSite{}, err
	}
	m.cells = measured.Cells
	if measured.Relative {
		m.site.Level = units.Relative
	}
	if measured.Counters != nil {
		log.Info(fmt.Sprintf("%d cells from %d readings", len(m.cells), measured.Counters.Total()) + outcomes(measured.Counters))
	}
	for _, warning := range append(measured.Warnings, measured.Hint(m.site.Grid)) {
		if warning != "" {
			log.Warn(warning)
		}
	}
	m.site, err = config.AddBuildings(cmd.Context(), m.site, log, progress.Report)
	return m, cli.Usage(err)
}

func outcomes(counters survey.Counters) string {
	if counters[survey.Accepted] == counters.Total() {
		return ""
	}
	return ": " + counters.String()
}

// regrid takes from the database whatever the settings leave out: the area's place, the transmitter and the buildings.
func (f *measurementFlags) regrid(cmd *cobra.Command, config *settings.Settings, log *slog.Logger) (site.Site, offline.Measured, error) {
	db, stored, err := openSurvey(cmd.Context(), cmp.Or(f.db, f.log), f.survey, config.Survey, log)
	if err != nil {
		return site.Site{}, offline.Measured{}, err
	}
	defer db.Close()
	was := stored.Description().Site
	centre := was.Grid.Frame.LatLon(geo.Point{X: was.Grid.WidthM() / 2, Y: was.Grid.LengthM() / 2})
	place, err := config.Site(&centre)
	if err != nil {
		return site.Site{}, offline.Measured{}, cli.Usage(err)
	}
	place.Transmitter, place.Footprints, place.Level = cmp.Or(place.Transmitter, was.Transmitter), was.Footprints, was.Level
	measured, err := offline.Regrid(cmd.Context(), stored, place, config.Rules())
	return place, measured, err
}

func (f *measurementFlags) gridLog(
	cmd *cobra.Command, config *settings.Settings, log *slog.Logger, progress *cli.Progress,
) (site.Site, offline.Measured, error) {
	fail := func(err error) (site.Site, offline.Measured, error) { return site.Site{}, offline.Measured{}, err }
	rules, err := f.logRules(cmd, config)
	if err != nil {
		return fail(cli.Usage(err))
	}
	content := cmd.InOrStdin()
	if f.log != standardStream {
		file, err := os.Open(f.log)
		if err != nil {
			return fail(err)
		}
		defer file.Close()
		content = watched(file, progress)
	}
	columns := f.columns
	if anywhere, err := config.Site(&geo.LatLon{}); err == nil && survey.OnGround(anywhere.Grid) {
		columns.Height = powerlog.None // heights are ignored, so a doubt about them must not stop the fit
	}
	opened, err := offline.OpenLog(content, columns)
	if err != nil {
		return fail(fmt.Errorf("%s: %w", f.log, err))
	}
	layout := opened.Layout()
	log.Debug("columns", "lat", layout.Lat, "lon", layout.Lon, "power", layout.Power, "time", layout.Time, "height", layout.Height)
	place, err := config.Site(opened.FirstPosition())
	if err != nil {
		return fail(cli.Usage(err))
	}
	measured, err := opened.Grid(cmd.Context(), place, rules)
	if err != nil {
		return fail(fmt.Errorf("%s: %w", f.log, err))
	}
	return place, measured, nil
}

func (f *measurementFlags) logRules(cmd *cobra.Command, config *settings.Settings) (offline.LogRules, error) {
	rules := offline.LogRules{Rules: config.Rules(), Heights: offline.Heights(f.heights), GroundM: config.Measuring.GroundAltitudeM}
	if cmd.Flags().Changed("ground-m") {
		if rules.Heights == offline.AboveGround {
			return rules, fmt.Errorf("--ground-m has no use with --heights %s", f.heights)
		}
		if math.IsNaN(f.groundM) || math.IsInf(f.groundM, 0) {
			return rules, fmt.Errorf("--ground-m is %g; allowed: an altitude in metres", f.groundM)
		}
		rules.GroundM = &f.groundM
		if rules.Heights == offline.AsNamed {
			rules.Heights = offline.AboveSea
		}
	}
	if rules.Heights != offline.AsNamed && rules.Heights != offline.AboveGround && rules.Heights != offline.AboveSea {
		return rules, fmt.Errorf("unknown --heights %q: use %s or %s", f.heights, offline.AboveGround, offline.AboveSea)
	}
	return rules, f.columns.Validate()
}

// watched reports how much of a file has been read.
func watched(file *os.File, progress *cli.Progress) io.Reader {
	info, err := file.Stat()
	if err != nil {
		return file
	}
	return io.TeeReader(file, &byteCounter{total: info.Size(), progress: progress})
}

type byteCounter struct {
	done, total int64
	progress    *cli.Progress
}

func (c *byteCounter) Write(p []byte) (int, error) {
	const kib = 1 << 10 // bytes would overflow a 32-bit int
	c.done += int64(len(p))
	c.progress.Report("reading the log", int(c.done/kib), int(c.total/kib))
	return len(p), nil
}
