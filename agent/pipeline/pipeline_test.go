package pipeline

import (
	"errors"
	"log/slog"
	"math"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"cgmap/agent/refit"
	"cgmap/agent/settings"
	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

const (
	smallArea = "area: {width_m: 105, length_m: 105}\n" // the origin of home is in the middle of a cell
	mast      = "transmitter: {lat: 48, lon: 11, height_m: 9, frequency_hz: 2.6e9}\n"
)

var east, north = geo.Point{X: 20}, geo.Point{Y: 30}

func mentions(texts []string, part string) bool {
	return strings.Contains(strings.Join(texts, "\n"), part)
}

func mustOpen(t *testing.T, dir string) *store.DB {
	t.Helper()
	db, err := store.OpenReadOnly(filepath.Join(dir, "survey.db"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}

func reopen(t *testing.T, dir string) (*store.Survey, []survey.CellStats) {
	t.Helper()
	stored, err := mustOpen(t, dir).Find("")
	if err != nil {
		t.Fatal(err)
	}
	cells, err := stored.Cells()
	if err != nil {
		t.Fatal(err)
	}
	return stored, cells
}

func TestASurveyAroundTheFirstFixContinuesAfterARestartElsewhere(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	r := start(t, dir, smallArea)
	if s := r.Status(); s.Instance != "" || s.Healthy || s.Estimator.Method != "scatterer" || !mentions(s.Notices, "position is estimated") {
		t.Errorf("before the first fix: %+v", s.Report)
	}
	r.switchOn(geo.Point{})
	r.hover(east, -60, -70)
	r.await("a map", func(s wire.Status) bool { return s.Estimator.Cells == 1 && s.Healthy })
	if err := r.stop(); err != nil {
		t.Fatal(err)
	}

	r = start(t, dir, smallArea)
	r.switchOn(north)
	r.hover(north, -80)
	r.hover(east, -60, -70)
	if err := r.stop(); err != nil {
		t.Fatal(err)
	}
	stored, cells := reopen(t, dir)
	if len(cells) != 2 || cells[0].Cell != (geo.Cell{Col: 14, Row: 10}) || cells[1].Cell != (geo.Cell{Col: 10, Row: 16}) {
		t.Fatalf("the cells are %+v", cells)
	}
	if linearMean := -62.596; cells[0].Samples != 4 || math.Abs(float64(cells[0].Power())-linearMean) > 0.01 {
		t.Errorf("two visits with -60 and -70 dBm gave %d samples of %g dBm", cells[0].Samples, cells[0].Power())
	}
	if counters := stored.Counters(); counters[survey.Accepted] != 5 || counters[survey.Invalid] == 0 {
		t.Errorf("the counters are %s", counters)
	}
}

func TestATransmitterCanBeAddedToASurveyAroundTheFirstFix(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	r := start(t, dir, smallArea)
	r.switchOn(geo.Point{})
	r.hover(east, -60)
	if err := r.stop(); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		r = start(t, dir, smallArea+"\ntransmitter: {lat: 48.0002, lon: 11.0002, height_m: 9, frequency_hz: 2.6e9}")
		if s := r.Status(); s.Cells != 1 || s.Estimator.Method != "scatterer" {
			t.Errorf("the survey goes on with %d cells and %s", s.Cells, s.Estimator.Method)
		}
		if err := r.stop(); err != nil {
			t.Fatal(err)
		}
	}
}

func TestTheGroundIsKeptAcrossARestartInTheAir(t *testing.T) {
	t.Parallel()
	const layers = mast + "area: {width_m: 105, length_m: 105, heights_m: [30, 60]}"
	dir := t.TempDir()
	r := start(t, dir, layers)
	r.switchOn(geo.Point{})
	r.await("the ground", func(s wire.Status) bool {
		r.fix(geo.Point{})
		return s.Position.HeightM != nil
	})
	if err := r.stop(); err != nil {
		t.Fatal(err)
	}
	r = start(t, dir, layers)
	r.switchOn(geo.Point{Z: 61})
	r.hover(geo.Point{Z: 61}, -50)
	if err := r.stop(); err != nil {
		t.Fatal(err)
	}
	if _, cells := reopen(t, dir); len(cells) != 1 || cells[0].Cell.Layer != 1 {
		t.Errorf("a reading at 61 m gave %+v", cells)
	}
}

func TestSettingsThatContradictTheSurveyAreRefused(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	r := start(t, dir, mast)
	if _, err := open(t, dir, mast); !errors.Is(err, store.ErrInUse) {
		t.Errorf("a second rig on the file gave %v", err)
	}
	if err := r.stop(); err != nil {
		t.Fatal(err)
	}
	for _, changed := range []string{strings.Replace(mast, "2.6e9", "3.5e9", 1), mast + "area: {cell_m: 10}"} {
		if _, err := open(t, dir, changed); !errors.Is(err, store.ErrContradiction) || !errors.As(err, new(SettingsError)) {
			t.Errorf("%s gave %v", changed, err)
		}
	}
}

func TestASurveyWithoutATransmitterKeepsItsChannel(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "rig.yaml")
	for _, c := range []struct {
		sensor  string
		refused bool
	}{{"frequency_hz: 868e6", false}, {"frequency_hz: 868e6", false}, {"baud: 9600", false}, {"frequency_hz: 433e6", true}} {
		s, err := settings.Parse(strings.NewReader("area: {south: 48, west: 11}\ngnss: {port: gnss}\nsensor: {port: sensor, "+c.sensor+"}"), path)
		if err != nil {
			t.Fatal(err)
		}
		p, err := Open(t.Context(), s, Options{Log: slog.New(slog.DiscardHandler)})
		if err == nil {
			err = p.Close()
		}
		if (err != nil) != c.refused || c.refused && !strings.Contains(err.Error(), "frequency is 868000000 Hz, not 433000000 Hz") {
			t.Errorf("%s gave %v", c.sensor, err)
		}
	}
}

func TestABadDiskNeverStopsTheReading(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		problem     string
		spoil, mend func(*rig)
	}{
		"full": {"no space left", func(r *rig) { r.failDisk(syscall.ENOSPC) }, func(r *rig) { r.failDisk(nil) }},
		"slow": {"s behind", func(r *rig) { r.disk.Lock() }, func(r *rig) { r.disk.Unlock() }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			r := start(t, dir, mast+smallArea)
			r.switchOn(geo.Point{})
			func() {
				c.spoil(r)
				defer c.mend(r)
				r.hover(east, -60, -60)
				r.await("the problem", func(s wire.Status) bool {
					return !s.Storage.Durable && mentions(s.Problems, c.problem) && mentions(s.Problems, "suspended")
				})
				r.hover(north, -70)
				if s := r.Status(); s.Cells != 2 || s.Storage.StoredCells != 0 || len(r.Survey().Tiles()) != 0 {
					t.Errorf("%d cells are in memory and %d stored, and %v could be published", s.Cells, s.Storage.StoredCells, r.Survey().Tiles())
				}
			}()
			r.await("recovery", func(s wire.Status) bool { return s.Storage.Durable && s.Storage.StoredCells == 2 })
			if err := r.stop(); err != nil {
				t.Fatal(err)
			}
			stored, cells := reopen(t, dir)
			samples := 0
			_ = stored.Samples(func(survey.Sample) error { samples++; return nil })
			if cells[0].Samples != 2 || cells[1].Samples != 1 || samples != 3 {
				t.Errorf("three readings gave %+v and %d samples", cells, samples)
			}
		})
	}
}

