package measurements

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"

	"cgmap/agent/offline"
	"cgmap/agent/settings"
	"cgmap/internal/cli"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/storage/format/powerlog"
)

func (r Request) gridLog(ctx context.Context, config *settings.Settings, log *slog.Logger) (site.Site, offline.Measured, error) {
	fail := func(err error) (site.Site, offline.Measured, error) { return site.Site{}, offline.Measured{}, err }
	rules, err := r.logRules(config)
	if err != nil {
		return fail(cli.Usage(err))
	}
	content := r.Stdin
	if r.Log != StandardInput {
		file, err := os.Open(r.Log)
		if err != nil {
			return fail(err)
		}
		defer file.Close()
		content = watched(file, r.Progress)
	}
	columns := r.Columns
	if anywhere, err := config.Site(&geo.LatLon{}); err == nil && survey.OnGround(anywhere.Grid) {
		columns.Height = powerlog.None // heights are ignored, so a doubt about them must not stop the fit
	}
	opened, err := offline.OpenLog(content, columns)
	if err != nil {
		return fail(fmt.Errorf("%s: %w", r.Log, err))
	}
	layout := opened.Layout()
	log.Debug("columns", "lat", layout.Lat, "lon", layout.Lon, "power", layout.Power, "time", layout.Time, "height", layout.Height)
	place, err := config.Site(opened.FirstPosition())
	if err != nil {
		return fail(cli.Usage(err))
	}
	measured, err := opened.Grid(ctx, place, rules)
	if err != nil {
		return fail(fmt.Errorf("%s: %w", r.Log, err))
	}
	return place, measured, nil
}

func (r Request) logRules(config *settings.Settings) (offline.LogRules, error) {
	rules := offline.LogRules{Rules: config.Rules(), Heights: r.Heights, GroundM: config.Measuring.GroundAltitudeM}
	if r.GroundM != nil {
		if rules.Heights == offline.AboveGround {
			return rules, fmt.Errorf("--ground-m has no use with --heights %s", r.Heights)
		}
		if math.IsNaN(*r.GroundM) || math.IsInf(*r.GroundM, 0) {
			return rules, fmt.Errorf("--ground-m is %g; allowed: an altitude in metres", *r.GroundM)
		}
		rules.GroundM = r.GroundM
		if rules.Heights == offline.AsNamed {
			rules.Heights = offline.AboveSea
		}
	}
	if rules.Heights != offline.AsNamed && rules.Heights != offline.AboveGround && rules.Heights != offline.AboveSea {
		return rules, fmt.Errorf("unknown --heights %q: use %s or %s", r.Heights, offline.AboveGround, offline.AboveSea)
	}
	return rules, r.Columns.Validate()
}

// watched reports how much of a file has been read.
func watched(file *os.File, progress func(stage string, done, total int)) io.Reader {
	info, err := file.Stat()
	if err != nil {
		return file
	}
	return io.TeeReader(file, &byteCounter{total: info.Size(), progress: progress})
}

type byteCounter struct {
	done, total int64
	progress    func(stage string, done, total int)
}

func (c *byteCounter) Write(p []byte) (int, error) {
	const kib = 1 << 10 // bytes would overflow a 32-bit int
	c.done += int64(len(p))
	c.progress("reading the log", int(c.done/kib), int(c.total/kib))
	return len(p), nil
}
