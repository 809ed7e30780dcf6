package track

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"cgmap/drivers"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/model/units"
	"cgmap/sim/instrument"
	"cgmap/storage/format/powerlog"
)

// The vehicle goes east by 0.0001° a second, and climbs a metre a second after the first ten.
var start = time.Date(2026, 5, 4, 23, 59, 30, 0, time.UTC)

func stateAt(s int) instrument.State {
	return instrument.State{
		UTC: start.Add(time.Duration(s) * time.Second), Fixed: true, Power: units.DBm(-60 - s%60),
		Position: geo.LatLon{Lat: 47, Lon: 8 + float64(s)/1e4}, AltitudeM: 400 + float64(max(s-10, 0)),
	}
}

func segment(from, to, step int) string {
	var b strings.Builder
	for s := from; s <= to; s += step {
		state := stateAt(s)
		fmt.Fprintf(&b, "<trkpt lat='47' lon='%.4f'><ele>%g</ele><time>%s</time></trkpt>\n", state.Position.Lon, state.AltitudeM, state.UTC.Format(time.RFC3339))
	}
	return "<trkseg>" + b.String() + "</trkseg>"
}

func gpxOf(segments ...string) string {
	return `<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1"><metadata><time>2030-01-01T00:00:00Z</time></metadata>` +
		`<wpt lat="1" lon="1"/><trk><name>A & B</name>` + strings.Join(segments, "") + `</trk></gpx>`
}

// recorded is a minute of an emulator's output, without a fix in its 40th second.
func recorded(model string, each func(instrument.State, []byte) []byte) string {
	m, _ := instrument.Lookup(instrument.Receiver, model)
	emulator := m.New(instrument.Options{Variant: instrument.BehindSiK})
	var file []byte
	for s := range 61 {
		state := stateAt(s)
		state.Fixed = s != 40
		file = append(file, each(state, emulator.Measure(nil, state))...)
	}
	return string(file)
}

func nmeaLog() string {
	return recorded("nmea", func(_ instrument.State, out []byte) []byte { return out })
}

// tlog is recorded on a computer whose clock is 7 s fast.
func tlog() string {
	return recorded("mavlink", func(state instrument.State, frames []byte) (out []byte) {
		for len(frames) > 0 {
			size := 8 + int(frames[1])
			if frames[0] == 0xFD {
				size += 4 + 13 // a longer header, and a signature
			}
			out = append(binary.BigEndian.AppendUint64(out, uint64(state.UTC.Add(7*time.Second).UnixMicro())), frames[:size]...)
			frames = frames[size:]
		}
		return out
	})
}

func only(sentence, log string) (kept string) {
	for line := range strings.Lines(log) {
		if strings.Contains(line, sentence) {
			kept += line
		}
	}
	return kept
}

func gzipped(content string) string {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	fmt.Fprint(w, content)
	w.Close()
	return out.String()
}

