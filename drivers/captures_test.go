package drivers_test

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
)

func validFixes(driver, path string) (fixes []device.Fix) {
	must(drivers.DecodeGNSS(drivers.GNSSConfig{Driver: driver}, bytes.NewReader(must(os.ReadFile(path))), func(f device.Fix) {
		if f.Valid() {
			fixes = append(fixes, f)
		}
	}))
	return fixes
}

// unmatched counts the distinct positions that have none of the others within reach.
func unmatched(positions, others []geo.LatLon, reachM float64) (count int) {
	for _, p := range slices.Compact(positions) {
		frame := geo.NewFrame(p)
		if !slices.ContainsFunc(others, func(q geo.LatLon) bool { return frame.Local(q, 0).Norm() <= reachM }) {
			count++
		}
	}
	return count
}

func TestRealReceiversAgreeWithGPSD(t *testing.T) {
	type difference struct{ onlyOurs, onlyTheirs int }
	known := map[string]difference{
		// gpsd skips fixes that are valid.
		"bt451": {2, 0}, "humminbird-M37": {2, 0}, "rst39": {1, 0},
		// gpsd reports a position whose GGA has quality 0 and whose RMC has status V.
		"mtk-3301": {0, 1},
	}
	logs := must(filepath.Glob(filepath.Join(testenv.Shared(t, "captures/nmea"), "*.nmea")))
	if len(logs) == 0 {
		t.Fatal("no logs")
	}
	for _, log := range logs {
		var ours, theirs []geo.LatLon
		for _, f := range validFixes("nmea", log) {
			ours = append(ours, geo.LatLon{Lat: f.Lat, Lon: f.Lon})
		}
		base := strings.TrimSuffix(log, ".nmea")
		for _, row := range must(csv.NewReader(bytes.NewReader(must(os.ReadFile(base + ".gpsd.csv")))).ReadAll())[1:] {
			theirs = append(theirs, geo.LatLon{Lat: must(strconv.ParseFloat(row[0], 64)), Lon: must(strconv.ParseFloat(row[1], 64))})
		}
		name, reachM := filepath.Base(base), 0.03
		if name == "bundg_zeus_9" {
			reachM = 1 // it gives three positions with one time, and gpsd picks others
		}
		if got := (difference{unmatched(ours, theirs, reachM), unmatched(theirs, ours, reachM)}); got != known[name] {
			t.Errorf("%s: of %d and %d positions, %+v", name, len(ours), len(theirs), got)
		}
	}
}

func TestARealFlight(t *testing.T) {
	fixes := validFixes("mavlink", testenv.Shared(t, "captures/mavlink/flight.tlog"))
	last := fixes[len(fixes)-1]
	if len(fixes) < 2600 || last.Lat != -35.3623295 || last.Lon != 149.1657436 || last.UTC.Value.Format(time.DateOnly) != "2015-07-05" {
		t.Errorf("%d fixes, the last %+v", len(fixes), last)
	}
	// It climbs 13 m. Before its home is set, the autopilot reports altitudes near 1 m.
	for _, f := range fixes {
		if a := f.AltitudeM; a.Known && (a.Value < 588 || a.Value > 604) || math.Abs(f.Lat-last.Lat) > 0.001 {
			t.Fatalf("read %+v", f)
		}
	}
}

func TestRealSweepsAndSamples(t *testing.T) {
	for _, c := range []struct {
		file, settings string
		readings       int
		first          float64
	}{
		{"iq/wmbus_868.625M_2400k.cu8", "driver: rtltcp", 1, -12.47},
		{"iq/adsb_1090M_2000k.cu8", "driver: rtltcp", 1, -14.19},
		{"rtl_power/sweep-80M-1G-1MHz.csv", "driver: sweep, frequency_hz: 81.5e6", 7, -13.50},
		{"rtl_power/fm-80.2MHz-1s.csv", "driver: sweep, frequency_hz: 80150390.625", 299, -28.02},
		{"hackrf_sweep/sweep-2300-2500MHz.csv", "driver: sweep, frequency_hz: 2300.049e6", 1, -58.75},
	} {
		capture := must(os.ReadFile(testenv.Shared(t, "captures/"+c.file)))
		readings, summary := decodeSensor(t, string(capture), "{"+c.settings+"}")
		if len(readings) != c.readings || summary.Rejected != 0 || math.Abs(float64(readings[0].Power)-c.first) > 0.01 {
			t.Errorf("%s: %+v, the first of %d readings %+v", c.file, summary, len(readings), readings[:min(len(readings), 1)])
		}
	}
}
