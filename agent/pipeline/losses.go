package pipeline

import (
	"fmt"
	"time"

	"cgmap/agent/monitor"
	"cgmap/model/survey"
)

// A loss is a problem once it has lasted this long, and is more than a stray reading of a slow sensor.
const (
	lastingLoss = 3 * time.Second
	fewestLost  = 2
)

// lossWatch tells when readings are lost for good. Those outside the area or between layers are not:
// the way to the site and a climb are part of a survey, and their samples are stored for another grid.
// Those beyond a network's limits are stored too, and those of another transmitter were never wanted.
type lossWatch struct {
	all, most lossRun
}

// lossRun is an unbroken run of intervals that lost readings.
type lossRun struct {
	began time.Time
	lost  survey.Counters
}

// add takes in one interval. One without readings neither ends a run nor begins it.
func (w *lossWatch) add(from, to tally) {
	lost := to.since(from)
	delete(lost, survey.OtherTransmitter)
	total := lost.Total() + int64(to.early-from.early)
	if total == 0 {
		return
	}
	for _, kept := range []survey.Outcome{survey.Accepted, survey.AtFloor, survey.OutsideArea, survey.BetweenLayers, survey.OverLimit} {
		delete(lost, kept)
	}
	w.all = w.all.next(lost.Total() == total, from.at, lost)
	w.most = w.most.next(2*lost.Total() > total, from.at, lost)
}

func (r lossRun) next(goesOn bool, at time.Time, lost survey.Counters) lossRun {
	switch {
	case !goesOn:
		return lossRun{}
	case r.lost == nil:
		return lossRun{at, lost}
	}
	return lossRun{r.began, r.lost.Plus(lost)}
}

func (r lossRun) lasting(now time.Time) bool {
	return r.lost.Total() >= fewestLost && now.Sub(r.began).Round(time.Second) >= lastingLoss
}

// problem is empty if there is none.
func (w *lossWatch) problem(now time.Time) string {
	switch {
	case w.all.lasting(now):
		return fmt.Sprintf("%s: %s", monitor.AllReadingsLost, w.all.lost)
	case w.most.lasting(now):
		return fmt.Sprintf("readings: most are being lost: %s", w.most.lost)
	}
	return ""
}
