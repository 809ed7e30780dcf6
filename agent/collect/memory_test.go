package collect_test

import (
	"errors"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"testing"

	"cgmap/agent/mqttconn"
	"cgmap/agent/refit"
	"cgmap/agent/web"
	"cgmap/model/geo"
	"cgmap/model/site"
)

func TestASurveyTooLargeToMapStopsNoOther(t *testing.T) {
	t.Parallel()
	url, path, region := startBroker(t), tempDB(t), square(t, 10_000, 2.5)
	region.Transmitter = &site.Transmitter{Position: region.Grid.Frame.Origin(), HeightM: 30, Frequency: 2.6e9}
	large, small := newScripted(t, "a", 1, region, 0), newScripted(t, "b", 2, square(t, 100, 5), 0)
	small.Survey = "yard"
	corner := func(c geo.Cell) bool { return c.Row == 0 && c.Col < 5 }
	publish(t, url, slices.Concat([]mqttconn.Message{large.siteMessage(), small.siteMessage()}, large.measure(corner), small.measure(corner))...)

	for range 2 { // and again after a restart, when the large site is stored
		c := startCentre(t, url, path)
		c.await(5)
		eventually(t, "one survey is refused and the other mapped", func() bool {
			surveys := c.State().Surveys
			return len(surveys) == 2 && errors.Is(surveys[0].Fit.Err, refit.ErrOverBudget) && surveys[1].Fit.Model.Cells == 5
		})
		source := web.ForCollector(c.Collector)
		page, err := web.Start(web.Config{Listen: "127.0.0.1:0"}, web.Options{Source: source, Health: web.CollectorHealth(source), Log: slog.New(slog.DiscardHandler)})
		check(t, err)
		for _, route := range []string{"healthz", "download/map.csv?survey=campus"} {
			code, body := get(t, page.URL()+route)
			if code != http.StatusServiceUnavailable || !strings.Contains(body, "not enough memory") {
				t.Errorf("%s gave %d: %.200s", route, code, body)
			}
		}
		page.Close()
		c.stop()
	}
}

func get(t *testing.T, url string) (code int, body string) {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	check(t, err)
	answer, err := http.DefaultClient.Do(request)
	check(t, err)
	defer answer.Body.Close()
	content, err := io.ReadAll(answer.Body)
	check(t, err)
	return answer.StatusCode, string(content)
}
