package e2e_test

import (
	"image/png"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"testing"

	"cgmap/internal/testrig"
)

func TestDemoScoresTheReceivedMapAndKeepsItsPageOpen(t *testing.T) {
	endToEnd(t)
	demo := testrig.Start(t, testrig.Binary(t, "cgmap-sim"),
		"demo", "--dir", t.TempDir(), "--speed", "300", "--web", testrig.FreeAddress(t), "--keep-open")
	demo.Await("stays open")
	find := func(pattern string) string {
		match := regexp.MustCompile(pattern).FindStringSubmatch(demo.Stdout.String())
		if match == nil {
			t.Fatalf("no %q in:\n%s", pattern, &demo.Stdout)
		}
		return match[1]
	}

	// The truth itself varies by about 18 dB.
	if rmse, _ := strconv.ParseFloat(find(`RMSE (\S+) dB over all`), 64); !(rmse > 0 && rmse < 6) {
		t.Errorf("the map's RMSE is %g dB", rmse)
	}
	file, err := os.Open(find(`Picture: (.+)`))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if picture, err := png.DecodeConfig(file); err != nil || picture.Width < picture.Height {
		t.Errorf("the picture is not maps side by side: %+v, %v", picture, err)
	}
	page, err := http.Get(find(`Live page: (\S+)`) + "metrics")
	if err != nil {
		t.Fatal(err)
	}
	if page.Body.Close(); page.StatusCode != http.StatusOK {
		t.Errorf("the agent's server answers %s", page.Status)
	}
	demo.Stop()
}
