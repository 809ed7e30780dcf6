package e2e_test

import (
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"cgmap/agent/wire"
	"cgmap/internal/testrig"
	"cgmap/model/survey"
	"cgmap/sim/bench"
	"cgmap/sim/faults"
	"cgmap/sim/instrument"
	"cgmap/sim/trip"
	"cgmap/storage/store"
)

// recording repeats a stretch of a trip for ever, so that the ray tracer does not set the pace.
type recording struct {
	trip.Trip
	events []trip.Event
	played int
}

// record ends on a fix, and the recording begins with one, so that no reading lies in the jump back.
func record(t trip.Trip, length time.Duration) *recording {
	r := &recording{Trip: t}
	for {
		event := need(t.Next())
		if isFix := event.Kind == instrument.Receiver; isFix || len(r.events) > 0 {
			if r.events = append(r.events, event); isFix && event.At-r.events[0].At >= length {
				return r
			}
		}
	}
}

func (r *recording) Next() (trip.Event, error) {
	n := len(r.events)
	period := r.events[n-1].At - r.events[0].At + 200*time.Millisecond
	event := r.events[r.played%n]
	event.At += time.Duration(r.played/n) * period
	r.played++
	return event, nil
}

// BenchmarkTenThousandReadingsASecond feeds the real binary in real time for half a minute, with a
// broker, and with fits running back to back on a survey that is already under way.
func BenchmarkTenThousandReadingsASecond(b *testing.B) {
	const rate, length, maxResidentMB = 10_000, 30 * time.Second, 64
	for b.Loop() {
		d := newDrive(b, 200, 20, bench.Settings{Broker: testrig.Broker(b), Top: []string{"estimator: {interval_s: 0, cpu_share: 1}"}})
		flood := record(newDrive(b, 1, rate, bench.Settings{}).trip, length)
		d.startAgent()
		d.warmUp()
		d.playFor(d.trip, 10*time.Minute)
		d.plugIn(1)
		d.warmUp()

		before, began := d.status(), time.Now()
		d.playFor(flood, length)
		elapsed := time.Since(began)
		after := d.await("all is stored", func(s wire.Status) bool { return s.Storage.StoredReadings >= d.sent.Load() })
		residentMB := d.procFigure("status", "VmHWM") / 1024
		d.agent.Stop()
		d.requireEveryReading()

		sent := d.sent.Load() - before.Readings.Total()
		placed := after.Readings.InCells() + after.Readings[survey.OutsideArea] - before.Readings.InCells() - before.Readings[survey.OutsideArea]
		perS, fits := float64(sent)/elapsed.Seconds(), after.Estimator.Fits-before.Estimator.Fits
		b.ReportMetric(perS, "readings/s")
		b.ReportMetric(float64(sent-placed), "dropped")
		b.ReportMetric(float64(fits), "fits")
		b.ReportMetric(float64(after.Cells), "cells")
		b.ReportMetric(residentMB, "peak-MB")
		if placed != sent || perS < 0.99*rate || fits == 0 || residentMB >= maxResidentMB {
			b.Errorf("placed %d of %d readings, at %.0f a second, with %d fits and %.1f MB", placed, sent, perS, fits, residentMB)
		}
	}
}

// TestALongSurveyStaysWithinItsCap plays an hour at 100 readings a second, or a day in the long run.
// That also measures, in real time, what the disk and the link carry before and after.
func TestALongSurveyStaysWithinItsCap(t *testing.T) {
	endToEnd(t)
	const rate, speed = 100, 1000
	hours, capMB := 1, 1
	if longRun() {
		hours, capMB = 24, 32
	}
	proxy := need(faults.StartProxy("", testrig.Broker(t)[len("tcp://"):]))
	defer proxy.Close()
	d := newDrive(t, 1, rate, bench.Settings{Broker: proxy.URL(), Storage: []string{fmt.Sprint("max_mb: ", capMB)}})
	d.startAgent()
	if longRun() {
		d.measureTraffic("at the start", proxy)
	}

	lap := record(d.trip, 12*time.Minute)
	d.plugIn(speed)
	d.warmUp()
	var residentMB []float64
	began := time.Now()
	for hour := range hours {
		d.playFor(lap, time.Hour)
		residentMB = append(residentMB, d.procFigure("status", "VmRSS")/1024)
		if size := need(os.Stat(d.database)).Size(); size > int64(capMB)<<20 {
			t.Fatalf("after hour %d the database has %d bytes, over its cap of %d MiB", hour+1, size, capMB)
		}
	}
	t.Logf("%d hours took %.0f s; resident MB after each: %.1f", hours, time.Since(began).Seconds(), residentMB)
	// At this speed one flush can be near a small cap by itself, and then leaves room for no sample.
	// So the survey ends on one of a usual size.
	allStored := func(s wire.Status) bool { return s.Storage.StoredReadings >= d.sent.Load() }
	d.await("the fast part is stored", allStored)
	d.playFor(lap, time.Second)
	status := d.await("all is stored", allStored)
	d.requireEveryReading()
	d.stored(func(s *store.Survey) {
		var kept int64
		_ = s.Samples(func(survey.Sample) error { kept++; return nil })
		t.Logf("%s; %d cells and the newest %d samples in %d bytes", status.Readings, status.Cells, kept, status.Storage.SizeBytes)
		if kept == 0 || kept >= status.Readings.InCells() {
			t.Errorf("%d samples are kept, so the cap was not tested", kept)
		}
	})
	if longRun() {
		const tolerance = 1.2
		if early, late := slices.Max(residentMB[:hours/3]), slices.Max(residentMB[2*hours/3:]); late > tolerance*early {
			t.Errorf("resident memory grew from %.1f to %.1f MB", early, late)
		}
		d.plugIn(1)
		d.measureTraffic("at the end", proxy)
	}
	d.agent.Stop()
}

// measureTraffic runs in real time, because flushes, fits and statuses follow the real clock.
func (d *drive) measureTraffic(when string, proxy *faults.Proxy) {
	const length = time.Minute
	d.warmUp()
	d.playFor(d.trip, 10*time.Second)
	counts := func() (disk, up, down float64) {
		sent, received := proxy.Bytes()
		return d.procFigure("io", "write_bytes"), float64(sent), float64(received)
	}
	disk0, up0, down0 := counts()
	d.playFor(d.trip, length)
	disk1, up1, down1 := counts()
	scale := float64(time.Hour/length) / 1e6
	d.tb.Logf("%s, MB an hour: %.0f written to disk, %.1f sent, %.2f received", when, scale*(disk1-disk0), scale*(up1-up0), scale*(down1-down0))
}
