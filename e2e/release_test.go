package e2e_test

import (
	"encoding/csv"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"cgmap/agent/control"
	"cgmap/agent/settings"
	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/sim/experiment/watch"
	"cgmap/storage/store"
)

func forEachRelease(t *testing.T, test func(release)) {
	endToEnd(t)
	folders, err := os.ReadDir(releasesFolder(t))
	if err != nil || len(folders) == 0 {
		t.Fatalf("no releases: %v", err)
	}
	for _, folder := range folders {
		t.Run(folder.Name(), func(t *testing.T) { test(release{t, filepath.Join(releasesFolder(t), folder.Name())}) })
	}
}

func (r release) table(path string) [][]string {
	r.Helper()
	rows, err := csv.NewReader(strings.NewReader(r.read(path))).ReadAll()
	if err != nil || len(rows) < 2 {
		r.Fatalf("%s has no rows: %v", path, err)
	}
	return rows
}

// sameTable requires every value of a table that the release exported. Columns may have been added.
func (r release) sameTable(name, path string) {
	r.Helper()
	want, got := r.table(r.unpack(name)), r.table(path)
	if len(got) != len(want) {
		r.Fatalf("%s had %d rows, and now has %d", name, len(want), len(got))
	}
	for was, column := range want[0] {
		now := slices.Index(got[0], column)
		if now < 0 {
			r.Fatalf("%s has lost its column %s", name, column)
		}
		for i := range want {
			if got[i][now] != want[i][was] {
				r.Fatalf("%s, line %d: %s was %s, and is now %s", name, i+1, column, want[i][was], got[i][now])
			}
		}
	}
}

// sameMap requires the values of a map that the release exported, to within the table's rounding.
func (r release) sameMap(name string, m *radiomap.Map) {
	r.Helper()
	path := r.unpack(name)
	for column, values := range map[string][]float32{"power_dbm": m.PowerDBm, "sigma_db": m.SigmaDB} {
		want, cells := testrig.Column(r, path, column), 0
		for i, value := range values {
			if !m.Has(i) {
				continue
			}
			cells++
			centre := m.Grid.Centre(m.Grid.Cell(i))
			at := m.Grid.Frame.LatLon(centre)
			if was := want[testrig.NewPlace(at.Lat, at.Lon, centre.Z)]; !(math.Abs(float64(value)-was) < 0.006) {
				r.Fatalf("%s at %v: %s was %v, and is now %v", name, at, column, was, value)
			}
		}
		if cells != len(want) {
			r.Fatalf("%s had %d cells, and now has %d", name, len(want), cells)
		}
	}
}

// sameSite requires the grid, transmitter and buildings of the release's settings.
func (r release) sameSite(got site.Site) {
	r.Helper()
	s, err := settings.Load(r.path("site.yaml"))
	r.must(err)
	want, err := s.Site(nil)
	r.must(err)
	if !got.Grid.Equal(want.Grid) || !reflect.DeepEqual(got.Transmitter, want.Transmitter) {
		r.Errorf("the site is %+v with %+v, not %+v with %+v", got.Grid, got.Transmitter, want.Grid, want.Transmitter)
	}
	if f := got.Footprints; len(f) != 2 || f[0].HeightM != 14 || !f[0].HeightKnown || f[1].HeightKnown || len(f[1].Rings[0]) < 4 {
		r.Errorf("the buildings are %+v", f)
	}
}

func (r release) open(database string) *store.Survey {
	r.Helper()
	db, err := control.OpenReadOnly(r.Context(), database)
	r.must(err)
	r.Cleanup(func() { db.Close() })
	if damage := db.Damage(); damage != nil {
		r.Fatal(damage)
	}
	s, err := db.Find("")
	r.must(err)
	return s
}

// messages visits what the release's rig published, in order.
func (r release) messages(visit func(topic, payload string)) {
	for line := range strings.Lines(r.read(r.path("messages.txt"))) {
		topic, payload, _ := strings.Cut(strings.TrimSpace(line), " ")
		visit(topic, payload)
	}
}

// broker retains the messages of the release's rig.
func (r release) broker() string {
	publish, broker := testenv.Tool(r, "mosquitto_pub"), testenv.StartMosquitto(r)
	r.messages(func(topic, payload string) {
		testrig.Run(r, publish, mosquittoFlags(broker, "-r", "-t", topic, "-m", payload)...)
	})
	return broker.URL()
}

func TestReleasedCommandsFlagsAndSettingsRemain(t *testing.T) {
	forEachRelease(t, func(r release) {
		now := r.interfaceLines()
		for line := range strings.Lines(r.read(r.path("interface.txt"))) {
			if line = strings.TrimSpace(line); !slices.Contains(now, line) {
				r.Errorf("%q is gone", line)
			}
		}
	})
}

