package measurements

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/storage/format/powerlog"
)

func load(t *testing.T, r Request) Survey {
	t.Helper()
	r.Progress = func(string, int, int) {}
	s, err := r.Load(t.Context(), slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestSurveyorsCasesGiveTheirCells(t *testing.T) {
	const eight = "-70 -74 -78 -82 -86 -90 -94 -98"
	for name, c := range map[string]struct {
		request    Request
		logs, want string
	}{
		"drive-test-export-header":        {logs: "log.csv", want: eight},
		"gnettrack-impossible-levels":     {logs: "log.txt", want: "-70 -74 -78 -82 -86 -90"},
		"gnettrack-several-cells":         {Request{Transmitters: []string{"500"}}, "log.txt", "-70 -74 -78 -82 -86"},
		"lora-log-without-header":         {Request{Columns: powerlog.Options{Lat: "3", Lon: "4", Power: "10"}}, "log.csv", eight},
		"meshtastic-moving-sender":        {logs: "rangetest.csv", want: eight},
		"meshtastic-rssi-on-next-line":    {logs: "rangetest.csv", want: eight},
		"modem-zero-for-no-service":       {logs: "log.csv", want: "-70 -74 -78 -82 -86 -94 -98"},
		"network-survey-stale-fix":        {logs: "log.csv", want: eight},
		"network-survey-time-unnoticed":   {logs: "log.csv", want: "-82"},
		"opentx-gps-in-one-column":        {logs: "log.csv", want: eight},
		"phone-altitude-taken-for-height": {logs: "log.txt", want: eight},
		"second-log-replaces-first":       {logs: "a.csv b.csv", want: eight},
	} {
		t.Run(name, func(t *testing.T) {
			r, folder := c.request, testenv.Shared(t, "cases/"+name)
			r.Config = filepath.Join(folder, "site.yaml")
			for log := range strings.FieldsSeq(c.logs) {
				r.Logs = append(r.Logs, filepath.Join(folder, log))
			}
			var got []string
			for _, cell := range load(t, r).Cells {
				got = append(got, fmt.Sprintf("%.0f", cell.Power()))
			}
			if strings.Join(got, " ") != c.want {
				t.Errorf("got %v", got)
			}
		})
	}
}

// The counts agree with a calculation that shares no code with this project.
func TestRealLogsNeedNoSettings(t *testing.T) {
	for name, want := range map[string]struct{ transmitters, cells int }{
		"drive-a.csv": {0, 774}, "flight-30m.csv": {0, 1758}, "gnettrack-drive.csv": {10, 411}, "istanbul-scanner.csv": {15, 5818}, "lora-drive.csv": {0, 342},
	} {
		t.Run(name, func(t *testing.T) {
			s := load(t, Request{Logs: []string{testenv.Shared(t, "logs/"+name)}})
			transmitters, cells := 0, len(s.Cells)
			if s.Network != nil {
				for _, heard := range s.Network.Transmitters {
					transmitters, cells = transmitters+1, cells+len(heard.Cells)
				}
			}
			if transmitters != want.transmitters || cells != want.cells {
				t.Errorf("%d cells of %d transmitters", cells, transmitters)
			}
		})
	}
}
