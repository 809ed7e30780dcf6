package measurements

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"slices"

	"cgmap/agent/offline"
	"cgmap/agent/settings"
	"cgmap/drivers"
	"cgmap/internal/cli"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/powerlog"
)

// logs are the request's, ready to be read.
type logs struct {
	Request
	tracks
	rules offline.LogRules
	// copies hold the logs that cannot be read twice, such as standard input.
	copies map[string]*os.File
}

func (r Request) prepare(ctx context.Context, config *settings.Settings) (*logs, error) {
	rules, err := r.logRules(config)
	if err != nil {
		return nil, cli.Usage(err)
	}
	for i, name := range r.Logs {
		if slices.ContainsFunc(r.Logs[:i], func(earlier string) bool { return sameFile(earlier, name) }) {
			return nil, cli.Usagef("%s is given twice, and its readings would count twice", name)
		}
		if offline.IsDatabase(name) {
			return nil, cli.Usagef("%s is a survey database, which is read alone and by fit, eval, plan or export", name)
		}
	}
	if r.Columns.Levels == "" && drivers.SensorLevel(config.Sensor) == units.Relative {
		r.Columns.Levels = powerlog.Relative
	}
	l := &logs{Request: r, rules: rules, copies: map[string]*os.File{}}
	return l, l.loadTracks(ctx, config)
}

func sameFile(a, b string) bool {
	first, _ := os.Stat(a)
	second, _ := os.Stat(b)
	return a == b || os.SameFile(first, second)
}

func (l *logs) close() {
	for _, file := range l.copies {
		file.Close()
	}
}

// each opens the logs in turn. again means that they will be read once more.
func (l *logs) each(again bool, use func(*offline.Log) error) error {
	for _, name := range l.Logs {
		if err := l.read(name, again, use); err != nil {
			return err
		}
	}
	return nil
}

