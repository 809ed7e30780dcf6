// Package monitor shows a rig's status to people, to Prometheus and to systemd.
package monitor

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"cgmap/agent/wire"
)

// AllReadingsLost begins the problem of a rig whose instruments deliver, but nothing that it can keep.
const AllReadingsLost = "readings: all are being lost"

// Health answers 200 while the rig is measuring and storing, and 503 while readings are being lost
// or are at risk. A dead link or a failing fit loses nothing: the body lists it, but the answer is 200.
func Health(status func() wire.Status) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		r := status().Report
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		verdict := "ok"
		allLost := slices.ContainsFunc(r.Problems, func(problem string) bool { return strings.HasPrefix(problem, AllReadingsLost) })
		if !r.Sensor.Up || r.Position == nil || !r.Storage.Durable || allLost {
			verdict = "failing"
			w.WriteHeader(http.StatusServiceUnavailable)
		} else if !r.Healthy {
			verdict = "degraded"
		}
		fmt.Fprintln(w, verdict)
		for _, problem := range r.Problems {
			fmt.Fprintln(w, problem)
		}
	})
}