func TestReleasedDatabasesOpenWhole(t *testing.T) {
	forEachRelease(t, func(r release) {
		r.sameTable("rig-samples.csv", r.export(r.unpack("rig.db"), "samples"))
		for _, name := range []string{"rig", "collector"} {
			database := r.unpack(name + ".db")
			r.sameTable(name+"-cells.csv", r.export(database, "cells"))
			stored := r.open(database)
			r.sameSite(stored.Description().Site)
			m, err := stored.Map() // export may fit a new one
			r.must(err)
			r.sameMap(name+"-map.csv", m)
			if rows := len(r.table(r.export(database, "map"))); rows != len(r.table(r.unpack(name+"-map.csv"))) {
				r.Errorf("the %s's map now has %d rows", name, rows)
			}
		}
	})
}

func TestARigAndACollectorContinueAReleasedSurvey(t *testing.T) {
	forEachRelease(t, func(r release) {
		before := r.open(r.unpack("rig.db"))
		broker, centre := r.broker(), r.unpack("collector.db")
		collector := r.collector(broker, centre)
		sim, agent := r.drive(broker, testrig.Device, r.unpack("rig.db"), "--noise-seed", "3")
		agent.Stop()
		after := r.open(sim.Database)
		if after.Instance() != before.Instance() || after.Counters().InCells() <= before.Counters().InCells() {
			r.Fatalf("survey %s with %v became %s with %v", before.Instance(), before.Counters(), after.Instance(), after.Counters())
		}
		now, total := r.readingsByCell(sim.Database), 0.0
		joint := testrig.Column(r, r.unpack("collector-cells.csv"), "samples")
		for place, was := range testrig.Column(r, r.unpack("rig-cells.csv"), "samples") {
			joint[place] -= was
			if now[place] < was {
				r.Errorf("the cell at %v had %v readings, and now has %v", place, was, now[place])
			}
		}
		for place, n := range now {
			joint[place] += n
			total += n
		}
		if int64(total) != after.Counters().InCells() {
			r.Errorf("the cells hold %v readings, of %v", total, after.Counters())
		}
		testrig.Eventually(r, "the joint cells have gained the new readings, each once", func() bool { return maps.Equal(r.readingsByCell(centre), joint) })
		collector.Stop()
	})
}

func TestReleasedMessagesAreDecoded(t *testing.T) {
	forEachRelease(t, func(r release) {
		var assembler watch.Assembler
		var receipt wire.Receipt
		r.messages(func(topic, payload string) {
			assembler.Add(topic, []byte(payload))
			if strings.HasSuffix(topic, "/receipt") {
				var err error
				receipt, err = wire.Decode[wire.Receipt]([]byte(payload))
				r.must(err)
			}
		})
		view, err := assembler.View()
		r.must(err)
		stored := r.open(r.unpack("rig.db"))
		model, _, err := stored.Model()
		r.must(err)
		if view.Site == nil || view.Map == nil || view.Model == nil || view.Status == nil || view.Status.Report == nil {
			r.Fatalf("a message is missing from %+v", view)
		}
		r.sameSite(*view.Site)
		r.sameMap("rig-map.csv", view.Map)
		if readings := stored.Counters().InCells(); view.Samples() != readings || view.Status.Readings.InCells() != readings {
			r.Errorf("of %d readings, the tiles have %d and the status %v", readings, view.Samples(), view.Status.Readings)
		}
		if view.Model.Method != model.Method || receipt.Instance != stored.Instance() || receipt.Cells.Revision == 0 {
			r.Errorf("the method is %q, and the receipt %+v", view.Model.Method, receipt)
		}
	})
}

func (r release) collector(broker, database string) *testrig.Process {
	collector := testrig.Start(r, testrig.Binary(r, "cgmap"), "collect", "--broker", broker, "--db", database, "--listen", "off")
	collector.Await("connected")
	return collector
}

func TestACollectorUnderstandsAReleasedRig(t *testing.T) {
	forEachRelease(t, func(r release) {
		database, cells := filepath.Join(r.TempDir(), "centre.db"), r.unpack("rig-cells.csv")
		want := testrig.Column(r, cells, "power_dbm")
		collector := r.collector(r.broker(), database)
		testrig.Eventually(r, "the collector has mapped the cells", func() bool { return cellsBehindMap(r.T, database) == len(want) })
		collector.Stop()
		r.sameSite(r.open(database).Description().Site)
		if !maps.Equal(r.readingsByCell(database), testrig.Column(r, cells, "samples")) {
			r.Error("the collector's readings are not the rig's")
		}
		differences := testrig.Differences(testrig.Column(r, r.export(database, "cells"), "power_dbm"), want)
		if len(differences) != len(want) || slices.Max(differences) > 0.011 {
			r.Errorf("the %d cells differ from the rig's by %v dB", len(want), differences)
		}
	})
}
