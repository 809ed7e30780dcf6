package pipeline

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"cgmap/agent/monitor"
	"cgmap/agent/refit"
	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
)

func (r *rig) health() (code int, body string) {
	answer := httptest.NewRecorder()
	monitor.Health(r.Status).ServeHTTP(answer, httptest.NewRequestWithContext(r.t.Context(), http.MethodGet, "/healthz", nil))
	return answer.Code, answer.Body.String()
}

func TestHealthFailsWhileEveryReadingIsLost(t *testing.T) {
	t.Parallel()
	r := start(t, t.TempDir(), mast+smallArea)
	r.switchOn(geo.Point{})
	feedUntil := func(power, wantCode int, wantText string) {
		r.await(wantText, func(wire.Status) bool {
			fmt.Fprintln(r.sensor, power)
			r.fix(geo.Point{})
			code, body := r.health()
			return code == wantCode && strings.Contains(body, wantText)
		})
	}
	feedUntil(-150, http.StatusServiceUnavailable, " invalid\n")
	feedUntil(-60, http.StatusOK, "ok\n")
}

func TestWhichLossesAreProblems(t *testing.T) {
	type seconds = []survey.Counters
	steady := func(c survey.Counters) seconds { return seconds{c, c, c} }
	const all, most = "readings: all are being lost: ", "readings: most are being lost: "
	clipped := survey.Counters{survey.Clipped: 1}
	for name, c := range map[string]struct {
		seconds seconds
		want    string
	}{
		"overload":      {steady(clipped), all + "3 clipped"},
		"no altitude":   {steady(survey.Counters{survey.NoHeight: 1}), all + "3 no height"},
		"late":          {steady(survey.Counters{survey.Dropped: 1, survey.NoFix: 2}), all + "6 no fix, 3 dropped"},
		"a slow sensor": {seconds{clipped, {}, {}, clipped, {}, {}, {}, {}, {}, {}}, all + "2 clipped"},
		"nearly all":    {steady(survey.Counters{survey.Clipped: 9, survey.Accepted: 1}), most + "27 clipped"},
		"a few":         {steady(survey.Counters{survey.Invalid: 1, survey.AtFloor: 9}), ""},
		"a moment":      {seconds{clipped, clipped}, ""},
		"one stray":     {seconds{clipped, {}, {}, {}}, ""},
		"recovered":     {append(steady(clipped), survey.Counters{survey.Accepted: 1}), ""},
		"on the way":    {steady(survey.Counters{survey.OutsideArea: 5}), ""},
		"climbing":      {steady(survey.Counters{survey.BetweenLayers: 5}), ""},
	} {
		var watch lossWatch
		var last tally
		for _, counts := range c.seconds {
			next := tally{at: last.at.Add(time.Second), counters: last.counters.Plus(counts)}
			watch.add(last, next)
			last = next
		}
		if got := watch.problem(last.at); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAnAreaOverTheMemoryBudgetIsRecordedWithoutAMap(t *testing.T) {
	t.Parallel()
	r := start(t, t.TempDir(), mast+"area: {width_m: 15005, length_m: 15005}")
	r.switchOn(geo.Point{})
	r.hover(east, -60)
	r.await("the cell and the reason", func(s wire.Status) bool {
		return s.Storage.StoredCells == 1 && mentions(s.Problems, "estimator.memory_mb allows 256 MB; it would fit with cells of ")
	})
	if _, body := r.health(); !strings.Contains(body, "not enough memory") || r.Status().Advice != nil {
		t.Errorf("health is %q, and the advice %+v", body, r.Status().Advice)
	}
}

func TestAFastSensorLosesNoSamplesBetweenRareFlushes(t *testing.T) {
	t.Parallel()
	r, err := open(t, t.TempDir(), mast+smallArea)
	if err != nil {
		t.Fatal(err)
	}
	r.settings.Storage.Flush = 3600
	r.run()
	const burst, bursts = maxSamples / 2, 3
	for n := range int64(bursts) {
		r.accumulator.mu.Lock()
		for range burst {
			r.accumulator.place(survey.Sample{Position: home.LatLon(east), Power: -60})
		}
		r.accumulator.mu.Unlock()
		r.await("an early flush", func(s wire.Status) bool { return s.Storage.StoredReadings == (n+1)*burst })
	}
	samples := 0
	if err := r.Survey().Samples(func(survey.Sample) error { samples++; return nil }); err != nil || samples != burst*bursts {
		t.Errorf("%d samples are stored: %v", samples, err)
	}
}

func TestSamplesThatOutrunAWorkingDiskDoNotBlameIt(t *testing.T) {
	t.Parallel()
	r, err := open(t, t.TempDir(), mast+smallArea)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	for range maxSamples + 7 {
		r.accumulator.place(survey.Sample{Position: home.LatLon(east), Power: -60})
	}
	if notices := r.Status().Notices; !mentions(notices, "7 raw samples were given up because they came faster") || mentions(notices, "failed") {
		t.Errorf("got %q", notices)
	}
}

func TestThePanicOfThePlannerIsLoggedWithItsStack(t *testing.T) {
	t.Parallel()
	r, err := open(t, t.TempDir(), mast+smallArea)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	var log strings.Builder
	r.Log = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelError}))
	advise, err := r.newAdviser(r.description.Site)
	if err != nil {
		t.Fatal(err)
	}
	advise(t.Context(), refit.Fit{Cells: make([]radiomap.Observation, 1)}) // cells without a map
	if !strings.Contains(log.String(), "planning panicked") || !strings.Contains(log.String(), "plan.ExpectedError") {
		t.Errorf("the log is %q", log.String())
	}
}
