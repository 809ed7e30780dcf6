package e2e_test

import (
	"bytes"
	"image/png"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"cgmap/internal/testrig"
)

func TestDemoScoresANetworksMapsAndItsBestServer(t *testing.T) {
	endToEnd(t)
	dir := t.TempDir()
	report := testrig.Run(t, testrig.Binary(t, "cgmap-sim"), "demo", "--sectors", "1", "--dir", dir, "--speed", "300", "--web", testrig.FreeAddress(t))
	maps := regexp.MustCompile(`(?m)^  10\d@2850 .* (\S+) dB +\d+ %$`).FindAllStringSubmatch(report, -1)
	right := regexp.MustCompile(`right in (\d+) % of the \d+ that the vehicle did not visit`).FindStringSubmatch(report)
	if len(maps) != 2 || right == nil {
		t.Fatalf("want two maps and a best server in:\n%s", report)
	}
	for _, row := range maps {
		if rmse, _ := strconv.ParseFloat(row[1], 64); !(rmse > 0 && rmse < 7) {
			t.Errorf("too large an error where it is audible: %s", row[0])
		}
	}
	// Naming one site everywhere would be right in about half of the cells.
	if percent, _ := strconv.Atoi(right[1]); percent < 80 {
		t.Errorf("the best server is %s", right[0])
	}
	for _, name := range []string{"truth-and-estimate.png", "transmitters.png"} {
		content, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		if picture, err := png.DecodeConfig(bytes.NewReader(content)); err != nil || picture.Width < picture.Height {
			t.Errorf("%s is not maps side by side: %+v, %v", name, picture, err)
		}
	}
}

func TestDemoScoresTheReceivedMapAndKeepsItsPageOpen(t *testing.T) {
	endToEnd(t)
	demo := testrig.Start(t, testrig.Binary(t, "cgmap-sim"),
		"demo", "--sites", "0", "--dir", t.TempDir(), "--speed", "300", "--web", testrig.FreeAddress(t), "--keep-open")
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
