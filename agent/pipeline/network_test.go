package pipeline

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strings"
	"syscall"
	"testing"

	"cgmap/agent/monitor"
	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

const (
	// A test's settings go on in the sensor's section while they are indented.
	withIDs    = "  field: 2\n  id_field: 1\n  scan_end: END\n" + smallArea
	listedMast = "transmitters: {list: [{id: Mast, lat: 48, lon: 11}]}\nestimator: {interval_s: 0, cpu_share: 1, max_maps: 3}\n"
)

// scan reports readings such as "mast,-60" at one place, and returns once they are counted.
func (r *rig) scan(at geo.Point, readings ...string) {
	r.arrive(at)
	judged := func(s wire.Status) int64 { return s.Readings.Total() - s.Readings[survey.Invalid] }
	want := judged(r.Status()) + int64(len(readings))
	fmt.Fprintf(r.sensor, "%s\nEND\n", strings.Join(readings, "\n"))
	r.await("the readings", func(s wire.Status) bool {
		r.fix(at)
		return judged(s) == want
	})
}

func (r *rig) mustStop() {
	r.t.Helper()
	if err := r.stop(); err != nil {
		r.t.Fatal(err)
	}
}

// samplesBySource checks that the stored samples agree with the cells, and counts them.
func samplesBySource(t *testing.T, stored *store.Survey) map[string]int64 {
	t.Helper()
	samples := map[string]int64{}
	if err := stored.Samples(func(s survey.Sample) error { samples[s.Source.Transmitter]++; return nil }); err != nil {
		t.Fatal(err)
	}
	for _, m := range stored.Members() {
		cells, err := m.Cells()
		id, inCells := m.Source().Transmitter, int64(0)
		for _, c := range cells {
			inCells += c.Samples
		}
		if err != nil || id != "" && inCells != samples[id] {
			t.Errorf("%q has %d readings in cells and %d samples: %v", id, inCells, samples[id], err)
		}
	}
	return samples
}

func TestANetworkIsMappedAndContinuesThroughARestartAndAFailingDisk(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	r := start(t, dir, withIDs+listedMast)
	r.switchOn(geo.Point{})
	r.scan(east, "b,-80", "mast,-60", "c,-70")
	if s := r.Status(); s.Transmitters.Strongest != "mast" || *s.Power != -60 {
		t.Errorf("the strongest is %+v", s.Transmitters)
	}
	r.mustStop()

	r = start(t, dir, withIDs+listedMast)
	r.switchOn(north)
	r.failDisk(syscall.EIO)
	r.scan(north, "b,-85", "d,-90")
	r.await("the failure", func(s wire.Status) bool { return !s.Storage.Durable })
	r.scan(east, "b,-80", "mast,-60")
	r.failDisk(nil)
	r.scan(geo.Point{}, "c,-75")
	r.await("every map", func(s wire.Status) bool { return s.Storage.StoredCells == 6 && s.Estimator.UpToDate && s.Healthy })
	s := r.Status()
	if line := monitor.Line(s.Report); !strings.Contains(line, "4 transmitters, 1 listed, 3 mapped, 1 over the limit | 6 cells | scatterer") ||
		!mentions(s.Notices, "1 transmitter is recorded without a map") || s.Advice.Cells != 3 || len(s.Advice.Next) == 0 || s.Advice.ExpectedRMSE == 0 {
		t.Errorf("got %s, with %q and %+v", line, s.Notices, s.Advice)
	}
	if order := r.Transmitters(); order[0].ID != "Mast" || !order[3].OverLimit {
		t.Errorf("got %+v", order)
	}
	n, err := r.Survey().Network(true)
	if err != nil {
		t.Fatal(err)
	}
	mast := &n.Transmitters[3]
	cells := n.Observations(mast)
	model, _, _ := r.Survey().Member(mast.Source).Model()
	if len(cells) != 2 || !cells[1].UpperBound || cells[1].Power > -89.99 || model.Inputs != radiomap.Inputs(mast.Site.Digest(), cells) {
		t.Errorf("the mast has %+v and the model %+v", cells, model)
	}
	r.mustStop()

	stored, _ := reopen(t, dir)
	if got := samplesBySource(t, stored); !maps.Equal(got, map[string]int64{"mast": 2, "b": 3, "c": 2, "d": 1}) {
		t.Errorf("the samples are %v", got)
	}
	if summary, err := monitor.Summarise(mustOpen(t, dir)); err != nil || summary[0].Transmitters != 4 || summary[0].Cells != 6 {
		t.Errorf("the summary is %+v, %v", summary, err)
	}
	if scans, _ := stored.Member(survey.Source{}).Cells(); len(scans) != 3 {
		t.Errorf("the last scan is missing from %+v", scans)
	}
}

