package e2e_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
	"cgmap/sim/experiment/watch"
)

// writeKiosks puts 400 small buildings on smallSite, which make a site message of over 30 KB.
func writeKiosks(t *testing.T) string {
	t.Helper()
	var features []string
	for i := range 400 {
		lon, lat := 151.2+float64(i%20)*5e-5, -33.9+float64(i/20)*4e-5
		features = append(features, fmt.Sprintf(`{"type":"Feature","properties":{"height":3},"geometry":{"type":"Polygon",`+
			`"coordinates":[[[%[1]f,%[2]f],[%[3]f,%[2]f],[%[3]f,%[4]f],[%[1]f,%[4]f],[%[1]f,%[2]f]]]}}`, lon, lat, lon+2e-5, lat+2e-5))
	}
	path := filepath.Join(t.TempDir(), "kiosks.geojson")
	if err := os.WriteFile(path, []byte(`{"type":"FeatureCollection","features":[`+strings.Join(features, ",")+"]}"), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestASurveyReachesACollectorThroughABrokerWithASizeLimit(t *testing.T) {
	endToEnd(t)
	for name, start := range map[string]func(*testing.T) string{
		"Mosquitto disconnects": func(t *testing.T) string { return testenv.StartMosquitto(t, "max_packet_size 20000").URL() },
		"the bench discards":    func(t *testing.T) string { return testrig.Broker(t, "--max-message-bytes", "20000", "--discard") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			broker, cgmap, centre := start(t), testrig.Binary(t, "cgmap"), filepath.Join(t.TempDir(), "centre.db")
			sim := testrig.Simulate(t, "run", "--site", smallSite(t), "--speed", "20", "--broker", broker)
			sim.AddSettings(fmt.Sprintf("buildings: {file: %q}", writeKiosks(t)), "estimator: {method: kriging}")
			subscriber, agent := testrig.Subscribe(t, broker, testrig.Device), testrig.Agent(t, sim.Settings)
			sim.Succeeds()
			subscriber.Await("some buildings, and a notice of the rest", func(v watch.View) bool {
				return v.Site != nil && len(v.Site.Footprints) > 100 && v.Status != nil && v.Status.Report != nil &&
					strings.Contains(fmt.Sprint(v.Status.Notices), "furthest buildings are left out")
			})
			subscriber.Settled()
			agent.Stop()

			samples := func(database string) map[testrig.Place]float64 {
				out := filepath.Join(t.TempDir(), "cells.csv")
				testrig.Run(t, cgmap, "export", "--db", database, "--what", "cells", "--out", out)
				return testrig.Column(t, out, "samples")
			}
			want := samples(sim.Database)
			collector := testrig.Start(t, cgmap, "collect", "--broker", broker, "--db", centre)
			testrig.Eventually(t, "the rig to join", func() bool { return strings.Contains(collector.Stderr.String(), "has joined") })
			testrig.Eventually(t, "a late collector's map of all the cells", func() bool { return cellsBehindMap(t, centre) == len(want) })
			collector.Stop()
			if got := samples(centre); !maps.Equal(got, want) || len(want) < 60 {
				t.Errorf("the collector has %d cells and the rig %d, or their counts differ", len(got), len(want))
			}
		})
	}
}