func (l *logs) read(name string, again bool, use func(*offline.Log) error) error {
	content, repeatable := l.Stdin, false
	switch kept := l.copies[name]; {
	case kept != nil:
		if _, err := kept.Seek(0, io.SeekStart); err != nil {
			return err
		}
		content, repeatable = watched(kept, l.Progress)
	case name != StandardInput:
		file, err := os.Open(name)
		if err != nil {
			return err
		}
		defer file.Close()
		content, repeatable = watched(file, l.Progress)
	}
	if again && !repeatable {
		kept, err := os.CreateTemp("", "cgmap-log-")
		if err != nil {
			return fmt.Errorf("keep a copy of %s, to read it twice: %w", name, err)
		}
		l.copies[name], content = kept, io.TeeReader(content, kept)
		if err := os.Remove(kept.Name()); err != nil { // it lasts while it is open, and no crash leaves it behind
			return err
		}
	}
	opened, err := offline.OpenLog(l.asTable(name, content))
	if err == nil {
		opened.Name = name
		if l.placer != nil {
			l.placer.Start(opened.Layout())
		}
		err = use(opened)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func (l *logs) census(ctx context.Context, again bool) (*offline.Census, error) {
	census := &offline.Census{}
	return census, l.each(again, func(opened *offline.Log) error { return census.AddLog(ctx, opened, l.rules) })
}

// layout chooses a grid for the logs, within the settings' memory.
func layout(census *offline.Census, config *settings.Settings) (offline.Layout, error) {
	budget := config.Estimator.OfflineBudget()
	chosen, err := census.Layout(func(grid geo.Grid, measuredCells int) bool {
		place := site.Site{Grid: grid}
		if config.Transmitters != nil {
			place.Transmitter = &site.Transmitter{} // a listed one gets the costlier method
		}
		return budget.Check(config.Estimator.Method, place, measuredCells) == nil
	})
	if errors.Is(err, offline.ErrNoReadings) {
		err = fmt.Errorf("%w%s", err, reasons(census.Summaries))
	}
	return chosen, err
}

func (r Request) gridLogs(ctx context.Context, config *settings.Settings, log *slog.Logger) (site.Site, offline.Measured, error) {
	fail := func(err error) (site.Site, offline.Measured, error) { return site.Site{}, offline.Measured{}, err }
	l, err := r.prepare(ctx, config)
	if err != nil {
		return fail(err)
	}
	defer l.close()
	l.reportTracks(config, log)
	var first *geo.LatLon
	// Settings of one transmitter have always had a default area, and keep it.
	sized := r.Config == "" || config.Transmitters != nil && !config.Given("area")
	if anywhere, err := config.Site(&geo.LatLon{}); !sized && err == nil && survey.OnGround(anywhere.Grid) {
		l.Columns.Height = powerlog.None // heights are ignored, so a doubt about them must not stop the fit
	}
	if sized || !config.Placed() && l.track != nil {
		census, err := l.census(ctx, true)
		if err != nil {
			return fail(err)
		}
		first = census.First
		if sized {
			if err := l.size(ctx, census, config, log); err != nil {
				return fail(err)
			}
		}
	}
	var place site.Site
	var gridding *offline.Gridding
	err = l.each(false, func(opened *offline.Log) (err error) {
		columns := opened.Layout()
		log.Debug("columns", "lat", columns.Lat, "lon", columns.Lon, "power", columns.Power, "time", columns.Time, "height", columns.Height)
		if gridding == nil {
			if place, err = config.Site(cmp.Or(first, opened.FirstPosition())); err != nil {
				return cli.Usage(err)
			}
			if l.rules.Terrain, err = flownOver(ctx, config, place); err != nil {
				return err
			}
			gridding = offline.NewGridding(place, l.rules, r.choice(config))
		}
		return gridding.AddLog(ctx, opened)
	})
	if err != nil {
		return fail(err)
	}
	measured, err := gridding.Result(ctx)
	return place, measured, err
}

// flownOver is the terrain that a flight's heights depend on. It is nil for a drive.
func flownOver(ctx context.Context, config *settings.Settings, place site.Site) (*ground.Raster, error) {
	if survey.OnGround(place.Grid) {
		return nil, nil
	}
	terrain, err := config.LoadTerrain(ctx, place)
	return terrain, cli.Usage(err)
}

// size puts a grid that suits the logs into the settings.
func (l *logs) size(ctx context.Context, census *offline.Census, config *settings.Settings, log *slog.Logger) error {
	chosen, err := layout(census, config)
	if err != nil {
		return err
	}
	// Over terrain the layers depend on the ground, which can be read only once the area is known.
	config.Area = chosen.Area
	place, err := config.Site(nil)
	if err == nil {
		l.rules.Terrain, err = flownOver(ctx, config, place)
	}
	if err == nil && l.rules.Terrain != nil {
		if census, err = l.census(ctx, true); err == nil {
			chosen, err = layout(census, config)
		}
	}
	if err != nil {
		return err
	}
	for _, note := range chosen.Notes {
		log.Info(note)
	}
	config.Area = chosen.Area
	if !config.Given("measuring.layer_tolerance_m") {
		config.Measuring.LayerToleranceM, l.rules.LayerToleranceM = chosen.LayerToleranceM, chosen.LayerToleranceM
	}
	return nil
}

func (r Request) logRules(config *settings.Settings) (offline.LogRules, error) {
	sensor := config.Sensor
	rules := offline.LogRules{
		Rules: config.Rules(), Heights: r.Heights, GroundM: config.Measuring.GroundAltitudeM, KeepHeld: r.KeepHeld,
		Screen: &units.Screen{Codes: sensor.NoValue, Above: sensor.InvalidAboveDBm}, ClippedAbove: sensor.ClippedAboveDBm,
		EqualWeights: config.Measuring.EqualWeights,
	}
	if r.GroundM != nil {
		if rules.Heights == offline.AboveGround || rules.Heights == offline.AboveTakeoff {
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
	if !slices.Contains([]offline.Heights{offline.AsNamed, offline.AboveGround, offline.AboveSea, offline.AboveTakeoff}, rules.Heights) {
		return rules, fmt.Errorf("unknown --heights %q: use %s, %s or %s", r.Heights, offline.AboveGround, offline.AboveSea, offline.AboveTakeoff)
	}
	return rules, r.Columns.Validate()
}

// watched reports how much of a file has been read. Only a regular one can be read again.
func watched(file *os.File, progress func(stage string, done, total int)) (content io.Reader, regular bool) {
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return file, false
	}
	return io.TeeReader(file, &byteCounter{total: info.Size(), progress: progress}), true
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