func TestIDsMakeANetworkWhoseReadingsBeyondTheLimitsAreStillSamples(t *testing.T) {
	t.Parallel()
	const heard, limit = 300, 200
	dir := t.TempDir()
	r, err := open(t, dir, withIDs+"estimator: {max_maps: 2}")
	if err != nil {
		t.Fatal(err)
	}
	r.limits.Sources = limit
	r.run()
	r.switchOn(geo.Point{})
	var readings []string
	for i := range heard {
		readings = append(readings, fmt.Sprintf("02:00:00:00:%02x:%02x,-%d", i/256, i%256, 50+i%40))
	}
	r.scan(east, readings...)
	r.await("the problem", func(s wire.Status) bool { return mentions(s.Problems, "kept only as samples") })
	s := r.Status()
	if payload, _ := json.Marshal(s); s.Transmitters.Heard != limit || s.Readings[survey.OverLimit] != heard-limit || len(payload) > 2000 {
		t.Errorf("got %s", payload)
	}
	r.mustStop()
	stored, _ := reopen(t, dir)
	if got := samplesBySource(t, stored); len(got) != heard || len(stored.Members()) != limit {
		t.Errorf("%d transmitters have samples, and %d cells", len(got), len(stored.Members()))
	}
}

func TestOneTransmitterIsNeverAveragedWithAnother(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	named := func(id string) string { return withIDs + strings.Replace(mast, "{", "{id: "+id+", ", 1) }
	r := start(t, dir, named("typo"))
	r.switchOn(geo.Point{})
	r.scan(east, "a,-60")
	if s := r.Status(); !mentions(s.Problems, `"typo", which has not been heard, unlike ["a"]`) || s.Cells != 0 {
		t.Errorf("with a wrong id: %+v", s.Report)
	}
	r.mustStop()

	// The second outing hears them in the other order.
	for _, readings := range [][]string{{"a,-60", "b,-30"}, {"b,-30", "a,-60"}} {
		r = start(t, dir, withIDs+mast)
		r.switchOn(geo.Point{})
		r.scan(east, readings...)
		if s := r.Status(); !mentions(s.Problems, `only the first, "a", is kept, not ["b"]`) || s.Transmitters != nil {
			t.Errorf("without an id: %+v", s.Report)
		}
		r.mustStop()
	}
	if _, err := open(t, dir, named("b")); !errors.Is(err, store.ErrContradiction) {
		t.Errorf("another id gave %v", err)
	}

	r = start(t, dir, named("A"))
	r.switchOn(geo.Point{})
	r.scan(east, "b,-30", "a,-60", "c,-20")
	if s := r.Status(); mentions(s.Problems, "readings") || *s.Power != -60 || s.Readings[survey.OtherTransmitter] != 5 {
		t.Errorf("with its id: %+v", s.Report)
	}
	r.mustStop()
	stored, cells := reopen(t, dir)
	if len(cells) != 1 || cells[0].Samples != 3 || cells[0].Power() > -59.99 || samplesBySource(t, stored)[""] != 3 {
		t.Errorf("the cells are %+v", cells)
	}
}
