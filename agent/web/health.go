package web

import (
	"fmt"
	"net/http"
)

// CollectorHealth answers 200 while a collector hears its broker and all its surveys are stored and
// fitted, and otherwise 503 with a line for each problem. The rigs' own problems do not count.
func CollectorHealth(source Source) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		state := source.state()
		problems := state.Problems
		for _, s := range state.Surveys {
			for _, text := range s.Problems {
				problems = append(problems, fmt.Sprintf("survey %q: %s", s.Name, text))
			}
		}
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		verdict := "ok"
		if len(problems) > 0 {
			verdict = "failing"
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		fmt.Fprintln(w, verdict)
		for _, text := range problems {
			fmt.Fprintln(w, text)
		}
	})
}