func saved(t *testing.T, contents ...string) (paths []string) {
	for _, content := range contents {
		paths = append(paths, filepath.Join(t.TempDir(), "track"))
		if err := os.WriteFile(paths[len(paths)-1], []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

// join gives, for each time in a log, the second at which the vehicle was where the row is placed.
func join(t *testing.T, files []string, times, offset string) string {
	t.Helper()
	track, err := Load(t.Context(), saved(t, files...), Options{})
	if err != nil {
		return err.Error()
	}
	var stated *time.Duration
	if d, err := ParseOffset(offset); err == nil {
		stated = &d
	}
	log, err := powerlog.NewReader(strings.NewReader("time,rssi\n"+strings.ReplaceAll(times+";", ";", ",-70\n")), powerlog.Options{Unplaced: true})
	if err != nil {
		t.Fatal(err)
	}
	placer, got := track.NewPlacer(stated), ""
	placer.Start(log.Layout())
	for row, err := log.Read(); err == nil; row, err = log.Read() {
		if placer.Place(&row) != "" {
			got += "- "
			continue
		}
		second := (row.Position.Lon - 8) * 1e4
		if got += fmt.Sprintf("%.1f ", second); second > 11 && math.Abs(row.HeightM-390-second) > 0.06 {
			t.Errorf("an altitude of %g m at %g s", row.HeightM, second)
		}
	}
	warnings, err := placer.Finish()
	if err != nil {
		return err.Error()
	}
	return got + strings.Join(append(warnings, track.Warnings...), "; ")
}

func TestEveryFormatPlacesRowsAndLeavesItsGaps(t *testing.T) {
	whole := gpxOf(segment(0, 39, 1), segment(41, 60, 1))
	for name, files := range map[string][]string{
		"GPX": {whole}, "gzip": {gzipped(whole)}, "cut off": {whole[:len(whole)-60]},
		"two files": {gpxOf(segment(41, 60, 1)), gpxOf(segment(0, 39, 1))},
		"NMEA":      {nmeaLog()}, "NMEA with spaces": {strings.ReplaceAll(nmeaLog(), "\r", " ")}, "NMEA without dates": {only("GGA", nmeaLog())}, "tlog": {tlog()},
	} {
		if Detect(t.Context(), saved(t, files...)[0]) == nil {
			t.Errorf("%s is not recognised", name)
		}
		got := join(t, files, "2026-05-04T23:59:29Z;2026-05-05T00:00:20.5Z;2026-05-04T23:59:45.5Z;2026-05-05T00:00:09.5Z;2026-05-05T00:00:31Z", "")
		if !strings.HasPrefix(got, "- 50.5 15.5 - - 2 readings lie before or after") || !strings.Contains(got, "1 reading lies in gaps") {
			t.Errorf("%s: got %s", name, got)
		}
	}
	if Detect(t.Context(), saved(t, "time,rssi,note\n1,-70,<gpx >\n")[0]) != nil {
		t.Error("a table is taken for a track")
	}
}

func TestClocks(t *testing.T) {
	minute, hours := gpxOf(segment(0, 60, 1)), gpxOf(segment(0, 3*3600, 5))
	for _, c := range []struct{ track, times, offset, want string }{
		{minute, "2026-05-05T01:59:50+02:00", "", "20.0 "},
		{minute, "1777939190", "1.5", "21.5 "},
		{minute, "2026-05-04 23:59:50", "", "20.0 the log's times name no zone"},
		{minute, "2026-05-05 01:59:50;2026-05-05 02:00:10", "", "misses the track by 1h59m20s"},
		{minute, "2026-05-05 01:59:50;2026-05-05 02:00:10", "", "--time-offset -2h would fit"},
		{minute, "2026-05-05 01:59:50;2026-05-05 02:00:10", "-2h", "20.0 40.0 "},
		{minute, "2026-05-05 05:29:50", "1h", "--time-offset -5h30m would fit"},
		{minute, "2026-05-04T23:50:00Z", "", "--time-offset 9m30s would start the two together"},
		{minute, "23:59:50;00:00:10", "", "20.0 40.0 the log's times name no zone"},
		{minute, "00:00:10", "0", "40.0 "},
		{minute, "16:59:50;17:00:10", "", "--time-offset 7h would fit"},
		{minute, "16:59:50;17:00:10", "7h", "20.0 40.0 "},
		{minute, "100;110", "", "-1m40s would start the two together"},
		{minute, "100;110", "-95", "5.0 15.0 "},
		{minute, "", "", "--time-column"},
		// A short log in local time lies wholly within a long track, in the wrong place.
		{hours, "2026-05-05 01:10:00;2026-05-05 01:20:00", "", "may not be UTC"},
		{hours, "2026-05-05 01:10:00;2026-05-05 01:20:00", "-1h", "630.0 1230.0 "},
		{hours, "2026-05-05T00:10:00Z;2026-05-05T00:20:00Z", "", "630.0 1230.0 "},
		{hours, "2026-05-05T02:00:00Z;2026-05-05T04:59:00Z", "", "--time-offset -2h would fit"},
		{gpxOf(segment(0, 9, 1), segment(90000, 90009, 1)), "23:59:35", "0", "only that day's track"},
		{gpxOf(segment(0, 60, 20)), "2026-05-05T00:00:00Z", "", "over 15s apart, which --max-gap-s raises"},
	} {
		if got := join(t, []string{c.track}, c.times, c.offset); got != c.want && (strings.HasSuffix(c.want, " ") || !strings.Contains(got, c.want)) {
			t.Errorf("%s with %q: got %q, want %q", c.times, c.offset, got, c.want)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	minute := gpxOf(segment(0, 60, 1))
	for want, files := range map[string][]string{
		"not a GPX, NMEA or MAVLink": {"<kml/>"},
		"no track point":             {gpxOf()},
		"have no times":              {gpxOf("<trkpt lat='1' lon='2'/>")},
		"not a position":             {gpxOf("<trkpt lat='91' lon='2'/>")},
		"not a time":                 {gpxOf("<trkpt lat='1' lon='2'><time>noon</time></trkpt>")},
		"covers the same time":       {minute, minute},
		"several vehicles":           {gpxOf(segment(0, 60, 1), strings.ReplaceAll(segment(0, 60, 1), "'47'", "'47.1'"))},
		"cannot be used with others": {minute, only("GGA", nmeaLog())},
		"limit of 1 MB":              {gpxOf(strings.Repeat("<a>", 1<<19))},
		"times its size":             {strings.Repeat(gzipped(strings.Repeat("\x00", 1<<20)), 200)},
	} {
		if got := join(t, files, "1777939190", ""); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTheGroundIsThatOfTheTracksStart(t *testing.T) {
	track, _ := Load(t.Context(), saved(t, nmeaLog()), Options{})
	if groundM, takeoff := track.Ground(nil); takeoff == nil || *groundM != 400 {
		t.Errorf("got %v m at %v", groundM, takeoff)
	}
}

func telemetryRows(t *testing.T, path, field string) (rows []powerlog.Row, counts powerlog.Counts) {
	t.Helper()
	flight, err := LoadTelemetry(t.Context(), path, field, drivers.SensorConfig{}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	log, err := powerlog.NewReader(flight.Table(), powerlog.Options{})
	for err == nil {
		var row powerlog.Row
		if row, err = log.Read(); err == nil {
			rows = append(rows, row)
		}
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return rows, log.Counts()
}

func TestTelemetryLevelsLieWhereTheyWereMeasured(t *testing.T) {
	for field, weakerDB := range map[string]float64{"": 3, "remrssi": 3, "rssi": 0} {
		rows, counts := telemetryRows(t, saved(t, tlog())[0], field)
		if len(rows) != 60 || counts.NoFix != 1 {
			t.Errorf("%q: %+v", field, counts)
		}
		for _, row := range rows {
			if second := int(math.Round((row.Position.Lon - 8) * 1e4)); math.Abs(float64(row.Power-stateAt(second).Power)+weakerDB) > 0.27 {
				t.Errorf("%q: %g dBm at %d s", field, row.Power, second)
			}
		}
	}
}

func TestARealFlightsTelemetry(t *testing.T) {
	// Of its 1370 reports, the last 321 come after the link was lost. The strongest is 181.
	rows, counts := telemetryRows(t, testenv.Shared(t, "captures/mavlink/flight.tlog"), "rssi")
	if counts.Read+counts.NoFix+counts.NoValue != 1370 || len(rows) < 900 || len(rows) > 1370-321 {
		t.Errorf("got %+v", counts)
	}
	for _, row := range rows {
		if row.Power > -31.7 || row.Power < -100 || math.Abs(row.Position.Lat+35.362) > 0.01 {
			t.Fatalf("got %+v", row)
		}
	}
}

func FuzzTrack(f *testing.F) {
	for _, file := range []string{gpxOf(segment(0, 3, 1)), nmeaLog()[:1500], tlog()[:1500]} {
		f.Add([]byte(file), start.UnixMicro()+1500)
	}
	f.Fuzz(func(t *testing.T, file []byte, micros int64) {
		b := &builder{}
		if _, err := b.read("", bufio.NewReader(bytes.NewReader(file))); err != nil {
			return
		}
		if track, err := b.finish(); err == nil {
			row, placer := powerlog.Row{Time: time.UnixMicro(micros)}, track.NewPlacer(nil)
			if placer.Place(&row); !row.Position.Valid() {
				t.Fatalf("got %+v", row)
			}
			_, _ = placer.Finish()
		}
	})
}
