package measurements

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"time"

	"cgmap/agent/settings"
	"cgmap/internal/cli"
	"cgmap/internal/track"
	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/storage/format/powerlog"
)

// Joining says how logs without positions get them.
type Joining struct {
	// Tracks are files of positions. Those among a request's Logs are recognised too.
	Tracks []string
	// TimeOffset is added to the logs' times. It is nil unless the user has stated one.
	TimeOffset *time.Duration
	// MaxGapS, unless zero, replaces the settings' longest gap, or the one that suits the track.
	MaxGapS float64
}

// tracks are the files of a request that are not tables.
type tracks struct {
	track     *track.Track                // nil if the logs have their own positions
	placer    *track.Placer               // on that track
	telemetry map[string]*track.Telemetry // by the log's name
}

// loadTracks reads the tracks, takes those that were given as logs out of Logs, and makes the rules use them.
func (l *logs) loadTracks(ctx context.Context, config *settings.Settings) error {
	options, err := l.Joining.options(config)
	if err != nil {
		return cli.Usage(err)
	}
	paths, tables, flights := slices.Clone(l.Joining.Tracks), []string{}, []string{}
	for _, name := range l.Logs {
		switch format := track.Detect(ctx, name); {
		case format == nil:
			tables = append(tables, name)
		case format.Levels:
			flights = append(flights, name)
		default:
			paths = append(paths, name)
		}
	}
	// A flight's log is a track for tables that need one, and otherwise a log of its own link.
	if len(flights) > 0 && len(tables) > 0 && (len(paths) > 0 || l.lacksPositions(tables[0])) {
		paths, flights = append(paths, flights...), nil
	}
	l.Logs = slices.DeleteFunc(slices.Clone(l.Logs), func(name string) bool { return !slices.Contains(tables, name) && !slices.Contains(flights, name) })
	l.telemetry = map[string]*track.Telemetry{}
	for _, name := range flights {
		if l.telemetry[name], err = track.LoadTelemetry(ctx, name, l.Columns.Power, config.Sensor, options); err != nil {
			return err
		}
	}
	switch {
	case len(paths) == 0 && l.Joining.TimeOffset != nil:
		return cli.Usagef("--time-offset has no use without a track: give one with --track")
	case len(paths) == 0:
		return nil
	case len(l.Logs) == 0:
		return cli.Usagef("%s is a track, and holds no levels: give a log of times and levels too", paths[0])
	}
	if l.track, err = track.Load(ctx, paths, options); err != nil {
		return err
	}
	l.placer = l.track.NewPlacer(l.Joining.TimeOffset)
	l.rules.Track, l.Columns.Unplaced = l.placer, true
	l.rules.GroundM, l.rules.Takeoff = l.track.Ground(l.rules.GroundM)
	return nil
}

func (j Joining) options(config *settings.Settings) (track.Options, error) {
	const longestS = 3600
	if !(j.MaxGapS >= 0 && j.MaxGapS <= longestS) {
		return track.Options{}, fmt.Errorf("--max-gap-s is %g; allowed: up to %d", j.MaxGapS, longestS)
	}
	options := track.Options{GNSS: config.GNSS, MaxGap: settings.Seconds(j.MaxGapS).Duration()}
	if j.MaxGapS == 0 && config.Given("measuring.max_fix_gap_s") {
		options.MaxGap = config.Measuring.MaxFixGap.Duration()
	}
	return options, nil
}

// lacksPositions takes a pipe, which cannot be looked into, to lack them.
func (l *logs) lacksPositions(name string) bool {
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() {
		return true
	}
	file, err := os.Open(name)
	if err != nil {
		return true
	}
	defer file.Close()
	_, err = powerlog.NewReader(file, l.Columns)
	return err != nil
}

// asTable gives a flight's log the form of any other, and passes the others through.
func (l *logs) asTable(name string, content io.Reader) (io.Reader, powerlog.Options) {
	flight := l.telemetry[name]
	if flight == nil {
		return content, l.Columns
	}
	options := powerlog.Options{Levels: l.Columns.Levels, Unplaced: l.Columns.Unplaced}
	if l.Columns.Height == powerlog.None {
		options.Height = powerlog.None
	}
	return flight.Table(), options
}

// reportTracks says what the tracks hold, and what is assumed of them.
func (l *logs) reportTracks(config *settings.Settings, log *slog.Logger) {
	var warnings []string
	for _, name := range l.Logs {
		if flight := l.telemetry[name]; flight != nil {
			log.Info(fmt.Sprintf("%s: the levels are %s (%s), along %s; --power-column chooses rssi or remrssi", name, flight.Field, flight.Radio, flight.Track))
			warnings = append(warnings, flight.Track.Warnings...)
		}
	}
	if l.track != nil {
		offset := time.Duration(0)
		if l.Joining.TimeOffset != nil {
			offset = *l.Joining.TimeOffset
		}
		log.Info(fmt.Sprintf("joining by time, with an offset of %v, to %s", offset, l.track))
		warnings = append(warnings, l.track.Warnings...)
		aloft := l.Heights != "" || !survey.OnGround(geo.Grid{HeightsM: config.Area.HeightsM})
		if aloft && l.rules.GroundM != nil && l.GroundM == nil && config.Measuring.GroundAltitudeM == nil {
			warnings = append(warnings, fmt.Sprintf("the ground is taken to be at %.1f m, as in the track's first steady points: --ground-m sets it", *l.rules.GroundM))
		}
	}
	for _, warning := range warnings {
		log.Warn(warning)
	}
}
