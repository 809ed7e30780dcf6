package pipeline

import (
	"context"
	"fmt"
	"strings"
	"time"

	"cgmap/agent/wire"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// progressEvery is the time between progress lines in seconds, over which the trend is taken too.
const progressEvery = 5

// trend is what the readings have done over the last few seconds.
type trend struct {
	readingsPerS float64
	keptOut      string // why, if there were readings and none entered a cell
}

type tally struct {
	at       time.Time
	records  uint64
	counters survey.Counters
}

// watch keeps the trend, and logs the progress line.
func (p *Pipeline) watch(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	recent := []tally{p.tally()}
	for tick := 1; ; tick++ {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		now := p.tally()
		p.trend.Store(newTrend(recent[0], now))
		recent = append(recent[max(0, len(recent)+1-progressEvery):], now)
		if tick%progressEvery == 0 {
			p.Log.Info(progressLine(p.Status().Report, p.trend.Load().keptOut))
		}
	}
}

func (p *Pipeline) tally() tally {
	return tally{at: time.Now(), records: p.sensor.Health().Records, counters: p.meter.gauges().counters}
}

func newTrend(from, to tally) *trend {
	t := &trend{readingsPerS: float64(to.records-from.records) / to.at.Sub(from.at).Seconds()}
	since := survey.Counters{}
	for outcome, n := range to.counters {
		since[outcome] = n - from.counters[outcome]
	}
	if since.Total() > 0 && since.InCells() == 0 {
		t.keptOut = since.String()
	}
	return t
}

// progressLine reads like "fix standalone, 9 satellites | 100 readings/s, -71.3 dBm | 412 cells | error 3.2 dB | link up".
func progressLine(r *wire.Report, keptOut string) string {
	parts := []string{describeFix(r), describeReadings(r, keptOut), fmt.Sprintf("%d cells", r.Cells), describeModel(r.Estimator), describeLink(r.Uplink)}
	if !r.Storage.Durable {
		parts = append(parts, "DISK NOT KEEPING UP")
	}
	return strings.Join(parts, " | ")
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
		return fmt.Sprintf("fix %s, %d satellites", at.Quality, *at.Satellites)
	}
}

func describeReadings(r *wire.Report, keptOut string) string {
	text := fmt.Sprintf("%g readings/s", r.ReadingsPerS)
	switch {
	case !r.Sensor.Up:
		text += ": sensor down"
	case r.Power != nil && r.Level == units.Relative:
		text += fmt.Sprintf(", %.1f dB relative", *r.Power)
	case r.Power != nil:
		text += fmt.Sprintf(", %.1f dBm", *r.Power)
	}
	if keptOut != "" {
		text += " (none in a cell: " + keptOut + ")"
	}
	return text
}

func describeModel(e wire.Estimator) string {
	switch {
	case !e.OK:
		return e.Method + " failing"
	case e.CrossValidatedRMSE == 0:
		return e.Method + " error not yet known"
	}
	return fmt.Sprintf("%s error %.1f dB", e.Method, e.CrossValidatedRMSE)
}

func describeLink(u *wire.Uplink) string {
	switch {
	case u == nil:
		return "no broker"
	case !u.Connected:
		return fmt.Sprintf("link down, %d tiles waiting", u.PendingTiles)
	case u.PendingTiles > 0:
		return fmt.Sprintf("link up, %d tiles waiting", u.PendingTiles)
	}
	return "link up"
}
