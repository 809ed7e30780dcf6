package pipeline

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"cgmap/agent/wire"
	"cgmap/drivers/device"
	"cgmap/model/units"
)

// diskSlack is how much longer than the flush interval a reading may wait before the disk counts as slow.
const diskSlack = 2 * time.Second

// maxWarnings is how many of the doubts about a network's list the status repeats.
const maxWarnings = 3

// maxFindings keeps the status, which is sent every few seconds, short.
const maxFindings = 4

// Status describes the rig at this moment. It never waits for the disk or the network.
func (p *Pipeline) Status() wire.Status {
	g := p.accumulator.gauges()
	r := &wire.Report{
		Software: p.Software, UptimeS: wire.Round(time.Since(p.accumulator.epoch).Seconds(), 1), UTC: g.utc.Truncate(time.Millisecond),
		Level: p.sensor.Level, Notices: p.notices.list(), Advice: p.advice.Load(),
		Readings: g.counters, ReadingsPerS: wire.Round(p.trend.Load().readingsPerS, 1), Cells: g.cells,
	}
	p.reportInstruments(r, g)
	p.reportStorage(r, g)
	p.reportTransmitters(r, g)
	p.reportEstimator(r)
	p.reportUplink(r)
	r.Healthy = len(r.Problems) == 0

	status := wire.Status{Header: wire.NewHeader(""), Online: true, Survey: p.settings.Survey, Device: p.settings.Device, Report: r}
	if stored := p.Survey(); stored != nil {
		status.Instance = stored.Instance()
	}
	return status
}

func (p *Pipeline) reportInstruments(r *wire.Report, g gauges) {
	r.Sensor, r.GNSS = p.reportLink(r, "sensor", p.sensor.Health()), p.reportLink(r, "gnss", p.gnss.Health())
	if r.Sensor.Up && hasLevel(g.reading) {
		r.Power = new(units.DBm(wire.Round(g.reading.Power, 2)))
	}
	fresh := time.Since(g.fix.At) <= p.settings.Measuring.MaxFixGap.Duration()+device.Seconds(p.settings.GNSS.LatencyS)+time.Second
	switch {
	case g.fix.Valid() && fresh:
		r.Position = position(g.fix, g.groundM)
	case r.GNSS.Up:
		r.Problems = append(r.Problems, "gnss: no fix")
	}
	if g.takeoffWarning != "" && p.needsHeight() {
		r.Notices = append(r.Notices, g.takeoffWarning)
	}
	recent := p.trend.Load()
	if recent.keptOut != "" {
		r.Notices = append(r.Notices, "no recent reading entered a cell: "+recent.keptOut)
	}
	// A silent sensor and a lost fix are problems already.
	if recent.loss != "" && r.Sensor.Up && r.Position != nil {
		r.Problems = append(r.Problems, recent.loss)
	}
}

func (p *Pipeline) reportLink(r *wire.Report, name string, h device.Health) wire.Instrument {
	if !h.Up && !p.stopped.Load() {
		r.Problems = append(r.Problems, name+": "+cmp.Or(h.Problem, "nothing received yet"))
	}
	return wire.Instrument{Up: h.Up, Records: h.Records, Rejected: h.Rejected, Reconnects: h.Reconnects}
}

func position(f device.Fix, groundM device.Optional[float64]) *wire.Position {
	rounded := func(x device.Optional[float64]) *float64 {
		if !x.Known {
			return nil
		}
		return new(wire.Round(x.Value, 2))
	}
	at := &wire.Position{
		Lat: wire.Round(f.Lat, 7), Lon: wire.Round(f.Lon, 7), Quality: string(f.Quality),
		AltitudeM: rounded(f.AltitudeM), HDOP: rounded(f.HDOP), AccuracyM: rounded(f.AccuracyM),
		HeightM: rounded(device.Optional[float64]{Value: f.AltitudeM.Value - groundM.Value, Known: f.AltitudeM.Known && groundM.Known}),
	}
	if f.Satellites.Known {
		at.Satellites = &f.Satellites.Value
	}
	return at
}

func (p *Pipeline) reportStorage(r *wire.Report, g gauges) {
	const suspended = "; cells are kept in memory, and the promise to lose at most one flush is suspended"
	written := p.writer.current()
	var unstored time.Duration
	if oldest := cmp.Or(written.oldest, g.oldest); !oldest.IsZero() {
		unstored = time.Since(oldest)
	}
	r.Storage = wire.Storage{
		UnstoredS: wire.Round(unstored.Seconds(), 1), StoredReadings: written.readings, StoredCells: written.cells, SizeBytes: p.db.SizeBytes(),
	}
	switch {
	case written.err != nil:
		r.Problems = append(r.Problems, "storage: "+written.err.Error()+suspended)
	case unstored > p.settings.Storage.Flush.Duration()+diskSlack:
		r.Problems = append(r.Problems, fmt.Sprintf("storage: the disk is %.0f s behind%s", unstored.Seconds(), suspended))
	default:
		r.Storage.Durable = true
	}
	if written.lostSamples > 0 {
		r.Notices = append(r.Notices, units.Inflect(written.lostSamples,
			"raw sample was given up while the disk failed; the cells include it",
			"raw samples were given up while the disk failed; the cells include them"))
	}
	if g.lostSamples > 0 {
		r.Notices = append(r.Notices, units.Inflect(g.lostSamples,
			"raw sample was given up because it came faster than it could be written; the cells include it",
			"raw samples were given up because they came faster than they could be written; the cells include them"))
	}
}