func TestStoppingOnAFailedDiskIsAnError(t *testing.T) {
	t.Parallel()
	r := start(t, t.TempDir(), mast+smallArea)
	r.switchOn(geo.Point{})
	r.failDisk(syscall.EIO)
	r.hover(east, -60)
	if err := r.stop(); !errors.Is(err, syscall.EIO) {
		t.Errorf("got %v", err)
	}
}

func TestOnANearlyFullDiskCellsGoFirstAndSamplesAreBounded(t *testing.T) {
	w := newWriter(slog.New(slog.DiscardHandler))
	onlyCellsFit := func(b store.Batch) error {
		if len(b.Samples) > 0 {
			return syscall.ENOSPC
		}
		return nil
	}
	for i := range 3 {
		h := changeSet{Batch: store.Batch{Cells: make([]survey.CellStats, 1), Samples: make([]survey.Sample, maxSamples/2)}}
		h.Samples[0].HeightM = float64(i)
		if storedCells, err := w.write(h, onlyCellsFit); !storedCells || err == nil {
			t.Fatalf("got %t, %v", storedCells, err)
		}
	}
	if len(w.samples) != maxSamples || w.samples[0].HeightM != 1 || w.current().lostSamples != maxSamples/2 {
		t.Errorf("holds %d samples from flush %g on, and lost %d", len(w.samples), w.samples[0].HeightM, w.current().lostSamples)
	}
}

func TestAFailingFitShowsInTheStatusAndStopsNothing(t *testing.T) {
	t.Parallel()
	r, err := open(t, t.TempDir(), mast+smallArea)
	if err != nil {
		t.Fatal(err)
	}
	outsideTheGrid := func() ([]radiomap.Observation, error) { return []radiomap.Observation{{Cell: geo.Cell{Col: 99}}}, nil }
	failing, err := refit.New(r.description.Site, refit.Options{CPUShare: 1, Log: r.Log, Cells: outsideTheGrid})
	if err != nil {
		t.Fatal(err)
	}
	r.refit.Store(failing)
	r.run()
	r.switchOn(geo.Point{})
	r.await("the problem", func(s wire.Status) bool { return !s.Estimator.OK && mentions(s.Problems, "estimator: ") })
	r.hover(east, -60)
	r.await("the cell to be stored", func(s wire.Status) bool { return s.Storage.StoredCells == 1 })
}
