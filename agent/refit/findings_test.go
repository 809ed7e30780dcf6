package refit

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"cgmap/model/radiomap"
)

// suspicious finds an azimuth that changes with every fit.
type suspicious struct{ fitter }

func (s suspicious) Fit(ctx context.Context, cells []radiomap.Observation) (*radiomap.Map, error) {
	m, err := s.fitter.Fit(ctx, cells)
	if err == nil {
		m.Model.Findings = []radiomap.Finding{{Subject: radiomap.TransmitterAzimuth, Text: fmt.Sprint("points to ", 70+len(cells))}}
	}
	return m, err
}

func TestAFindingIsLoggedOnceAndKeptUpToDate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := start(t, nil)
		var log strings.Builder
		r.options.Log, r.jobs[0].fitter = slog.New(slog.NewTextHandler(&log, nil)), suspicious{r.jobs[0].fitter}
		for col := range 3 {
			r.measure(col, -60)
			pass(2 * time.Second)
		}
		r.stop()
		if got := fmt.Sprint(r.State().Findings); got != "[the transmitter points to 73]" || strings.Count(log.String(), "points to") != 1 {
			t.Errorf("the findings are %s, and the log is %s", got, &log)
		}
	})
}
