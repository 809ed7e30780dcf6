package e2e_test

import (
	"maps"
	"math"
	"net"
	"path/filepath"
	"slices"
	"testing"

	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
)

func TestARigItsExportAndACollectorStandOnTheSameGround(t *testing.T) {
	endToEnd(t)
	dir, cgmap, broker := t.TempDir(), testrig.Binary(t, "cgmap"), testenv.StartMosquitto(t)
	host, port, _ := net.SplitHostPort(broker.Addr)
	listener := testrig.Start(t, testenv.Tool(t, "mosquitto_sub"), "-h", host, "-p", port, "-q", "1", "-t", "#", "-F", "%q %t %p")
	s := testrig.Simulate(t, "run", "--hills-m", "40", "--trees", "0.2", "--broker", broker.URL(), "--spacing-m", "150", "--speed", "50", "--readings-hz", "10")
	agent := testrig.Agent(t, s.Settings)
	s.Succeeds()
	testrig.Subscribe(t, broker.URL(), testrig.Device).Settled()
	agent.Stop()
	listener.Await(`"online":false`)
	listener.Kill()
	requireValidMessages(t, listener, wire.KindCells, wire.KindMap, wire.KindModel, wire.KindReceipt, wire.KindSite, wire.KindStatus, wire.KindTerrain, wire.KindVegetation)

	centre := filepath.Join(dir, "centre.db")
	collector := testrig.Start(t, cgmap, "collect", "--broker", broker.URL(), "--db", centre)
	collector.Await("takes its terrain")
	collector.Await("takes its vegetation")
	cells := len(testrig.Column(t, written(t, "export", "--db", s.Database, "--what", "cells"), "ground_m"))
	testrig.Eventually(t, "the collector has mapped the cells", func() bool { return cellsBehindMap(t, centre) == cells })
	collector.Stop()

	fromFiles := written(t, "fit", "--config", s.Settings, "--db", s.Database)
	want := testrig.Column(t, fromFiles, "ground_m")
	if groundM := slices.Collect(maps.Values(want)); math.Abs(slices.Max(groundM)-slices.Min(groundM)-40) > 10 {
		t.Fatalf("the ground is from %v to %v m", slices.Min(groundM), slices.Max(groundM))
	}
	for _, command := range [][]string{{"export", "--db", s.Database}, {"fit", "--db", s.Database}, {"export", "--db", centre}} {
		// A cell on a wall may be indoors for the collector, which has the buildings to a centimetre.
		differences := testrig.Differences(testrig.Column(t, written(t, command...), "ground_m"), want)
		if len(differences) < len(want)*99/100 || slices.Max(differences) != 0 {
			t.Errorf("%q: %d of %d cells, up to %v m apart", command, len(differences), len(want), slices.Max(differences))
		}
	}
}

// written runs cgmap, and returns the path of the CSV that it wrote.
func written(t *testing.T, args ...string) string {
	out := filepath.Join(t.TempDir(), "out.csv")
	testrig.Run(t, testrig.Binary(t, "cgmap"), append(args, "--out", out)...)
	return out
}
