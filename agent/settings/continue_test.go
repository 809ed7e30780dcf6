package settings_test

import (
	"log/slog"
	"path/filepath"
	"strings"
	"testing"

	"cgmap/agent/settings"
	"cgmap/storage/store"
)

func TestWhatMayChangeBetweenOutings(t *testing.T) {
	db, err := store.Open(filepath.Join(t.TempDir(), "survey.db"), store.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	const mast, was = "lon: 11, height_m: 9, frequency_hz: 2.6e9", "was: {lat: 48.001, lon: 11, height_m: 9}"
	var earlier store.Description
	for _, outing := range []struct{ transmitter, sensor, refusal, warning string }{
		{transmitter: "lat: 48.001"},
		{transmitter: "lat: 48.001", sensor: "frequency_hz: 2.6e9"},
		{transmitter: "lat: 48.001", sensor: "frequency_hz: 868e6", refusal: "2600000000 Hz, not 868000000 Hz"},
		{transmitter: "lat: 48.002", refusal: was},
		{transmitter: "lat: 48.002, " + was},
		{transmitter: "lat: 48.002, " + was, sensor: "calibration_offset_db: 7", warning: "now add +7 dB"},
		{transmitter: "lat: 48.003, " + was, refusal: "is at 48.002"},
	} {
		content := "area: {south: 48, west: 11}\ntransmitter: {" + outing.transmitter + ", " + mast + "}\nsensor: {" + outing.sensor + "}"
		s, err := settings.Parse(strings.NewReader(content), "rig.yaml")
		if err != nil {
			t.Fatal(err)
		}
		place, err := s.LoadSite(t.Context(), nil, slog.New(slog.DiscardHandler), nil)
		if err != nil {
			t.Fatal(err)
		}
		d, warning, err := s.Describe(place, earlier)
		if err == nil {
			var stored *store.Survey
			if stored, err = db.Begin(d); err == nil {
				earlier = stored.Description()
			}
		}
		if (err != nil) != (outing.refusal != "") || err != nil && !strings.Contains(err.Error(), outing.refusal) ||
			(warning != "") != (outing.warning != "") || !strings.Contains(warning, outing.warning) {
			t.Errorf("%+v gave %v and the warning %q", outing, err, warning)
		}
	}
}
