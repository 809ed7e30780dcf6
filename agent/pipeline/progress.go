package pipeline

import (
	"context"
	"time"

	"cgmap/agent/monitor"
	"cgmap/model/survey"
)

// progressEvery is the time between progress lines in seconds, over which the trend is taken too.
const progressEvery = 5

// trend is what the readings have done over the last few seconds.
type trend struct {
	readingsPerS float64
	keptOut      string // why, if there were readings and none entered a cell
	loss         string // the problem, if readings are being lost
	overLimit    bool   // some were beyond a network's limits
}

type tally struct {
	at       time.Time
	records  uint64
	counters survey.Counters
	early    int
}

// watch keeps the trend, and logs the progress line.
func (p *Pipeline) watch(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	recent := []tally{p.tally()}
	var losses lossWatch
	for tick := 1; ; tick++ {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		now := p.tally()
		latest := newTrend(recent[0], now)
		losses.add(recent[len(recent)-1], now)
		latest.loss = losses.problem(now.at)
		p.trend.Store(latest)
		recent = append(recent[max(0, len(recent)+1-progressEvery):], now)
		if tick%progressEvery == 0 {
			line := monitor.Line(p.Status().Report)
			if keptOut := p.trend.Load().keptOut; keptOut != "" {
				line += " | none entered a cell: " + keptOut
			}
			p.Log.Info(line)
		}
	}
}

func (p *Pipeline) tally() tally {
	g := p.accumulator.gauges()
	return tally{at: time.Now(), records: p.sensor.Health().Records, counters: g.counters, early: g.early}
}

func (t tally) since(earlier tally) survey.Counters {
	counts := survey.Counters{}
	for outcome, n := range t.counters {
		counts[outcome] = n - earlier.counters[outcome]
	}
	return counts
}

func newTrend(from, to tally) *trend {
	t := &trend{readingsPerS: float64(to.records-from.records) / to.at.Sub(from.at).Seconds()}
	since := to.since(from)
	t.overLimit = since[survey.OverLimit] > 0
	if since.Total() > 0 && since.InCells() == 0 {
		t.keptOut = since.String()
	}
	return t
}
