package offline_test

import (
	"log/slog"
	"strings"
	"testing"

	"cgmap/agent/offline"
	"cgmap/agent/settings"
)

func TestDecodePrintsIDsAsText(t *testing.T) {
	s, err := settings.ForDriver("line", "", []string{"field=2", "id_field=1", "scan_end=END"})
	if err != nil {
		t.Fatal(err)
	}
	var csv strings.Builder
	err = offline.Decode(t.Context(), s, "line", strings.NewReader("=1+1,-70\nEND\n203@2300,-80\nEND\n"), &csv, slog.New(slog.DiscardHandler))
	const want = `time,power_dbm,level,state,transmitter,channel,frequency_hz,scan
,-70.000,dbm,good,'=1+1,,,
,-80.000,dbm,good,203@2300,2300,2145000000,1
`
	if err != nil || csv.String() != want {
		t.Errorf("got %v and\n%s", err, &csv)
	}
}