// reportTransmitters gives only counts, so that the status stays small however many are heard.
func (p *Pipeline) reportTransmitters(r *wire.Report, g gauges) {
	if g.idProblem != "" {
		r.Problems = append(r.Problems, g.idProblem)
	}
	if p.settings.Network() == nil {
		return
	}
	maxMaps := p.settings.Estimator.MapLimit()
	t := &wire.Transmitters{Heard: g.heard.All, Listed: g.heard.Listed, OverLimit: max(0, g.heard.All-maxMaps)}
	t.Waiting, r.Transmitters = t.Heard-t.OverLimit, t
	if r.Power != nil {
		t.Strongest = g.reading.Transmitter
	}
	if t.OverLimit > 0 {
		r.Notices = append(r.Notices, fmt.Sprintf("%s recorded without a map: estimator.max_maps allows %d, the listed and best-measured first",
			units.Inflect(t.OverLimit, "transmitter is", "transmitters are"), maxMaps))
	}
	if p.trend.Load().overLimit {
		r.Problems = append(r.Problems, fmt.Sprintf("readings: the survey has reached its limit of %d transmitters and channels or %d cells, "+
			"so readings of unlisted transmitters are kept only as samples: go on under another survey name", p.limits.Sources, p.limits.Cells))
	}
}

func (p *Pipeline) reportEstimator(r *wire.Report) {
	loop := p.refit.Load()
	if loop == nil {
		r.Estimator = wire.Estimator{Method: string(p.settings.Method()), OK: true}
		return
	}
	state := loop.State()
	r.Estimator = wire.Estimator{
		Method: string(state.Method), OK: state.Err == nil, UpToDate: state.UpToDate && state.Model.Cells == r.Storage.StoredCells,
		Fits: state.Fits, Cells: state.Model.Cells, CrossValidatedRMSE: units.DB(wire.Round(state.Model.CrossValidatedRMSE, 2)),
		ExpectedRMSE: units.DB(wire.Round(state.Model.ExpectedRMSE, 2)),
	}
	if stored := p.Survey(); stored != nil {
		r.Estimator.Location = wire.NewLocation(stored.Description().Site.Grid.Frame, state.Model.Location)
	}
	for _, f := range state.Findings[:min(len(state.Findings), maxFindings)] {
		r.Findings = append(r.Findings, f.String())
	}
	r.FindingsOmitted = len(state.Findings) - len(r.Findings)
	if n, t := state.Network, r.Transmitters; n != nil {
		t.Mapped, t.Waiting, t.Failing = n.Mapped, max(0, t.Waiting-n.Mapped), n.Failing
		r.Estimator.UpToDate = state.UpToDate && n.Cells == r.Storage.StoredCells
		r.Notices = append(r.Notices, n.Warnings[:min(len(n.Warnings), maxWarnings)]...)
	}
	if state.Err != nil {
		r.Problems = append(r.Problems, "estimator: "+state.Err.Error())
	}
}

func (p *Pipeline) reportUplink(r *wire.Report) {
	if p.uplink == nil {
		return
	}
	state := p.uplink.State()
	r.Uplink = &state.Uplink
	switch {
	case state.Err != nil:
		r.Problems = append(r.Problems, "mqtt: "+state.Err.Error())
	case !state.Connected:
		r.Problems = append(r.Problems, "mqtt: not connected")
	}
	if state.Notice != "" {
		r.Notices = append(r.Notices, "mqtt: "+state.Notice)
	}
	if state.Doubt != "" {
		r.Problems = append(r.Problems, "mqtt: "+state.Doubt)
	}
}

// notices are facts that hold for the rest of the run.
type notices struct {
	mu    sync.Mutex
	texts []string
}

func (n *notices) list() []string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.texts)
}

// notice logs a fact and adds it to the status, once.
func (p *Pipeline) notice(text string) {
	const maxNotices = 8
	text = strings.ReplaceAll(text, "\n", "; ")
	n := &p.notices
	n.mu.Lock()
	fresh := len(n.texts) < maxNotices && !slices.Contains(n.texts, text)
	if fresh {
		n.texts = append(n.texts, text)
	}
	n.mu.Unlock()
	if fresh {
		p.Log.Warn(text)
	}
}
